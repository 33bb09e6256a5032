"""How many digits the polynomials would lose, found before any of them is summed.

Terms of alternating sign cancel in p, and more so in P: written in c and h, a monomial of
either side is as large as that of the larger side, axis by axis. The sizes of those terms, on a
sample of pairs, are set against the sizes of the elements themselves.
"""

import numpy as np

from hsdla.lapw.arrays import Complexes, Reals
from hsdla.lapw.problem import degrees
from hsdla.variants.polynomial.basis import monomials

SAMPLE = 12
# Limits on the estimates. That of the one-sided form is close to the true error in the Frobenius
# norm. That of the two-sided form is a hundred times too high where it matters.
LARGEST_ONE_SIDED, LARGEST_TWO_SIDED = 1e-13, 2e-12


class Sample:
    """Errors are relative to these atoms' part of H, and infinite if that is zero."""

    def __init__(self, matrices: list[Complexes], p: Reals, x: Reals, g: Reals) -> None:
        order = np.argsort(np.linalg.norm(x, axis=1))
        # Short K weigh most, since g is largest there.
        picked = order[np.unique((np.linspace(0, 1, SAMPLE) ** 2 * (len(x) - 1)).astype(int))]
        self.matrices, self.p, self.x, self.g = matrices, p, x[picked], g[picked]
        self.l = degrees(round(np.sqrt(p.shape[2] / 2)) - 1)
        self.beta = np.einsum("ti,itL->tL", self.g, _powers(self.x, self.l[-1] + 1) @ p)
        self.size, squares = 0.0, np.zeros((2 * len(self.l), 4 * len(self.l)))
        for matrix in matrices:
            elements = (self.beta @ matrix.view(float)).view(complex) @ self.beta.T
            self.size += np.vdot(elements, elements).real
            squares += matrix.view(float) ** 2
        self.squares = squares[:, ::2] + squares[:, 1::2]

    def one_sided_error(self) -> float:
        terms = self._squared_terms(abs(self.x)[:, None])[:, 0]
        return self._relative(terms.sum(axis=0) @ self.squares @ (self.beta**2).sum(axis=0))

    def two_sided_error(self, diagonals: Reals | None = None) -> float:
        """Of T', or of what is left of it without the spherical diagonals[matrix, l]."""
        squares = self.squares.copy()
        if diagonals is not None:
            own = np.arange(len(squares)).reshape(2, -1)
            held = np.array([matrix[own[:, None], own] for matrix in self.matrices])
            left = held - np.moveaxis(diagonals[:, self.l], 1, -1)
            squares[own[:, None], own] = (abs(left) ** 2).sum(axis=0)
        terms = self._squared_terms(np.maximum(abs(self.x[:, None]), abs(self.x)))
        return self._relative(np.einsum("tsL,stL->", terms @ squares, terms))

    def _squared_terms(self, bounds: Reals) -> Reals:
        """The sum of the sizes of β_t's terms, squared, were its coordinates bounds[t, s]."""
        sums = _powers(bounds, self.l[-1] + 1) @ abs(self.p)[:, None]
        return np.einsum("ti,itsL->tsL", abs(self.g), sums) ** 2

    def _relative(self, squared: float) -> float:
        return float(np.finfo(float).eps * np.sqrt(squared / self.size)) if self.size else np.inf


def _powers(x: Reals, degree: int) -> Reals:
    """Every monomial of x, along a new last axis."""
    table, exponents = x[..., None] ** np.arange(degree + 1), monomials(degree).T
    return table[..., 0, exponents[0]] * table[..., 1, exponents[1]] * table[..., 2, exponents[2]]
