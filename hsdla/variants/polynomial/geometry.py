"""The basis as planes of lines, and its differences q as lines too.

G is counted along a reduced basis of the reciprocal lattice, which makes the lines long. The
Cartesian frame has z along the lines and x across the planes. So x is the same within a plane
and y within a line, whatever the lattice.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from hsdla.kernels.jit import compiled
from hsdla.lapw.arrays import Integers, Reals
from hsdla.lapw.basis import reciprocal
from hsdla.lapw.differences import DifferenceGrid
from hsdla.lapw.problem import Problem

# Relative to the cell: what rounding leaves of an exact zero.
ROUNDING = 2 * np.finfo(float).eps


class Lines(NamedTuple):
    """Line `number[G_1, G_2]` (or −1) has G_3 from `low` up to `high`, and its points are
    `points[start:]`: each a basis function's index, or −1 for a hole."""

    number: Integers
    low: Integers
    high: Integers
    start: Integers
    points: Integers


class DifferenceLines(NamedTuple):
    """One of each ±(q_1, q_2) that occurs, by plane. Line i has q_3 from `low[i]` up to
    `high[i]`, and `elements[i]` pairs of points. All its q_3 lie within `reach[i]` of
    `centre[i]`, which is where z is closest to zero."""

    q: Integers
    low: Integers
    high: Integers
    centre: Integers
    reach: Integers
    elements: Integers


class Geometry(NamedTuple):
    """`frame @ K` is (G + k) @ `steps`, a triangular matrix. `cell` takes the problem's
    fractional positions to those that go with this G."""

    frame: Reals
    steps: Reals
    cell: Integers
    K: Reals
    lines: Lines
    differences: DifferenceLines


def find_geometry(problem: Problem) -> Geometry | None:
    """None for a basis that is too scattered."""
    b = reciprocal(problem.lattice)
    cell = reduced(b)
    g = problem.g @ np.rint(np.linalg.inv(cell)).astype(np.int64)
    if not DifferenceGrid(g).compact_size:
        return None
    turn, triangle = np.linalg.qr((cell @ b)[::-1].T)
    frame, steps = np.ascontiguousarray(turn.T[::-1]), triangle.T[::-1, ::-1].copy()
    steps[np.abs(steps) < ROUNDING * np.abs(steps).max()] = 0
    lines = _lines(g - g.min(axis=0))
    K = (g + problem.k @ np.rint(np.linalg.inv(cell))) @ steps
    return Geometry(frame, steps, cell, K, lines, _differences(lines, steps))


def reduced(b: Reals) -> Integers:
    """Whole-number combinations of the rows of b that no other row shortens, longest first."""
    cell, shortened = np.eye(3, dtype=np.int64), True
    while shortened:
        shortened = False
        for i, j, k in permutations(range(3)):
            for other in (cell[j], cell[j] + cell[k], cell[j] - cell[k]):
                vector = other @ b
                overlap = cell[i] @ b @ vector / (vector @ vector)
                if abs(overlap) > 0.501:
                    cell[i] -= round(overlap) * other
                    shortened = True
    lengths = np.linalg.norm(cell @ b, axis=1)
    return cell[np.argsort(-(lengths / lengths.max()).round(6), kind="stable")]


def _lines(g: Integers) -> Lines:
    planes, width = g[:, :2].max(axis=0) + 1
    occupied, line = np.unique(g[:, 0] * width + g[:, 1], return_inverse=True)
    number = np.full(planes * width, -1)
    number[occupied] = np.arange(len(occupied))
    low, high = np.full(len(occupied), g[:, 2].max()), np.zeros(len(occupied), np.int64)
    np.minimum.at(low, line, g[:, 2])
    np.maximum.at(high, line, g[:, 2] + 1)
    start = np.concatenate([[0], np.cumsum(high - low)])
    points = np.full(start[-1], -1)
    points[start[line] + g[:, 2] - low[line]] = np.arange(len(g))
    return Lines(number.reshape(planes, width), low, high, start, points)


def _differences(lines: Lines, steps: Reals) -> DifferenceLines:
    width = lines.number.shape[1]
    low, high, elements = _pair_lines(np.argwhere(lines.number >= 0), lines)
    occurs = elements > 0
    q, low, high = np.argwhere(occurs) - [0, width - 1], low[occurs], high[occurs]
    centre = np.clip(np.rint(-q @ steps[:2, 2] / steps[2, 2]).astype(np.int64), low, high - 1)
    reach = np.maximum(high - 1 - centre, centre - low)
    return DifferenceLines(np.ascontiguousarray(q), low, high, centre, reach, elements[occurs])


@compiled
def _pair_lines(places: Integers, lines: Lines) -> tuple[Integers, Integers, Integers]:
    planes, width = lines.number.shape
    shape, lengths = (planes, 2 * width - 1), lines.high - lines.low
    low, high, elements = np.full(shape, 2**31), np.full(shape, -(2**31)), np.full(shape, 0)
    for column in range(len(places)):
        for row in range(column + 1, len(places)):
            x = places[row, 0] - places[column, 0]
            y = places[row, 1] - places[column, 1] + width - 1
            low[x, y] = min(low[x, y], lines.low[row] - lines.high[column] + 1)
            high[x, y] = max(high[x, y], lines.high[row] - lines.low[column])
            elements[x, y] += lengths[row] * lengths[column]
    # A line paired with itself needs only q_3 ≥ 0.
    low[0, width - 1], high[0, width - 1] = 0, lengths.max()
    elements[0, width - 1] = (lengths * (lengths + 1) // 2).sum()
    return low, high, elements
