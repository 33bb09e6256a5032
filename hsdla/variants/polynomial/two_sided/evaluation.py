"""From C_α(q) on one line of q to every element with such a q, one axis of c at a time.

Lanes hold consecutive q_3. For each such block, c_1 is contracted for every pair of planes of
the basis, c_2 for every pair of lines in them, and c_3 for every column of a pair of lines.
"""

from typing import NamedTuple

import numpy as np

from hsdla.kernels.jit import compiled, inlined
from hsdla.kernels.simd import (
    CACHE_LINE,
    VECTOR,
    Pointer,
    address_of,
    advance,
    aligned_zeros,
    load,
    prefetch_far,
    vector,
)
from hsdla.lapw.arrays import Integers, Reals
from hsdla.variants.polynomial.geometry import DifferenceLines, Lines
from hsdla.variants.polynomial.horner import ROW, TOGETHER, contract
from hsdla.variants.polynomial.two_sided import delivery
from hsdla.variants.polynomial.two_sided.delivery import BATCH_ELEMENTS, Batch
from hsdla.variants.polynomial.two_sided.element import dense_part, spherical_part
from hsdla.variants.polynomial.two_sided.layout import PARTS, Layout

# Doubles fetched in one go: more would fill the queue, and stall.
MOST_FETCHED = 16 * CACHE_LINE


class Points(NamedTuple):
    """`fields` has each line's at `lines.start` times `width`. `across` is a line's x and y."""

    lines: Lines
    fields: Reals
    width: int
    across: Reals
    degrees: int
    first_l: int


class Scratch(NamedTuple):
    """Pairs of lines are (column's, row's). Those of plane pair i begin at `starts[i]`."""

    pairs: Integers
    starts: Integers
    planes: Reals
    lines: Reals
    h: Reals
    batch: Batch


def points(lines: Lines, fields: Reals, x: Reals, degrees: int, first_l: int) -> Points:
    """From fields[t] and the coordinates x[t]. Holes borrow any values: they are never stored."""
    lengths, width = np.diff(lines.start), fields.shape[1]
    starts, lengths = np.repeat(lines.start[:-1], lengths), np.repeat(lengths, lengths)
    first = starts * (width - 1) + np.arange(len(starts))
    # Vectors at the ends of a line reach into its neighbours, or into this margin.
    packed = np.zeros(len(starts) * width + 2 * VECTOR)[VECTOR:]
    packed[first[:, None] + lengths[:, None] * np.arange(width)] = fields[lines.points]
    across = np.ascontiguousarray(x[lines.points[lines.start[:-1]], :2])
    return Points(lines, packed, width, across, degrees, first_l)


def new_scratch(lines: Lines, layout: Layout, batch: Batch) -> Scratch:
    powers = len(layout.panels.places)
    return Scratch(
        pairs=np.zeros((len(lines.low) + TOGETHER, 2), np.int64),
        starts=np.zeros(len(lines.number) + TOGETHER + 1, np.int64),
        planes=aligned_zeros(TOGETHER, len(layout.by_plane.counts), ROW),
        lines=aligned_zeros(TOGETHER, powers * PARTS, ROW),
        h=aligned_zeros(VECTOR),
        batch=batch,
    )


@inlined
def _columns(lines: Lines, column: int, row: int, q3: int) -> tuple[int, int]:
    """The range of G_3 in the columns that have a row at q_3 or in a lane above."""
    low = max(lines.low[column], lines.low[row] - q3 - VECTOR + 1)
    return low, min(lines.high[column], lines.high[row] - q3)


@inlined
def _find_pairs(lines: Lines, q1: int, q2: int, q3: int, pairs: Integers, starts: Integers) -> int:
    """Returns the number of pairs of planes."""
    planes, width = lines.number.shape
    found = count = 0
    for x in range(planes - q1):
        for y in range(max(-q2, 0), min(width - q2, width)):
            column, row = lines.number[x, y], lines.number[x + q1, y + q2]
            if column >= 0 and row >= 0:
                low, high = _columns(lines, column, row, q3)
                pairs[count, 0], pairs[count, 1] = column, row
                count += low < high
        if count > starts[found]:
            found += 1
            starts[found] = count
    return found


@inlined
def _midpoint(across: Reals, pairs: Integers, pair: int, axis: int) -> float:
    return 0.5 * (across[pairs[pair, 0], axis] + across[pairs[pair, 1], axis])


@inlined
def _evaluate_pair(
    pair: int, q3: int, line: Pointer, tables: Pointer, points: Points, scratch: Scratch, used: int
) -> int:
    """Returns how much of the batch is used then."""
    lines, batch, h = points.lines, scratch.batch, load(vector(), address_of(scratch.h), 0)
    column, row, top = (
        scratch.pairs[pair, 0],
        scratch.pairs[pair, 1],
        scratch.lines.shape[1] // PARTS - 1,
    )
    across, down = lines.high[column] - lines.low[column], lines.high[row] - lines.low[row]
    all_columns = advance(address_of(points.fields), lines.start[column] * points.width)
    all_rows = advance(address_of(points.fields), lines.start[row] * points.width)
    low, high = _columns(lines, column, row, q3)
    for z in range(low, high):
        own, first = z - lines.low[column], z + q3 - lines.low[row]
        if batch.rows[batch.starts[column] + own, 0] < 0:
            continue
        delivery.announce(batch, used, batch.starts[column] + own, batch.starts[row] + first)
        rows, fields = advance(all_rows, first), advance(all_columns, own)
        H, S = spherical_part(tables, points.degrees, points.first_l, rows, down, fields, across)
        delivery.keep(batch, used, H + dense_part(line, top, h, rows, down, fields, across), S)
        used += VECTOR
    return used


@inlined
def _midpoints(
    across: Reals, pairs: Integers, which: tuple[int, ...], axis: int
) -> tuple[float, ...]:
    return (
        _midpoint(across, pairs, which[0], axis),
        _midpoint(across, pairs, which[1], axis),
        _midpoint(across, pairs, which[2], axis),
        _midpoint(across, pairs, which[3], axis),
    )


@compiled
def _evaluate_block(
    C: Reals, q1: int, q2: int, q3: int, points: Points, layout: Layout, scratch: Scratch
) -> None:
    """C[row, real or imaginary, lane] has the lanes from q_3 on, and `scratch.h` their h_3."""
    pairs, starts, across = scratch.pairs, scratch.starts, points.across
    planes, lines = address_of(scratch.planes), address_of(scratch.lines)
    plane_size, line_size = scratch.planes[0].size, scratch.lines[0].size
    tables, used = advance(address_of(C), layout.first_table * ROW), 0
    count = _find_pairs(points.lines, q1, q2, q3, pairs, starts)
    # The next block follows this one in memory: fetch some of it with each pair of lines.
    ahead, share = C.size, min(C.size // max(starts[count], 1) + CACHE_LINE, MOST_FETCHED)
    for i in range(count):
        if i % TOGETHER == 0:
            c = _midpoints(
                across, pairs, (starts[i], starts[i + 1], starts[i + 2], starts[i + 3]), 0
            )
            contract(address_of(C), layout.by_plane, c, planes, plane_size)
        plane = advance(planes, i % TOGETHER * plane_size)
        for pair in range(starts[i], starts[i + 1]):
            turn = (pair - starts[i]) % TOGETHER
            if turn == 0:
                c = _midpoints(across, pairs, (pair, pair + 1, pair + 2, pair + 3), 1)
                contract(plane, layout.by_line, c, lines, line_size)
            for offset in range(ahead, ahead := ahead + share, CACHE_LINE):
                prefetch_far(address_of(C), offset)
            used = _evaluate_pair(
                pair, q3, advance(lines, turn * line_size), tables, points, scratch, used
            )
            if used >= BATCH_ELEMENTS:
                delivery.flush(scratch.batch, used)
                used = 0
    delivery.flush(scratch.batch, used)


@compiled
def evaluate_lines(
    first: int,
    stop: int,
    C: Reals,
    lines: DifferenceLines,
    steps: Reals,
    points: Points,
    layout: Layout,
    scratch: Scratch,
) -> None:
    """From C[line − first], for the lines of q from `first` up to `stop`. h is q @ `steps`."""
    for line in range(first, stop):
        q1, q2 = lines.q[line, 0], lines.q[line, 1]
        for block, q3 in enumerate(range(lines.low[line], lines.high[line], VECTOR)):
            for lane in range(VECTOR):
                scratch.h[lane] = q1 * steps[0, 2] + q2 * steps[1, 2] + (q3 + lane) * steps[2, 2]
            _evaluate_block(C[line - first, block], q1, q2, q3, points, layout, scratch)
