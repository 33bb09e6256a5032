"""T and O of one type, extended by the functions v, and taken between its local orbitals.

O holds the radial overlaps. Since H v = E v and H u̇ = E u̇ + u, the spherical part of T is

    T_ij = ½ (E_i + E_j) O_ij + ½ ⟨i|u⟩ where j is u̇, and likewise for i
"""

import numpy as np

from hsdla.errors import InputError
from hsdla.lapw.arrays import Complexes, Reals
from hsdla.lapw.orbitals import LocalOrbitals
from hsdla.lapw.problem import AtomType, degrees
from hsdla.lapw.tmatrix import orbital_harmonics


def orbital_blocks(kind: AtomType, lmax: int) -> tuple[Complexes, Complexes]:
    """[H or S, (orbital, m), …]: against u and u̇ up to this l, and against (orbital, m)."""
    assert kind.orbitals is not None
    size, O = (lmax + 1) ** 2, _overlap(kind, kind.orbitals, lmax)
    mixing = _mixing(kind, kind.orbitals, size, O)
    both = np.array([_hamiltonian(kind, kind.orbitals, lmax, O), O])
    rows = np.asarray(mixing.T @ both, complex)
    return rows[..., : 2 * size], rows @ mixing


def _overlap(kind: AtomType, orbitals: LocalOrbitals, lmax: int) -> Reals:
    size, L, repeats = (lmax + 1) ** 2, orbital_harmonics(orbitals.l), 2 * orbitals.l + 1
    own, which = 2 * size + np.arange(len(L)), np.repeat(np.arange(len(repeats)), repeats)
    O = np.diag(
        np.concatenate([np.ones(size), kind.udot_norm[degrees(lmax)] ** 2, 0 * L], dtype=float)
    )
    O[L, own] = O[own, L] = orbitals.u_overlap[which]
    O[size + L, own] = O[own, size + L] = orbitals.udot_overlap[which]
    O[2 * size :, 2 * size :] = orbitals.overlap[np.ix_(which, which)] * (L[:, None] == L)
    return O


def _hamiltonian(kind: AtomType, orbitals: LocalOrbitals, lmax: int, O: Reals) -> Complexes:
    size, dense, coupled = (lmax + 1) ** 2, len(kind.t_aa), len(orbitals.t_a)
    energies = [kind.energy[degrees(lmax)]] * 2 + [np.repeat(orbitals.energy, 2 * orbitals.l + 1)]
    half = (O * np.concatenate(energies) / 2).astype(complex)
    half[:, size : 2 * size] += O[:, :size] / 2
    a, b, v = slice(dense), slice(size, size + dense), slice(2 * size, None)
    half[a, a] += kind.t_aa / 2
    half[a, b] += kind.t_ab
    half[b, b] += kind.t_bb / 2
    half[:coupled, v] += orbitals.t_a
    half[size : size + coupled, v] += orbitals.t_b
    half[v, v] += orbitals.t_v / 2
    return half + half.conj().T


def _mixing(kind: AtomType, orbitals: LocalOrbitals, size: int, O: Reals) -> Reals:
    """(a, b, c) as one column for each (orbital, m), with the norm 1."""
    l, L, repeats = orbitals.l, orbital_harmonics(orbitals.l), 2 * orbitals.l + 1
    a = (kind.dudot[l] * orbitals.v - kind.udot[l] * orbitals.dv) / kind.wronskian[l]
    b = (kind.u[l] * orbitals.dv - kind.du[l] * orbitals.v) / kind.wronskian[l]
    mixing, own = np.zeros((len(O), len(L))), np.arange(len(L))
    mixing[L, own], mixing[size + L, own] = np.repeat(a, repeats), np.repeat(b, repeats)
    mixing[2 * size + own, own] = 1
    squares = (mixing * (O @ mixing)).sum(axis=0)
    if squares.min() <= 0:
        raise InputError("a local orbital has no norm: its v lies in the span of u and udot")
    return mixing / np.sqrt(squares)
