"""The T matrices: a dense non-spherical block for l ≤ lnonsph, plus a diagonal for every l.

dense:     T^pq[L', L] = i^(l − l') Σ_L'' Gaunt(L', L'', L) ∫ u^p_l' V_L'' u^q_l r² dr
diagonal:  T^AA = E_l      T^AB = T^BA = ½      T^BB = E_l ⟨u̇|u̇⟩
"""

from collections.abc import Callable, Sequence

import numpy as np

from hsdla.lapw.arrays import Complexes, Integers, Reals
from hsdla.lapw.gaunt import gaunt_table
from hsdla.lapw.problem import AtomType, degrees, stacked
from hsdla.lapw.radial import RadialFunctions

Blocks = tuple[Complexes, Complexes, Complexes]
# Takes functions f[i, r] to Σ_r f[i, r] V_L(r), as [i, L] for l ≤ 2 lnonsph.
Potential = Callable[[Reals], Complexes]
# For each row or column of a block: which radial function it has, and which L.
Rows = tuple[Integers, Integers]


def nonspherical_blocks(
    radial: RadialFunctions, lnonsph: int, integrate: Potential
) -> tuple[Complexes, ...]:
    """T^AA, T^AB and T^BB; and with local orbitals their t_a, t_b and t_v."""
    count, v = lnonsph + 1, radial.orbitals
    large = radial.large[:, :count].reshape(2 * count, -1)
    small = radial.small[:, :count].reshape(2 * count, -1)
    if v:
        large, small = np.vstack([large, v.large]), np.vstack([small, v.small])
    densities = (large[:, None] * large + small[:, None] * small) * radial.weights
    fields = integrate(densities.reshape(-1, len(radial.r))).reshape(len(large), len(large), -1)
    fields[..., 0] = 0
    gaunt, field = gaunt_table(lnonsph)
    l = degrees(lnonsph)

    def block(rows: Rows, columns: Rows) -> Complexes:
        pairs = np.ix_(rows[1], columns[1])
        strengths = fields[rows[0][:, None, None], columns[0][:, None], field[pairs]]
        phase = np.array([1, 1j, -1, -1j])[(l[columns[1]] - l[rows[1], None]) % 4]
        return phase * (gaunt[pairs] * strengths).sum(axis=-1)

    a, b = (l, np.arange(len(l))), (count + l, np.arange(len(l)))
    blocks = block(a, a), block(a, b), block(b, b)
    if not v:
        return blocks
    L = orbital_harmonics(v.l)
    # Like u and u̇, a v above lnonsph does not feel the non-spherical potential.
    feels = len(l) > L
    own = (2 * count + np.repeat(np.arange(len(v.l)), 2 * v.l + 1), L * feels)
    return (
        *blocks,
        block(a, own) * feels,
        block(b, own) * feels,
        block(own, own) * np.outer(feels, feels),
    )


def orbital_harmonics(l: Integers) -> Integers:
    """L for each orbital and m."""
    return np.concatenate([np.arange(own * own, (own + 1) ** 2) for own in l])


def spherical_overlap(types: Sequence[AtomType]) -> Reals:
    """The overlap of (u, u̇) as one 2×2 matrix per type and l."""
    norms = stacked(types, "udot_norm")
    overlap = np.zeros((*norms.shape, 2, 2))
    overlap[..., 0, 0] = 1
    overlap[..., 1, 1] = norms**2
    return overlap


def spherical_hamiltonian(types: Sequence[AtomType]) -> Reals:
    """The diagonal of T as one 2×2 matrix per type and l."""
    energy = stacked(types, "energy")[..., None, None]
    return energy * spherical_overlap(types) + np.array([[0, 0.5], [0.5, 0]])


def dense_block(kind: AtomType) -> Complexes:
    """The non-spherical part as one Hermitian matrix acting on [A; B]."""
    return np.block([[kind.t_aa, kind.t_ab], [kind.t_ab.conj().T, kind.t_bb]])


def full_blocks(kind: AtomType) -> Blocks:
    """T^AA, T^AB, T^BB up to lmax, diagonal included, in Fortran order."""
    diagonal = spherical_hamiltonian([kind])[0, degrees(kind.lmax)]

    def padded(dense: Complexes, p: int, q: int) -> Complexes:
        block = np.diag(diagonal[:, p, q]).astype(complex, order="F")
        block[: len(dense), : len(dense)] += dense
        return block

    return padded(kind.t_aa, 0, 0), padded(kind.t_ab, 0, 1), padded(kind.t_bb, 1, 1)
