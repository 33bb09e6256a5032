"""The coefficients w of a strip of columns, for each atom, with the column's phase."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hsdla.kernels.jit import compiled, inlined
from hsdla.kernels.simd import (
    STRIP,
    VECTOR,
    Pointer,
    address_of,
    advance,
    join,
    load,
    store,
    vector,
)
from hsdla.kernels.tile import TILE_COLUMNS, packed_product, store_tile
from hsdla.lapw.arrays import Complexes, Integers, Reals
from hsdla.lapw.problem import degrees
from hsdla.variants.polynomial.basis import monomials
from hsdla.variants.polynomial.horner import ROW


class Transform(NamedTuple):
    """From β to w. The entries of β are in the order of `by_parity`.

    `matrices` is T' as [atom, real or imaginary, group of rows, entry of β, row]; in each group
    only the entries in `ranges` can differ from zero. Then comes p as a sparse matrix.
    """

    beta: Reals
    matrices: Reals
    ranges: Integers
    starts: Integers
    entries: Integers
    values: Reals


@cache
def coefficient_order(lnonsph: int) -> list[tuple[int, int, int, int]]:
    """(i, μ) for each coefficient of w, in the order of evaluation."""
    return [
        (i, a1, a2, a3)
        for i, degree in enumerate((lnonsph, lnonsph + 1))
        for a3 in range(degree, -1, -1)
        for a2 in range(degree - a3, -1, -1)
        for a1 in range(degree - a3 - a2, -1, -1)
    ]


@cache
def _monomial_order(lnonsph: int) -> tuple[Integers, Integers]:
    number = {tuple(exponents): i for i, exponents in enumerate(monomials(lnonsph + 1).tolist())}
    rows = coefficient_order(lnonsph)
    return np.array([row[0] for row in rows]), np.array([number[row[1:]] for row in rows])


def transform(
    beta: Reals, matrices: list[Complexes], p: Reals, lnonsph: int, real_potential: bool
) -> Transform:
    is_odd = np.tile(degrees(lnonsph), 2) % 2
    by_parity, n = np.argsort(is_odd, kind="stable"), len(is_odd)
    groups, even = -(-n // TILE_COLUMNS), n - is_odd.sum()
    packed = np.zeros((len(matrices), 2, groups, n, TILE_COLUMNS))
    for matrix, out in zip(matrices, packed, strict=True):
        _pack(matrix, by_parity, out)
    ranges = np.tile([0, n], (2, groups, 1))
    if real_potential:
        # T' is real between equal parities of l, and imaginary between the others.
        ranges[0, : even // TILE_COLUMNS] = ranges[1, -(-even // TILE_COLUMNS) :] = 0, even
        ranges[1, : even // TILE_COLUMNS] = ranges[0, -(-even // TILE_COLUMNS) :] = even, n
    dense = p[_monomial_order(lnonsph)][:, by_parity]
    rows, entries = np.nonzero(dense)
    starts = np.searchsorted(rows, np.arange(len(dense) + 1))
    return Transform(
        beta.take(by_parity, axis=1), packed, ranges, starts, entries.copy(), dense[rows, entries]
    )


@compiled
def _pack(T: Complexes, order: Integers, out: Reals) -> None:
    for i, row in enumerate(order):
        for j, column in enumerate(order):
            out[0, i // TILE_COLUMNS, j, i % TILE_COLUMNS] = T[row, column].real
            out[1, i // TILE_COLUMNS, j, i % TILE_COLUMNS] = T[row, column].imag


@inlined
def _multiply(transform: Transform, atom: int, panel: Pointer, W: Pointer) -> None:
    """W[entry, real or imaginary, column] = T' β."""
    for group in range(transform.matrices.shape[2]):
        for part in range(2):
            first, stop = transform.ranges[part, group, 0], transform.ranges[part, group, 1]
            matrix = advance(
                address_of(transform.matrices[atom, part, group]), first * TILE_COLUMNS
            )
            tile = packed_product(advance(panel, first * STRIP), matrix, stop - first)
            store_tile(advance(W, (2 * group * TILE_COLUMNS + part) * STRIP), 2 * STRIP, tile)


@inlined
def _expand(transform: Transform, W: Pointer, phase: Pointer, out: Pointer) -> None:
    """For one vector of columns."""
    zero, entries, values = vector(), transform.entries, transform.values
    cos, sin = load(zero, phase, 0), load(zero, phase, STRIP)
    for row in range(len(transform.starts) - 1):
        real = imaginary = zero
        for k in range(transform.starts[row], transform.starts[row + 1]):
            entry = 2 * STRIP * entries[np.uint64(k)]
            real += load(zero, W, entry) * values[np.uint64(k)]
            imaginary += load(zero, W, entry + STRIP) * values[np.uint64(k)]
        store(out, row * ROW, join(real * cos - imaginary * sin, real * sin + imaginary * cos))


@compiled
def fill_coefficients(
    columns: Integers, transform: Transform, phases: Complexes, panel: Reals, W: Reals, w: Reals
) -> None:
    """w[vector of columns, atom, coefficient]. `panel` has two rows more than β, for the phase."""
    n = transform.beta.shape[1]
    for lane, t in enumerate(columns):
        for entry in range(n):
            panel[entry, lane] = transform.beta[t, entry]
    for atom in range(len(transform.matrices)):
        for lane, t in enumerate(columns):
            panel[n, lane], panel[n + 1, lane] = phases[t, atom].real, phases[t, atom].imag
        _multiply(transform, atom, address_of(panel), address_of(W))
        for lane in range(0, len(columns), VECTOR):
            phase = advance(address_of(panel[n]), lane)
            _expand(
                transform, advance(address_of(W), lane), phase, address_of(w[lane // VECTOR, atom])
            )
