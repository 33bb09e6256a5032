"""One vector of elements: consecutive rows of a line, in one column.

A point has the fields K̂, z, g_0, g_1, and then φ_0,l and φ_1,l for each l. A line stores field
after field, so a field of the rows is one load.
"""

import numpy as np

from hsdla.kernels.jit import inlined
from hsdla.kernels.simd import Lanes, Pointer, advance, halves, join, load, twice, vector
from hsdla.lapw.problem import MAX_L
from hsdla.variants.polynomial.horner import ROW
from hsdla.variants.polynomial.two_sided.layout import PARTS

Z, G0, G1, PHI = 3, 4, 5, 6
TABLES_PER_L = 3

# Legendre polynomials scaled to a leading coefficient of 1 need one product less.
_L = np.arange(MAX_L + 1)
_FALLING = _L**2 / (4 * _L**2 - 1)
LEGENDRE_SCALE = np.cumprod(np.maximum(2 * _L - 1, 1) / np.maximum(_L, 1))


@inlined
def dense_part(
    line: Pointer, top: int, h: Lanes, rows: Pointer, down: int, column: Pointer, across: int
) -> Lanes:
    """H as a row, from line[falling power of c_3, part]. Fields lie `down` or `across` apart."""
    c = twice(h + column[Z * across])
    low, even, odd, high = (
        load(c, line, 0),
        load(c, line, ROW),
        load(c, line, 2 * ROW),
        load(c, line, 3 * ROW),
    )
    for _ in range(top):
        line = advance(line, PARTS * ROW)
        low, even = low * c + load(c, line, 0), even * c + load(c, line, ROW)
        odd, high = odd * c + load(c, line, 2 * ROW), high * c + load(c, line, 3 * ROW)
    g0, g1 = load(h, rows, G0 * down), load(h, rows, G1 * down)
    own0, own1 = column[G0 * across], column[G1 * across]
    g01, g10 = g0 * own1, g1 * own0
    real, imaginary = halves(
        low * twice(g0 * own0) + even * twice(g01 + g10) + high * twice(g1 * own1)
    )
    odd_real, odd_imaginary = halves(odd)
    return join(real - odd_imaginary * (g01 - g10), imaginary + odd_real * (g01 - g10))


@inlined
def _contract(tables: Pointer, w00: Lanes, w01: Lanes, w11: Lanes) -> Lanes:
    return (
        w00 * load(w00, tables, 0) + w01 * load(w00, tables, ROW) + w11 * load(w00, tables, 2 * ROW)
    )


@inlined
def spherical_part(
    tables: Pointer,
    count: int,
    first_l: int,
    rows: Pointer,
    down: int,
    column: Pointer,
    across: int,
) -> tuple[Lanes, Lanes]:
    """H and S, each as a row. The tables of S for every l come first, then those of H."""
    zero = vector()
    cosine = (
        load(zero, rows, 0) * column[0]
        + load(zero, rows, down) * column[across]
        + load(zero, rows, 2 * down) * column[2 * across]
    )
    previous, current = zero, zero + 1.0
    H = S = twice(zero)
    rows, column = advance(rows, PHI * down), advance(column, PHI * across)
    for l in range(count):
        value, slope = load(zero, rows, 0), load(zero, rows, down)
        w00, w11 = twice(value * column[0]), twice(slope * column[across])
        w01 = twice(value * column[across] + slope * column[0])
        S += twice(current) * _contract(tables, w00, w01, w11)
        if l >= first_l:
            own = advance(tables, TABLES_PER_L * ROW * (count - first_l))
            H += twice(current) * _contract(own, w00, w01, w11)
        previous, current = current, cosine * current - previous * _FALLING[l]
        rows, column = advance(rows, 2 * down), advance(column, 2 * across)
        tables = advance(tables, TABLES_PER_L * ROW)
    return H, S
