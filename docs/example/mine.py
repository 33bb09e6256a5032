"""The two sums of docs/method.md, with their innermost loops in C."""

import ctypes
from pathlib import Path

import numpy as np
from scipy.special import sph_harm_y, spherical_jn

import hsdla

add_product = ctypes.CDLL(str(Path(__file__).with_name("libproduct.so"))).add_product
add_product.argtypes = [ctypes.c_int] * 2 + [np.ctypeslib.ndpointer(complex, flags="F")] * 3


def build(problem: hsdla.Problem, threads: int) -> tuple[np.ndarray, np.ndarray]:
    H, S = (np.zeros((problem.n_g, problem.n_g), complex, order="F") for _ in range(2))
    for atom, position in enumerate(problem.positions):
        kind, (x, y, z) = problem.type_of(atom), problem.rotations[atom] @ problem.wave_vectors().T
        l, m = np.array([(l, m) for l in range(kind.lmax + 1) for m in range(-l, l + 1)]).T[
            ..., None
        ]
        K = np.sqrt(x * x + y * y + z * z)
        j, dj = spherical_jn(l, K * kind.radius), K * spherical_jn(l, K * kind.radius, True)
        c = sph_harm_y(l, m, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)).conj()
        c *= 4 * np.pi / (np.sqrt(problem.volume) * kind.wronskian[l])
        c *= np.exp(2j * np.pi * (problem.g + problem.k) @ position)
        A, B = c * (kind.udot[l] * dj - kind.dudot[l] * j), c * (kind.du[l] * j - kind.u[l] * dj)

        NB, n = kind.udot_norm[l] ** 2 * B, len(kind.t_aa)
        TA, TB = kind.energy[l] * A + B / 2, kind.energy[l] * NB + A / 2
        TA[:n] += kind.t_aa @ A[:n] + kind.t_ab @ B[:n]
        TB[:n] += kind.t_ab.conj().T @ A[:n] + kind.t_bb @ B[:n]
        for left, right, out in ((A, A, S), (B, NB, S), (A, TA, H), (B, TB, H)):
            add_product(*A.shape, np.asfortranarray(left), np.asfortranarray(right), out)
    return H, S
