"""Any variant, followed by the interstitial part and the local orbitals."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hsdla.errors import InputError
from hsdla.kernels import blas
from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context
from hsdla.kernels.steps import interstitial, local_orbitals
from hsdla.kernels.work import Work
from hsdla.lapw.arrays import Complexes
from hsdla.lapw.attachment import check_whole
from hsdla.lapw.problem import Problem
from hsdla.lapw.sizes import Sizes
from hsdla.variants.base import Matrices, Variant, truncated


@dataclass(frozen=True)
class Whole(Variant):
    """Columns are always given for the plane waves; the result has `columns.extended(n_lo)`."""

    is_whole = True
    spheres: Variant

    @property
    def uses_blas(self) -> bool:  # type: ignore[override]
        return self.spheres.uses_blas

    def share(self, n_g: int, ranks: int, rank: int = 0, block: int | None = None) -> Columns:
        return self.spheres.share(n_g, ranks, rank, block)

    def build(self, problem: Problem, context: Context) -> Matrices:
        check_whole(problem)
        columns = context.columns.extended(problem.n_lo)
        H, S = (_widened(matrix) for matrix in self.spheres.build(problem, context))
        # From here on the threads are the context's, and each makes its own small BLAS calls.
        with blas.limited(1):
            with context.phase("interstitial"):
                interstitial.add(H, S, problem, context)
            if problem.n_lo:
                with context.phase("local orbitals"):
                    local_orbitals.add(H, S, problem, columns, context)
        return H, S

    def warm_up(self, problem: Problem, threads: int) -> None:
        self.spheres.warm_up(problem, threads)
        Whole(_Nothing()).run(_smallest(problem), threads)

    def sizes(self, problem: Problem) -> Sizes:
        return self.spheres.sizes(problem)

    def work(self, sizes: Sizes, columns: Columns) -> dict[str, Work]:
        orbitals = {"local orbitals": local_orbitals.work(sizes, columns)} if sizes.n_lo else {}
        return {
            **self.spheres.work(sizes, columns),
            "interstitial": interstitial.work(sizes, columns),
            **orbitals,
        }

    def memory(self, sizes: Sizes, columns: Columns, threads: int) -> int:
        matrices = 2 * columns.extended(sizes.n_lo).matrix_bytes
        beside = self.spheres.memory(sizes, columns, threads) - 2 * columns.matrix_bytes
        return matrices + max(beside, interstitial.memory(sizes), local_orbitals.memory(sizes))


class _Nothing(Variant):
    """For compiling the rest without a variant, which may be a user's and take no other problem."""

    def build(self, problem: Problem, context: Context) -> Matrices:
        return context.new_matrix(), context.new_matrix()

    def work(self, sizes: Sizes, columns: Columns) -> dict[str, Work]:
        return {}

    def memory(self, sizes: Sizes, columns: Columns, threads: int) -> int:
        return 2 * columns.matrix_bytes


def _smallest(problem: Problem) -> Problem:
    """A part of the basis that the local orbitals can still be attached to."""
    count = max(
        96, 8 * max((l + 1) ** 2 for kind in problem.types for l in (0, *kind.orbital_degrees))
    )
    with suppress(InputError):
        check_whole(small := truncated(problem, count))
        return small
    return problem


def _widened(matrix: Complexes) -> Complexes:
    """The whole matrix that `Context.new_matrix` made these columns the start of."""
    assert isinstance(matrix.base, np.ndarray)
    return matrix.base
