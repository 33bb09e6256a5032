"""From the coefficients w of a vector of columns to their elements, one axis at a time."""

from typing import NamedTuple

from hsdla.kernels.jit import compiled, inlined
from hsdla.kernels.simd import (
    VECTOR,
    Lanes,
    Pointer,
    address_of,
    advance,
    halves,
    join,
    load,
    store,
    twice,
    vector,
)
from hsdla.lapw.arrays import Complexes, Integers, Reals
from hsdla.variants.polynomial.geometry import Lines
from hsdla.variants.polynomial.horner import ROW, TOGETHER, Runs, contract


class Rows(NamedTuple):
    """`fields[t]` is x', y', z', g_0 and g_1. The runs cover all atoms, one after the other."""

    lines: Lines
    fields: Reals
    phases: Complexes
    by_plane: Runs
    by_line: Runs
    lnonsph: int


class Scratch(NamedTuple):
    """`wanted` lists the rows that reach the triangle, line by line. Line i has those from
    `line_starts[i]` on, and plane j the lines from `plane_starts[j]` on."""

    wanted: Integers
    line_starts: Integers
    plane_starts: Integers
    planes: Reals
    lines: Reals
    elements: Reals


@inlined
def _find_rows(lines: Lines, top: int, scratch: Scratch) -> int:
    """Returns the number of planes."""
    rows = found = planes = 0
    for plane in lines.number:
        for line in plane:
            for point in range(lines.start[line], lines.start[line + 1] if line >= 0 else 0):
                scratch.wanted[rows] = lines.points[point]
                rows += lines.points[point] >= top
            scratch.line_starts[found + 1] = rows
            found += rows > scratch.line_starts[found]
        scratch.plane_starts[planes + 1] = found
        planes += found > scratch.plane_starts[planes]
    return planes


@inlined
def _horner(line: Pointer, degree: int, z0: float, z1: float) -> tuple[Lanes, Lanes]:
    first = second = load(twice(vector()), line, 0)
    for k in range(1, degree + 1):
        row = load(first, line, k * ROW)
        first, second = first * z0 + row, second * z1 + row
    return first, second


@inlined
def _add_turned(total: Lanes, value: Lanes, phase: Pointer) -> Lanes:
    """total + conj(phase) · value."""
    (real, imaginary), (re, im) = halves(total), halves(value)
    return join(real + re * phase[0] + im * phase[1], imaginary + im * phase[0] - re * phase[1])


@inlined
def _two_rows(line: Pointer, rows: Rows, t0: int, t1: int, elements: Pointer) -> None:
    atoms, degree, zero = rows.phases.shape[1], rows.lnonsph, twice(vector())
    f0, f1 = advance(address_of(rows.fields), 5 * t0), advance(address_of(rows.fields), 5 * t1)
    p0, p1 = (
        advance(address_of(rows.phases), 2 * atoms * t0),
        advance(address_of(rows.phases), 2 * atoms * t1),
    )
    total0 = total1 = zero
    for atom in range(atoms):
        low0, low1 = _horner(line, degree, f0[2], f1[2])
        high0, high1 = _horner(advance(line, (degree + 1) * ROW), degree + 1, f0[2], f1[2])
        total0 = _add_turned(total0, low0 * f0[3] + high0 * f0[4], advance(p0, 2 * atom))
        total1 = _add_turned(total1, low1 * f1[3] + high1 * f1[4], advance(p1, 2 * atom))
        line = advance(line, (2 * degree + 3) * ROW)
    store(elements, t0 * ROW, total0)
    store(elements, t1 * ROW, total1)


@inlined
def _coordinate(rows: Rows, scratch: Scratch, line: int, axis: int) -> float:
    return rows.fields[scratch.wanted[scratch.line_starts[line]], axis]


@inlined
def _coordinates(
    rows: Rows, scratch: Scratch, lines: tuple[int, ...], axis: int
) -> tuple[float, ...]:
    return (
        _coordinate(rows, scratch, lines[0], axis),
        _coordinate(rows, scratch, lines[1], axis),
        _coordinate(rows, scratch, lines[2], axis),
        _coordinate(rows, scratch, lines[3], axis),
    )


@compiled
def add_columns(
    H: Complexes, first_local: int, columns: Integers, w: Reals, rows: Rows, scratch: Scratch
) -> None:
    planes, lines, elements = (
        address_of(scratch.planes),
        address_of(scratch.lines),
        address_of(scratch.elements),
    )
    plane_size, line_size, starts = (
        scratch.planes[0].size,
        scratch.lines[0].size,
        scratch.plane_starts,
    )
    for i in range(_find_rows(rows.lines, columns[0], scratch)):
        if i % TOGETHER == 0:
            x = _coordinates(
                rows, scratch, (starts[i], starts[i + 1], starts[i + 2], starts[i + 3]), 0
            )
            contract(address_of(w), rows.by_plane, x, planes, plane_size)
        for line in range(starts[i], starts[i + 1]):
            turn = (line - starts[i]) % TOGETHER
            if turn == 0:
                y = _coordinates(rows, scratch, (line, line + 1, line + 2, line + 3), 1)
                contract(
                    advance(planes, i % TOGETHER * plane_size), rows.by_line, y, lines, line_size
                )
            last = scratch.line_starts[line + 1] - 1
            for k in range(scratch.line_starts[line], last + 1, 2):
                t0, t1 = scratch.wanted[k], scratch.wanted[min(k + 1, last)]
                _two_rows(advance(lines, turn * line_size), rows, t0, t1, elements)
    for lane, t in enumerate(columns):
        out = advance(address_of(H), 2 * len(H) * (first_local + lane))
        for row in range(t, len(rows.fields)):
            out[2 * row] += elements[row * ROW + lane]
            out[2 * row + 1] += elements[row * ROW + VECTOR + lane]
