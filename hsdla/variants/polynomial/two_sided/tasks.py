"""The lines of q, divided among threads and ranks."""

from typing import NamedTuple

import numpy as np

from hsdla.variants.polynomial.geometry import DifferenceLines

# Every task contracts γ_1 for itself and reads all coefficients, so long tasks cost least.
MOST_LINES = 16
TASKS_PER_WORKER = 4
# For a task's rows C, and between ranks for its elements.
SUMS_BYTES = 24 * 2**20
MOST_ELEMENTS_TO_SEND = 400_000
# Fitted: one layer's sums for one step along a line take as long as this many elements.
ELEMENTS_PER_STEP = 25


class Task(NamedTuple):
    """Consecutive lines of one plane of q."""

    first: int
    stop: int


def divide(
    lines: DifferenceLines, line_bytes: int, layers: int, workers: int, *, sends: bool
) -> list[Task]:
    """The dearest first, so that the workers finish together."""
    size = min(MOST_LINES, SUMS_BYTES // line_bytes, len(lines.q) // (TASKS_PER_WORKER * workers))
    ends = np.cumsum(np.bincount(lines.q[:, 0]))
    tasks: list[Task] = []
    for first, stop in zip([0, *ends[:-1]], ends, strict=True):
        count = -(-(stop - first) // max(size, 1))
        if sends:
            needed = -(-lines.elements[first:stop].sum() // MOST_ELEMENTS_TO_SEND)
            count = min(max(count, needed), stop - first)
        cuts = np.linspace(first, stop, count + 1).round().astype(int).tolist()
        tasks += map(Task, cuts, cuts[1:])
    costs = ELEMENTS_PER_STEP * layers * (lines.reach + 1) + lines.elements
    return sorted(tasks, key=lambda task: -costs[task.first : task.stop].sum())
