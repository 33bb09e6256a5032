"""The residual of a result: H·V and S·V for random V, against the matrix-free reference."""

from collections.abc import Callable

import numpy as np

from hsdla.kernels import blas
from hsdla.kernels.columns import Columns
from hsdla.lapw.arrays import Complexes
from hsdla.lapw.problem import Problem
from hsdla.lapw.reference import reference_products, relative_error

TOLERANCE = 1e-11


def _products(matrix: Complexes, columns: Columns, V: Complexes) -> Complexes:
    """These columns' part of M·V: if they hold M's lower triangle and zeros, and if all of M."""
    own = columns.indices
    plain = matrix @ V[own]
    mirrored, diagonal = plain.copy(), matrix[own, np.arange(len(own)), None]
    mirrored[own] += (V.conj().T @ matrix).conj().T - diagonal.conj() * V[own]
    return np.array([mirrored, plain])


class Checker:
    def __init__(self, problem: Problem, whole: bool = False) -> None:
        self.n_lo = problem.n_lo if whole else 0
        self.V = (
            np.random.default_rng(0).standard_normal((problem.n_g + self.n_lo, 4)).view(complex)
        )
        with blas.limited(1):
            self.truth = reference_products(problem, self.V, whole)

    def residual(
        self,
        H: Complexes,
        S: Complexes,
        columns: Columns,
        total: Callable[[Complexes], Complexes] = lambda part: part,
    ) -> float:
        """`columns` are those of the plane waves. `total` sums over ranks, so a distributed result
        is checked without gathering it."""
        columns = columns.extended(self.n_lo)
        if not H.shape == S.shape == (columns.n_g, columns.count):
            return np.inf
        with blas.limited(1), np.errstate(all="ignore"):
            return max(
                min(
                    relative_error(read, truth)
                    for read in total(_products(matrix, columns, self.V))
                )
                for matrix, truth in zip((H, S), self.truth, strict=True)
            )
