"""The local orbitals' part of the reference."""

import numpy as np

from hsdla.lapw.arrays import Complexes, Reals
from hsdla.lapw.attachment import amplitude, attached_vectors
from hsdla.lapw.orbitals import LocalOrbitals
from hsdla.lapw.problem import AtomType, Problem


def _spans(orbitals: LocalOrbitals) -> list[tuple[int, int, slice, slice]]:
    """For each orbital: its number and l, its L, and its place among the orbitals' rows."""
    ends = np.cumsum(2 * orbitals.l + 1)
    return [
        (i, l, slice(l * l, (l + 1) ** 2), slice(end - 2 * l - 1, end))
        for i, (l, end) in enumerate(zip(orbitals.l, ends, strict=True))
    ]


def orbital_coefficients(
    problem: Problem, kind: AtomType, orbitals: LocalOrbitals, K: Reals, angular: Complexes
) -> tuple[Complexes, Complexes, Complexes]:
    """Of u, u̇ and v, with one column for each of an atom's rows."""
    count, scale = len(orbitals.t_v), amplitude(kind.radius, problem.volume)
    (A, B), C = np.zeros((2, len(angular), count), complex), np.zeros((count, count), complex)
    for i, l, L, own in _spans(orbitals):
        boundary = [[kind.u[l], kind.udot[l]], [kind.du[l], kind.dudot[l]]]
        a, b = np.linalg.solve(boundary, [-orbitals.v[i], -orbitals.dv[i]])
        mixed = a * orbitals.u_overlap[i] + b * orbitals.udot_overlap[i]
        norm = np.sqrt(a**2 + (b * kind.udot_norm[l]) ** 2 + orbitals.overlap[i, i] + 2 * mixed)
        C[own, own] = scale / norm * angular[L][:, attached_vectors(K, l, scale)]
        A[L, own], B[L, own] = a * C[own, own], b * C[own, own]
    return A, B, C


def couple_orbitals(
    kind: AtomType,
    orbitals: LocalOrbitals,
    vectors: tuple[Complexes, Complexes, Complexes],
    T: tuple[Complexes, Complexes],
    O: tuple[Complexes, Complexes],
) -> tuple[Complexes, Complexes]:
    """Adds the v to the rows of u and u̇ in T and O, and returns their own rows."""
    (a, b, c), n = vectors, len(orbitals.t_a)
    T[0][:n] += orbitals.t_a @ c
    T[1][:n] += orbitals.t_b @ c
    Tc = orbitals.t_a.conj().T @ a[:n] + orbitals.t_b.conj().T @ b[:n] + orbitals.t_v @ c
    Oc = np.zeros_like(c)
    for i, l, L, own in _spans(orbitals):
        with_u, with_udot = orbitals.u_overlap[i], orbitals.udot_overlap[i]
        mean = (orbitals.energy[i] + kind.energy[l]) / 2
        for out, out_c, of_u, of_udot in (
            (O, Oc, with_u, with_udot),
            (T, Tc, mean * with_u, mean * with_udot + with_u / 2),
        ):
            out[0][L] += of_u * c[own]
            out[1][L] += of_udot * c[own]
            out_c[own] += of_u * a[L] + of_udot * b[L]
        for j, other_l, _, other in _spans(orbitals):
            if other_l == l:
                Oc[own] += orbitals.overlap[i, j] * c[other]
                Tc[own] += (
                    (orbitals.energy[i] + orbitals.energy[j])
                    / 2
                    * orbitals.overlap[i, j]
                    * c[other]
                )
    return Tc, Oc
