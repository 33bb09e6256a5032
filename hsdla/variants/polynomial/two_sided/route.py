"""The route itself: for each task, the sums on its lines of q, then their elements.

Every element belongs to one line of q, so threads need no locks.
"""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context, slices
from hsdla.kernels.simd import VECTOR, aligned_zeros
from hsdla.lapw.arrays import Reals
from hsdla.variants.polynomial.geometry import DifferenceLines
from hsdla.variants.polynomial.horner import ROW
from hsdla.variants.polynomial.two_sided import delivery, evaluation, exchange, sums
from hsdla.variants.polynomial.two_sided.delivery import LETTER
from hsdla.variants.polynomial.two_sided.expansion import Expansion
from hsdla.variants.polynomial.two_sided.layout import Layout
from hsdla.variants.polynomial.two_sided.staging import Staging, new_staging, rearrange
from hsdla.variants.polynomial.two_sided.tasks import Task, divide


class Workbench:
    """One thread's buffers, and the seconds that it spent on the sums."""

    def __init__(
        self,
        staging: Staging,
        expansion: Expansion,
        lines: DifferenceLines,
        tasks: list[Task],
        ranks: int,
    ) -> None:
        self.expansion, self.lines = expansion, lines
        size = max(task.stop - task.first for task in tasks)
        letters = max(lines.elements[slice(*task)].sum() for task in tasks) * (ranks > 1)
        self.C = aligned_zeros(size, *_line_shape(lines, expansion.layout))
        self.for_sums = sums.new_scratch(expansion.summands, size)
        self.batch = delivery.new_batch(expansion.points.lines, staging, letters)
        self.for_elements = evaluation.new_scratch(
            expansion.points.lines, expansion.layout, self.batch
        )
        self.summing = 0.0

    def work(self, task: Task) -> Reals:
        """Returns the letters, if there are several ranks."""
        (layout, summands, points), start = self.expansion, time.perf_counter()
        sums.sum_lines(*task, self.lines, summands, layout.panels, self.for_sums, self.C)
        self.summing += time.perf_counter() - start
        self.batch.posted[0] = 0
        evaluation.evaluate_lines(
            *task, self.C, self.lines, summands.steps, points, layout, self.for_elements
        )
        return self.batch.outbox[: self.batch.posted[0]]


def _line_shape(lines: DifferenceLines, layout: Layout) -> tuple[int, int, int]:
    return -(-int((lines.high - lines.low).max()) // VECTOR), layout.height, ROW


def add(
    staging: Staging,
    expansion: Expansion,
    lines: DifferenceLines,
    comm: Any,
    context: Context,
) -> None:
    """With `comm` the ranks share the tasks. Without it each does all, for its own columns."""
    columns, threads = context.columns, context.threads
    line_bytes = 8 * int(np.prod(_line_shape(lines, expansion.layout)))
    workers = threads * (columns.ranks if comm else 1)
    tasks = divide(lines, line_bytes, workers, sends=columns.ranks > 1)
    if comm:
        tasks, threads = comm.bcast(tasks), min(comm.allgather(threads))
    benches: list[Workbench] = []
    local, start = columns.local_index(), time.perf_counter()

    def new_bench() -> Workbench:
        benches.append(bench := Workbench(staging, expansion, lines, tasks, columns.ranks))
        return bench

    if comm:
        _add_together(staging, tasks, [new_bench() for _ in range(threads)], comm, context)
    else:
        context.each(
            tasks,
            lambda task, bench: exchange.add_letters(staging, bench.work(task), local),
            new_bench,
        )
    _share_out(time.perf_counter() - start, benches, context)


def _add_together(
    staging: Staging,
    tasks: list[Task],
    benches: list[Workbench],
    comm: Any,
    context: Context,
) -> None:
    """In rounds of one task per thread. Neighbouring tasks cost about the same."""
    columns, local = context.columns, context.columns.local_index()
    to_send = [np.empty_like(bench.batch.outbox) for bench in benches]
    counts = np.zeros((len(benches), columns.ranks), np.int64)

    def prepare(turn: tuple[int, Task]) -> None:
        i, task = turn
        counts[i] = exchange.sorted_by_owner(benches[i].work(task), columns, to_send[i])

    for part in slices(len(tasks), len(benches) * columns.ranks):
        counts[:] = 0
        context.each(enumerate(tasks[part][columns.rank :: columns.ranks]), prepare)
        inboxes = [
            exchange.swap(comm, letters, count, bench.batch.outbox)
            for letters, count, bench in zip(to_send, counts, benches, strict=True)
        ]
        context.each(inboxes, lambda letters: exchange.add_letters(staging, letters, local))


def _share_out(seconds: float, benches: Iterable[Workbench], context: Context) -> None:
    """The two phases alternate on every thread, so the threads' own clocks divide the time."""
    summing = sum(bench.summing for bench in benches) / context.threads
    for phase, share in (("sums", summing), ("evaluate", seconds - summing)):
        context.seconds[phase] = context.seconds.get(phase, 0.0) + share


def compile_the_rest() -> None:
    """What a small problem on one rank does not reach."""
    letters, matrix = np.empty((0, LETTER)), np.zeros((2, 2), complex, order="F")
    exchange.sorted_by_owner(letters, Columns.whole(1), letters)
    with Context(1, Columns.whole(2)) as context:
        rearrange(new_staging(matrix, matrix.copy("F"), np.arange(2)), context, restore=False)
