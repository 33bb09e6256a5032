"""H and S while the species are added, each by the fastest form that keeps its digits."""

from functools import cached_property
from typing import Any

import numpy as np

from hsdla.kernels.context import Context
from hsdla.kernels.steps import terms
from hsdla.kernels.steps.species import Species
from hsdla.lapw.differences import DifferenceGrid
from hsdla.lapw.problem import Problem
from hsdla.variants.polynomial.ansatz import Ansatz
from hsdla.variants.polynomial.choice import ONE_SIDED, TWO_SIDED, Choice
from hsdla.variants.polynomial.geometry import Geometry, find_geometry
from hsdla.variants.polynomial.one_sided import route as one_sided
from hsdla.variants.polynomial.shape import Shape
from hsdla.variants.polynomial.two_sided import route as two_sided
from hsdla.variants.polynomial.two_sided.cost import passes
from hsdla.variants.polynomial.two_sided.expansion import expand
from hsdla.variants.polynomial.two_sided.staging import Staging, new_staging, rearrange
from hsdla.variants.structure_factor.variant import add_spherical

# Fewer atoms fit in one pass, whatever their lnonsph.
FEWEST_FOR_PASSES = 12


class Assembly:
    def __init__(
        self, problem: Problem, grid: DifferenceGrid, choice: Choice, context: Context
    ) -> None:
        self.problem, self.grid, self.choice, self.context = problem, grid, choice, context
        self.H, self.S = context.new_matrix(), context.new_matrix()
        self.comm = context.comm if choice.sharing > 1 else None
        self.staging: Staging | None = None

    @cached_property
    def geometry(self) -> Geometry | None:
        return find_geometry(self.problem)

    def _agreed(self, decision: Any) -> Any:
        """Ranks that exchange elements must take one route, even on different CPUs."""
        return self.comm.bcast(decision) if self.comm else decision

    def add(self, species: Species) -> None:
        count = self._agreed(self._passes(species))
        if count == 1:
            self._add_pass(species)
        else:
            for atoms in np.array_split(species.atoms, count):
                self._add_pass(Species(self.problem, atoms))

    def _passes(self, species: Species) -> int:
        if len(species.atoms) < FEWEST_FOR_PASSES:
            return 1
        sizes = species.sizes()
        count = passes(sizes, self.problem.n_g)
        return count if count > 1 and self.choice.forms(sizes)[:1] == [TWO_SIDED] else 1

    def _add_pass(self, species: Species) -> None:
        context, fallback, basis = self.context, self.choice.fallback, self.choice.basis
        with context.phase("prepare"):
            found = terms.find_terms(species, context)
            form, ansatz = self._choose(species, found)
        if ansatz and form == TWO_SIDED:
            with context.phase("expand"):
                expansion, lines = expand(ansatz, context), ansatz.geometry.differences
            staging = self._staged(ansatz.geometry)
            context.routes.append(TWO_SIDED + ", diagonal apart" * (not ansatz.keeps_diagonal))
            del ansatz, found
            two_sided.add(staging, expansion, lines, self.comm, context)
            return
        self.restore()
        if ansatz:
            tables = fallback.routes(
                terms.sizes(species, found), basis, context.columns.ranks
            ).tables
            context.routes.append(f"{ONE_SIDED} + {'tables' if tables else 'types'}")
            add_spherical(self.H, self.S, species, self.grid if tables else None, context)
            with context.phase("dense"):
                one_sided.add(self.H, ansatz, context)
        else:
            fallback.add_terms(self.H, self.S, species, found, self.grid, basis, context)

    def _choose(self, species: Species, found: list[terms.Term]) -> tuple[str, Ansatz | None]:
        """The cheap questions first: a small problem should not pay for the others."""
        if self.choice.is_trifling(len(species.atoms), species.lnonsph):
            return "", None
        sizes = terms.sizes(species, found)
        if not self._agreed(self.choice.forms(sizes)) or not self.geometry:
            return "", None
        ansatz = Ansatz(species, found, self.geometry)
        forms = self.choice.forms(sizes, Shape.of(self.geometry))
        accurate = (form for form in forms if ansatz.is_accurate(two_sided=form == TWO_SIDED))
        form = self._agreed(next(accurate, ""))
        return form, ansatz if form else None

    def _staged(self, geometry: Geometry) -> Staging:
        if self.staging is None:
            self.staging = new_staging(self.H, self.S, geometry.lines.points)
            if self.context.routes:
                with self.context.phase("reorder"):
                    rearrange(self.staging, self.context, restore=False)
        return self.staging

    def restore(self) -> None:
        """Puts H and S into the problem's order, if they are not."""
        if self.staging:
            with self.context.phase("reorder"):
                rearrange(self.staging, self.context, restore=True)
            self.staging = None
