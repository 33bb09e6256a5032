"""The real basis β[p, L] = φ_p,l(K) y_L(K̂), and each atom's T' in it.

An atom's radial values, its rotation and the change to real harmonics all fold into T'.
Atoms whose T' agree to rounding form one term.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hsdla.lapw.arrays import Complexes, Reals
from hsdla.lapw.harmonics import harmonics, real_harmonics
from hsdla.lapw.problem import AtomType, degrees
from hsdla.lapw.sizes import SpeciesSizes, group_alike
from hsdla.lapw.tmatrix import dense_block
from hsdla.variants.base import Work
from hsdla.variants.context import Context
from hsdla.variants.species import Species

# Relative to a matrix's largest entry: what rounding leaves after the folding's short sums.
ROUNDING = 64 * np.finfo(float).eps


@dataclass(frozen=True)
class Term:
    """`real_potential`: T' is real where l − l' is even and imaginary elsewhere, to rounding."""

    matrix: Complexes
    positions: Reals
    real_potential: bool


def real_basis(species: Species) -> Reals:
    """β[t, (p, L)]."""
    l = degrees(species.lnonsph)
    y = real_harmonics(species.lnonsph, species.waves[:, :3])
    return np.hstack([species.waves[:, 3 + 2 * l + p] * y for p in (0, 1)])


def even_couplings(lnonsph: int) -> NDArray[np.bool_]:
    """Which entries of T' have l − l' even."""
    l = np.tile(degrees(lnonsph), 2)
    return (l[:, None] - l) % 2 == 0


def find_terms(species: Species, context: Context) -> list[Term]:
    problem, lnonsph = species.problem, species.lnonsph
    groups = group_alike(
        np.arange(len(species.atoms)), species.local_type, problem.rotations[species.atoms]
    )
    rotations = [problem.rotations[species.atoms[group[0]]] for group in groups]
    frames = {R.tobytes(): R for R in rotations}
    changes = {key: _change_of_basis(lnonsph, R) for key, R in frames.items()}
    hamiltonian, even = species.hamiltonian(), even_couplings(lnonsph)
    found: dict[int, Term] = {}

    def fold(i: int) -> None:
        kind = species.local_type[groups[i][0]]
        U = changes[rotations[i].tobytes()]
        T = _folded(species.types[kind], species.matching[kind], hamiltonian[kind], U)
        stray = np.abs(np.where(even, T.imag, T.real)).max()
        found[i] = Term(T, species.positions[groups[i]], stray <= ROUNDING * _magnitude(T))

    context.each(range(len(groups)), fold)
    return _merged([found[i] for i in range(len(groups))])


def one_per_atom(terms: list[Term]) -> list[Term]:
    return [Term(t.matrix, x[None], t.real_potential) for t in terms for x in t.positions]


def sizes(species: Species, terms: list[Term]) -> SpeciesSizes:
    return SpeciesSizes(
        lmax=species.lmax,
        lnonsph=species.lnonsph,
        atoms=len(species.atoms),
        types=len(species.types),
        definite=0,
        terms=len(terms),
        shared_terms=sum(len(term.positions) > 1 for term in terms),
        real_potential=all(term.real_potential for term in terms),
    )


def work(species: SpeciesSizes) -> Work:
    n = species.n_dense
    return Work(8 * n**3 * species.terms, "tile", 0.2, 48 * n * n * species.terms)


def memory(species: SpeciesSizes, n_g: int) -> int:
    return 16 * species.terms * species.n_dense**2 + 8 * n_g * species.n_dense


@cache
def _sphere_quadrature(lmax: int) -> tuple[Reals, Reals]:
    """Points, and y times the weights, of a rule that is exact for a product of two harmonics."""
    z, weights = np.polynomial.legendre.leggauss(lmax + 1)
    count = 2 * lmax + 1
    rings = np.outer(np.sqrt(1 - z**2), np.exp(2j * np.pi * np.arange(count) / count)).ravel()
    points = np.stack([rings.real, rings.imag, np.repeat(z, count)], axis=1)
    weights = np.repeat(weights, count) * 2 * np.pi / count
    return points, weights[:, None] * real_harmonics(lmax, points)


def _change_of_basis(lmax: int, rotation: Reals) -> Complexes:
    """U with conj Y(R K̂) = U y(K̂). It does not mix different l."""
    points, weighted = _sphere_quadrature(lmax)
    l = degrees(lmax)
    return harmonics(lmax, points @ rotation.T).conj().T @ weighted * (l[:, None] == l)


def _folded(kind: AtomType, matching: Reals, spherical: Reals, U: Complexes) -> Complexes:
    """(M ⊗ U)^H T (M ⊗ U), plus the spherical part for l ≤ lnonsph, which costs nothing here."""
    l, size = degrees(kind.lnonsph), len(U)
    # [A or B, L] × [p, L]
    F = (matching[l].transpose(1, 0, 2)[:, :, :, None] * U[:, None, :]).reshape(2 * size, -1)
    T = F.conj().T @ dense_block(kind) @ F
    L = np.arange(size)
    T.reshape(2, size, 2, size)[:, L, :, L] += spherical[l]
    return T


def _magnitude(T: Complexes) -> float:
    return float(np.abs(T.view(float)).max())


def _merged(terms: list[Term]) -> list[Term]:
    """Equal matrices have close fingerprints, so only neighbours in that order are compared."""
    probe = np.cos(np.arange(terms[0].matrix.size * 2.0) ** 2)
    probe /= np.abs(probe).sum()
    prints = [float(term.matrix.view(float).ravel() @ probe) for term in terms]
    clusters: list[list[int]] = []
    for i in np.argsort(prints):
        tolerance = ROUNDING * _magnitude(terms[i].matrix)
        nearest = bisect_left(clusters, prints[i] - tolerance, key=lambda c: prints[c[0]])
        for cluster in clusters[nearest:]:
            if _magnitude(terms[i].matrix - terms[cluster[0]].matrix) <= tolerance:
                cluster.append(i)
                break
        else:
            clusters.append([i])
    return [
        replace(terms[cluster[0]], positions=np.vstack([terms[i].positions for i in cluster]))
        for cluster in clusters
    ]
