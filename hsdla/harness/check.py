"""The residual of a result: H·V and S·V for random V, against the matrix-free reference."""

from collections.abc import Callable

import numpy as np

from hsdla.kernels import blas
from hsdla.kernels.columns import Columns
from hsdla.lapw.arrays import Complexes
from hsdla.lapw.problem import Problem
from hsdla.lapw.reference import reference_products, relative_error

TOLERANCE = 1e-11


def hermitian_product(lower: Complexes, columns: Columns, V: Complexes) -> Complexes:
    """These columns' part of M·V. Anything above the diagonal counts as an error."""
    own = columns.indices
    product = lower @ V[own]
    diagonal = lower[own, np.arange(len(own)), None]
    product[own] += (V.conj().T @ lower).conj().T - diagonal.conj() * V[own]
    return product


class Checker:
    def __init__(self, problem: Problem) -> None:
        self.V = np.random.default_rng(0).standard_normal((problem.n_g, 4)).view(complex)
        with blas.limited(1):
            self.truth = reference_products(problem, self.V)

    def residual(
        self,
        H: Complexes,
        S: Complexes,
        columns: Columns,
        total: Callable[[Complexes], Complexes] = lambda part: part,
    ) -> float:
        """`total` sums over ranks, so a distributed result is checked without gathering it."""
        if not H.shape == S.shape == (columns.n_g, columns.count):
            return np.inf
        with blas.limited(1), np.errstate(all="ignore"):
            return max(
                relative_error(total(hermitian_product(matrix, columns, self.V)), truth)
                for matrix, truth in zip((H, S), self.truth, strict=True)
            )
