"""The T matrices: a dense non-spherical block for l ≤ lnonsph, plus a diagonal for every l.

dense:     T^pq[L', L] = i^(l − l') Σ_L'' Gaunt(L', L'', L) ∫ u^p_l' V_L'' u^q_l r² dr
diagonal:  T^AA = E_l      T^AB = T^BA = ½      T^BB = E_l ⟨u̇|u̇⟩
"""

from collections.abc import Sequence

import numpy as np

from hsdla.lapw.arrays import Complexes, Reals
from hsdla.lapw.gaunt import gaunt_table
from hsdla.lapw.problem import AtomType, degrees, stacked
from hsdla.lapw.radial import RadialFunctions

Blocks = tuple[Complexes, Complexes, Complexes]


def nonspherical_blocks(
    radial: RadialFunctions, lnonsph: int, shapes: Reals, strengths: Complexes
) -> Blocks:
    """T^AA, T^AB, T^BB for V_L(r) = Σ_s strengths[s, L] · shapes[s, l, r], 0 < l ≤ 2 lnonsph."""
    count = lnonsph + 1
    large = radial.large[:, :count].reshape(2 * count, -1)
    small = radial.small[:, :count].reshape(2 * count, -1)
    densities = (large[:, None] * large + small[:, None] * small) * radial.weights
    integrals = densities.reshape(-1, len(radial.r)) @ shapes.reshape(-1, len(radial.r)).T
    integrals = integrals.reshape(2, count, 2, count, *shapes.shape[:2])
    fields = (integrals[..., degrees(2 * lnonsph)] * strengths).sum(axis=-2)
    fields[..., 0] = 0

    gaunt, field = gaunt_table(lnonsph)
    l = degrees(lnonsph)
    phase = np.array([1, 1j, -1, -1j])[(l - l[:, None]) % 4]
    aa, ab, bb = (
        phase * (gaunt * fields[p, :, q][l[:, None, None], l[None, :, None], field]).sum(axis=-1)
        for p, q in ((0, 0), (0, 1), (1, 1))
    )
    return aa, ab, bb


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
