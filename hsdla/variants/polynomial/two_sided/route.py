"""The route itself. Every element belongs to one line of q, so threads need no locks."""

import time
from math import prod
from typing import Any

import numpy as np

from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context
from hsdla.variants.polynomial.geometry import DifferenceLines, Geometry
from hsdla.variants.polynomial.two_sided import delivery
from hsdla.variants.polynomial.two_sided.exchange import work_together
from hsdla.variants.polynomial.two_sided.expansion import Expansion
from hsdla.variants.polynomial.two_sided.pairs import new_pairs
from hsdla.variants.polynomial.two_sided.staging import Staging, new_staging, rearrange
from hsdla.variants.polynomial.two_sided.tasks import divide
from hsdla.variants.polynomial.two_sided.workbench import NO_OUTBOX, Workbench, line_shape


def add(
    staging: Staging, expansion: Expansion, lines: DifferenceLines, comm: Any, context: Context
) -> None:
    """With `comm` the ranks share the tasks. Without it each does all, for its own columns."""
    columns, threads, start = context.columns, context.threads, time.perf_counter()
    line_bytes, layers = (
        8 * prod(line_shape(lines, expansion.layout)),
        len(expansion.summands.bounds) - 1,
    )
    tasks = divide(
        lines, line_bytes, layers, threads * (columns.ranks if comm else 1), sends=bool(comm)
    )
    if comm:
        tasks, threads = comm.bcast(tasks), min(comm.allgather(threads))
    addresses = delivery.addresses(staging, columns.local_index(), columns.owners())
    most_lines = max(task.stop - task.first for task in tasks)
    benches: list[Workbench] = []

    def new_bench() -> Workbench:
        benches.append(bench := Workbench(expansion, lines, most_lines, addresses))
        return bench

    if comm:
        work_together(tasks, [new_bench() for _ in range(threads)], comm, context)
    else:
        context.each(tasks, lambda task, bench: bench.work(task), new_bench)

    # The two phases alternate on every thread, so the threads' own clocks divide the time.
    summing = sum(bench.seconds_summing for bench in benches) / context.threads
    context.spend("sums", summing)
    context.spend("evaluate", time.perf_counter() - start - summing)


def compile_the_rest(geometry: Geometry) -> None:
    """What a single species on one rank does not reach."""
    indices, matrix = np.arange(2), np.zeros((2, 2), complex, order="F")
    delivery.count_elements(
        0, 0, geometry.differences, geometry.lines, new_pairs(geometry.lines), indices
    )
    delivery.add_letters(NO_OUTBOX.letters, delivery.Addresses(indices, indices))
    with Context(1, Columns.whole(2)) as context:
        rearrange(new_staging(matrix, matrix.copy("F"), indices), context, restore=False)
