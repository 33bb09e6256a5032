"""H·V and S·V straight from the definition, without forming H or S.

This is the judge of every variant, so it shares no code with them: the special functions are
scipy's, and T is applied as written in docs/method.md.
"""

from functools import lru_cache

import numpy as np
from scipy.special import sph_harm_y_all, spherical_jn

from hsdla.lapw.arrays import Complexes, Reals
from hsdla.lapw.problem import Problem
from hsdla.lapw.reference_interstitial import interstitial_products
from hsdla.lapw.reference_orbitals import couple_orbitals, orbital_coefficients


def reference_products(
    problem: Problem, V: Complexes, whole: bool = False
) -> tuple[Complexes, Complexes]:
    """With `whole`, V has a row for each local orbital too."""
    HV, SV = np.zeros((2, *V.shape), complex)
    waves, top = slice(problem.n_g), problem.n_g
    if whole:
        HV[waves], SV[waves] = interstitial_products(problem, V[waves])
    fractional = problem.g + problem.k
    K = fractional @ (2 * np.pi * np.linalg.inv(problem.lattice).T)
    lengths = np.linalg.norm(K, axis=1)

    @lru_cache(maxsize=4)
    def bessel(radius: float, lmax: int) -> tuple[Reals, Reals]:
        l, x = np.arange(lmax + 1)[:, None], lengths * radius
        return spherical_jn(l, x), lengths * spherical_jn(l, x, derivative=True)

    @lru_cache(maxsize=4)
    def conjugate_harmonics(rotation: bytes, lmax: int) -> Complexes:
        x, y, z = np.frombuffer(rotation).reshape(3, 3) @ K.T
        Y = sph_harm_y_all(lmax, lmax, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))
        return np.array([Y[l, m] for l in range(lmax + 1) for m in range(-l, l + 1)]).conj()

    for atom in range(problem.n_atoms):
        kind = problem.type_of(atom)
        l = np.array([l for l in range(kind.lmax + 1) for _ in range(2 * l + 1)])
        u, du, udot, dudot = (v[:, None] for v in (kind.u, kind.du, kind.udot, kind.dudot))
        j, dj = bessel(kind.radius, kind.lmax)
        scale = 4 * np.pi / (np.sqrt(problem.volume) * (udot * du - u * dudot))
        Y = conjugate_harmonics(problem.rotations[atom].tobytes(), kind.lmax)
        A, B = Y * (scale * (udot * dj - dudot * j))[l], Y * (scale * (du * j - u * dj))[l]
        phase = np.exp(2j * np.pi * (fractional @ (problem.positions[atom] % 1)))[:, None]

        a, b = A @ (phase * V[waves]), B @ (phase * V[waves])
        if orbitals := kind.orbitals if whole else None:
            rows = slice(top, top := top + len(orbitals.t_v))
            lo_A, lo_B, lo_C = orbital_coefficients(problem, kind, orbitals, K, phase.T * Y)
            a, b, c = a + lo_A @ V[rows], b + lo_B @ V[rows], lo_C @ V[rows]

        energy, norm = kind.energy[l, None], kind.udot_norm[l, None] ** 2
        Ta, Tb, Oa, Ob = energy * a + b / 2, energy * norm * b + a / 2, a.copy(), norm * b
        n = len(kind.t_aa)
        Ta[:n] += kind.t_aa @ a[:n] + kind.t_ab @ b[:n]
        Tb[:n] += kind.t_ab.conj().T @ a[:n] + kind.t_bb @ b[:n]
        if orbitals:
            Tc, Oc = couple_orbitals(kind, orbitals, (a, b, c), (Ta, Tb), (Oa, Ob))
            HV[rows] = lo_A.conj().T @ Ta + lo_B.conj().T @ Tb + lo_C.conj().T @ Tc
            SV[rows] = lo_A.conj().T @ Oa + lo_B.conj().T @ Ob + lo_C.conj().T @ Oc
        HV[waves] += (phase * (A.T @ Ta.conj() + B.T @ Tb.conj())).conj()
        SV[waves] += (phase * (A.T @ Oa.conj() + B.T @ Ob.conj())).conj()
    return HV, SV


def relative_error(values: Complexes, truth: Complexes) -> float:
    """In the Frobenius norm. Infinite when `values` holds NaN, so that it fails any bound."""
    with np.errstate(all="ignore"):
        error = float(np.linalg.norm(values - truth) / (np.linalg.norm(truth) + 1e-300))
    return error if np.isfinite(error) else np.inf
