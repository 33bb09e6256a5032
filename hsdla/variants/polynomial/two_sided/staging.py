"""H and S in the order in which the elements come out, inside their own memory.

In the problem's order, the elements of one q lie all over both matrices: two cache misses each.
So for now a column of H and the same column of S form one list, in which an element of H lies
beside that of S and the rows follow the lines of the basis. Neighbours in the evaluation are
then neighbours in memory. One pass over each column, in cache, restores the problem's order.
"""

from typing import NamedTuple

import numpy as np

from hsdla.kernels.context import Context, slices
from hsdla.kernels.jit import compiled, inlined
from hsdla.kernels.simd import (
    CACHE_LINE,
    address_of,
    load,
    pointer_at,
    prefetch_far,
    quartet,
    store,
)
from hsdla.lapw.arrays import Complexes, Integers, Reals

PAIR_BYTES = 32
COLUMNS_PER_TASK = 16


class Staging(NamedTuple):
    """Row t of local column j is at the address `rows[t] + j · stride`.

    An odd height leaves room for one row less than there are. Row 0 occurs in column 0 alone, so
    it lies apart, in `corner`.
    """

    H: Complexes
    S: Complexes
    corner: Reals
    rows: Integers
    stride: int


def new_staging(H: Complexes, S: Complexes, points: Integers) -> Staging:
    """`points` has the rows in the order of the lines."""
    order, half, corner = points[points > 0], len(H) // 2, np.zeros(4)
    rows, slots = np.full(len(order) + 1, corner.ctypes.data), np.arange(len(order))
    rows[order] = np.where(slots < half, H.ctypes.data, S.ctypes.data) + PAIR_BYTES * (
        slots % max(half, 1)
    )
    return Staging(H, S, corner, rows, 16 * len(H))


def rearrange(staging: Staging, context: Context, *, restore: bool) -> None:
    """Into the problem's order, or out of it."""
    move, columns = _restore if restore else _stage, context.columns.indices
    context.each(
        slices(len(columns), COLUMNS_PER_TASK),
        lambda part, pairs: move(staging, part.start, columns[part], pairs),
        lambda: np.empty((len(staging.rows), 2), complex),
    )


@compiled
def _restore(staging: Staging, first: int, columns: Integers, pairs: Complexes) -> None:
    rows, H, S = staging.rows, staging.H, staging.S
    for j, t in enumerate(columns):
        local, offset = first + j, (first + j) * staging.stride
        h, s = H[:, local], S[:, local]
        _fetch(h)
        _fetch(s)
        for row in range(t, len(rows)):
            store(address_of(pairs), 4 * row, load(quartet(), pointer_at(rows[row] + offset), 0))
        for row in range(t):
            h[row] = s[row] = 0
        for row in range(t, len(rows)):
            h[row], s[row] = pairs[row, 0], pairs[row, 1]
        for row in range(len(rows), len(h)):
            h[row] = s[row] = 0


@inlined
def _fetch(column: Complexes) -> None:
    """In order, which memory serves faster than the scattered reads that follow."""
    for line in range(0, 2 * len(column), CACHE_LINE):
        prefetch_far(address_of(column), line)


@compiled
def _stage(staging: Staging, first: int, columns: Integers, pairs: Complexes) -> None:
    rows = staging.rows
    for j, t in enumerate(columns):
        h, s = staging.H[:, first + j], staging.S[:, first + j]
        for row in range(t, len(rows)):
            pairs[row, 0], pairs[row, 1], h[row], s[row] = h[row], s[row], 0, 0
        for row in range(t, len(rows)):
            place = pointer_at(rows[row] + (first + j) * staging.stride)
            store(place, 0, load(quartet(), address_of(pairs), 4 * row))
