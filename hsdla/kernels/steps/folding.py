"""An atom's radial values, its rotation and the change to real harmonics, folded into T:

T' = F^H T F        F = M_l ⊗ U        conj Y(R K̂) = U y(K̂)
"""

from functools import cache

import numpy as np

from hsdla.kernels.jit import compiled
from hsdla.lapw.arrays import Complexes, Reals
from hsdla.lapw.harmonics import harmonics, orders, real_harmonic


@cache
def _sphere_quadrature(lmax: int) -> tuple[Reals, Reals]:
    """Points, and y times the weights, of a rule that is exact for a product of two harmonics."""
    z, weights = np.polynomial.legendre.leggauss(lmax + 1)
    count = 2 * lmax + 1
    rings = np.outer(np.sqrt(1 - z**2), np.exp(2j * np.pi * np.arange(count) / count)).ravel()
    points = np.stack([rings.real, rings.imag, np.repeat(z, count)], axis=1)
    weights = np.repeat(weights, count) * 2 * np.pi / count
    return points, weights[:, None] * np.vectorize(real_harmonic)(
        harmonics(lmax, points), orders(lmax)
    )


def change_of_basis(lmax: int, rotation: Reals) -> Complexes:
    """U. It does not mix different l."""
    points, weighted = _sphere_quadrature(lmax)
    U = harmonics(lmax, points @ rotation.T).conj().T @ weighted
    # Exact zeros come out as rounding noise. Restored, they make U sparse for most rotations.
    U[np.abs(U) < 8 * np.finfo(float).eps] = 0
    return U


@compiled
def _adjoint_product(M: Reals, U: Complexes, T: Complexes, out: Complexes) -> None:
    """out = F^H T."""
    size = len(U)
    out[:] = 0
    for l in range(int(np.sqrt(size))):
        for L in range(l * l, (l + 1) ** 2):
            for real_L in range(l * l, (l + 1) ** 2):
                if U[L, real_L] == 0:
                    continue
                for p in range(2):
                    a, b = M[l, 0, p] * np.conj(U[L, real_L]), M[l, 1, p] * np.conj(U[L, real_L])
                    for j in range(2 * size):
                        out[p * size + real_L, j] += a * T[L, j] + b * T[size + L, j]


@compiled
def fold(
    t_aa: Complexes,
    t_ab: Complexes,
    t_bb: Complexes,
    spherical: Reals,
    M: Reals,
    U: Complexes,
    out: Complexes,
) -> None:
    """T', plus the spherical part for l ≤ lnonsph, which costs nothing extra there."""
    size = len(U)
    T = np.empty_like(out)
    for i in range(size):
        for j in range(size):
            T[i, j], T[i, size + j] = t_aa[i, j], t_ab[i, j]
            T[size + i, j], T[size + i, size + j] = np.conj(t_ab[j, i]), t_bb[i, j]
    _adjoint_product(M, U, T, out)
    for i in range(2 * size):
        for j in range(2 * size):
            T[i, j] = np.conj(out[j, i])
    _adjoint_product(M, U, T, out)
    for L in range(size):
        for p, q in np.ndindex(2, 2):
            out[p * size + L, q * size + L] += spherical[int(np.sqrt(L)), p, q]
