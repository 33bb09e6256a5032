"""Our whole matrices against FLEUR's own, and their eigenvalues against its."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import LinAlgError, eigh

from hsdla.errors import InputError
from hsdla.lapw.arrays import Complexes
from hsdla.lapw.problem import Problem
from hsdla.lapw.reference import relative_error
from hsdla.systems.fleur.features import REAL, Feature
from hsdla.systems.fleur.oracle import MATRICES, Oracle

MATRIX_TOLERANCE = 1e-5
# In hartree.
EIGENVALUE_TOLERANCE = 5e-6


@dataclass
class Comparison:
    """`excuses` names the features behind differences that are no failure."""

    matrices: list[float] = field(default_factory=list)
    eigenvalues: float | None = None
    failed: bool = False
    excuses: list[str] = field(default_factory=list)

    def judge(self, is_close: bool, causes: list[Feature]) -> None:
        if not is_close:
            self.failed |= not causes
            self.excuses += [cause.name for cause in causes if cause.name not in self.excuses]


class FleurCheck:
    def __init__(self, oracle: Oracle, problem: Problem) -> None:
        self.features, self.n_g, self.order = (
            oracle.features,
            problem.n_g,
            problem.n_g + problem.n_lo,
        )
        self.matrices, self.eigenvalues = oracle.matrices(), oracle.eigenvalues()
        self.has_other_order = self.matrices is not None and len(self.matrices[0]) != self.order
        if self.matrices is not None and self.has_other_order:
            if not self._causes("matrices"):
                raise InputError(
                    f"{oracle.folder / MATRICES} is from another run: its matrices have the order "
                    f"{self.matrices.shape[1]}, and this basis has {self.order}"
                )
            self.matrices = None

    def _causes(self, *changes: str) -> list[Feature]:
        return [feature for feature in self.features if feature.changes in changes]

    def compare(self, H: Complexes, S: Complexes, *, solve: bool) -> Comparison:
        """For lower triangles. `solve` overwrites them."""
        result = Comparison()
        result.judge(not self.has_other_order, self._causes("matrices"))
        if self.matrices is not None:
            self._compare_matrices(self.matrices, H, S, result)
        if solve and self.eigenvalues is not None and len(self.eigenvalues):
            count = min(len(self.eigenvalues), self.order)
            try:
                ours = eigh(
                    H,
                    S,
                    eigvals_only=True,
                    subset_by_index=(0, count - 1),
                    overwrite_a=True,
                    overwrite_b=True,
                )
                result.eigenvalues = float(np.abs(ours - self.eigenvalues[:count]).max())
            except (LinAlgError, ValueError):
                result.eigenvalues = np.inf
            causes = self._causes("matrices", "orbitals", "eigenvalues")
            result.judge(result.eigenvalues <= EIGENVALUE_TOLERANCE, causes)
        return result

    def _compare_matrices(
        self, stored: Complexes, H: Complexes, S: Complexes, result: Comparison
    ) -> None:
        def errors(n: int) -> list[float]:
            pairs = zip((H, S), stored, strict=True)
            return [relative_error(ours[:n, :n], np.tril(theirs[:n, :n])) for ours, theirs in pairs]

        waves, result.matrices = errors(self.n_g), errors(self.order)
        result.judge(max(waves) <= MATRIX_TOLERANCE, self._causes("matrices"))
        # With real matrices FLEUR combines the orbitals of atoms at x and −x.
        causes = self._causes("matrices", "orbitals") + [REAL] * (REAL in self.features)
        if max(waves) <= MATRIX_TOLERANCE < max(result.matrices):
            result.judge(False, causes)
            result.matrices = waves if causes else result.matrices
