"""One thread's buffers, and what it does with a task: first its sums, then its elements."""

import time

import numpy as np

from hsdla.kernels.simd import VECTOR, aligned_zeros
from hsdla.lapw.arrays import Integers
from hsdla.variants.polynomial.geometry import DifferenceLines
from hsdla.variants.polynomial.horner import ROW
from hsdla.variants.polynomial.two_sided import evaluation, sums
from hsdla.variants.polynomial.two_sided.delivery import LETTER, Addresses, Outbox, count_elements
from hsdla.variants.polynomial.two_sided.expansion import Expansion
from hsdla.variants.polynomial.two_sided.layout import Layout
from hsdla.variants.polynomial.two_sided.pairs import new_pairs
from hsdla.variants.polynomial.two_sided.tasks import Task

NO_OUTBOX = Outbox(np.empty((0, LETTER)), np.empty(0, np.int64))


def line_shape(lines: DifferenceLines, layout: Layout) -> tuple[int, int, int]:
    """Of C, on the longest line of q."""
    return -(-int((lines.high - lines.low).max()) // VECTOR), layout.height, ROW


class Workbench:
    def __init__(
        self, expansion: Expansion, lines: DifferenceLines, most_lines: int, addresses: Addresses
    ) -> None:
        self.expansion, self.lines, self.addresses = expansion, lines, addresses
        self.C = aligned_zeros(most_lines, *line_shape(lines, expansion.layout))
        self.for_sums = sums.new_scratch(expansion.summands, most_lines)
        self.for_elements = evaluation.new_scratch(expansion.points.lines, expansion.layout)
        self.seconds_summing = 0.0

    def work(self, task: Task, outbox: Outbox = NO_OUTBOX) -> None:
        if task.first == task.stop:
            return
        (layout, summands, points), start = self.expansion, time.perf_counter()
        sums.sum_lines(*task, self.lines, summands, layout.panels, self.for_sums, self.C)
        self.seconds_summing += time.perf_counter() - start
        evaluation.evaluate_lines(
            *task,
            self.C,
            self.lines,
            summands.steps,
            points,
            layout,
            self.for_elements,
            self.addresses,
            outbox,
        )

    def elements_by_column(self, task: Task) -> Integers:
        basis, counts = self.expansion.points.lines, np.zeros_like(self.addresses.rows)
        count_elements(*task, self.lines, basis, new_pairs(basis), counts)
        return counts
