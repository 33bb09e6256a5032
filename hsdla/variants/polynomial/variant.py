"""The variant, and what it costs."""

from dataclasses import dataclass, replace
from typing import Literal, cast

from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context
from hsdla.kernels.steps import terms
from hsdla.kernels.steps.species import find_species
from hsdla.kernels.work import Work, combined
from hsdla.lapw.differences import DifferenceGrid
from hsdla.lapw.problem import Problem
from hsdla.lapw.sizes import BasisSizes, Sizes, SpeciesSizes
from hsdla.variants.base import Matrices, Variant, truncated
from hsdla.variants.polynomial.assembly import Assembly
from hsdla.variants.polynomial.choice import FORMS, ONE_SIDED, TWO_SIDED, Choice
from hsdla.variants.polynomial.geometry import find_geometry
from hsdla.variants.polynomial.one_sided import cost as one_sided_cost
from hsdla.variants.polynomial.shape import Shape
from hsdla.variants.polynomial.two_sided import cost as two_sided_cost
from hsdla.variants.polynomial.two_sided import route as two_sided
from hsdla.variants.structure_factor import StructureFactor
from hsdla.variants.structure_factor.variant import DenseRoute


@dataclass(frozen=True)
class Polynomial(Variant):
    """That basis as polynomials on the grid of G: the least arithmetic, and the default."""

    spherical: Literal["auto", "types", "tables"] = "auto"
    dense: Literal["auto", "two-sided", "one-sided", "atoms", "merged", "summed"] = "auto"
    exchange: bool = True

    @property
    def fallback(self) -> StructureFactor:
        return StructureFactor(
            self.spherical, "auto" if self.dense in FORMS else cast(DenseRoute, self.dense)
        )

    def _choice(self, basis: BasisSizes, ranks: int, *, can_exchange: bool = True) -> Choice:
        sharing = ranks if self.exchange and can_exchange else 1
        return Choice(self.dense, self.fallback, basis, ranks, sharing)

    def build(self, problem: Problem, context: Context) -> Matrices:
        with context.phase("prepare"):
            grid = DifferenceGrid(problem.g)
            basis = BasisSizes.estimated(problem.n_g, grid.compact_size)
            choice = self._choice(
                basis, context.columns.ranks, can_exchange=context.comm is not None
            )
        assembly = Assembly(problem, grid, choice, context)
        for species in find_species(problem):
            assembly.add(species)
        assembly.restore()
        return assembly.H, assembly.S

    def warm_up(self, problem: Problem, threads: int) -> None:
        self.fallback.warm_up(problem, threads)
        # With l = 0 alone every form is accurate, and is taken.
        kind = problem.types[0]
        blocks = {name: getattr(kind, name)[:1, :1] for name in ("t_aa", "t_ab", "t_bb")}
        small = replace(
            truncated(problem),
            types=(replace(kind, **blocks, orbitals=None),),
            type_index=0 * problem.type_index,
        )
        for form in ("one-sided", "two-sided"):
            Polynomial(dense=form).run(small, threads)
        if geometry := find_geometry(small):
            two_sided.compile_the_rest(geometry)

    def sizes(self, problem: Problem) -> Sizes:
        return self.fallback.sizes(problem)

    def work(self, sizes: Sizes, columns: Columns) -> dict[str, Work]:
        shape, choice, parts = (
            Shape.of_ball(sizes.n_g),
            self._choice(sizes.basis, columns.ranks),
            [],
        )
        for species, form in self._planned(sizes, columns):
            own = self.fallback.work(replace(sizes, species=(species,)), columns)
            if form == ONE_SIDED:
                own["dense"] = one_sided_cost.work(species, shape, columns)
            elif form == TWO_SIDED:
                own = {"prepare": own["prepare"]}
                own |= two_sided_cost.work(species, shape, columns, choice.sharing)
            parts.append(own)
        phases = dict.fromkeys(phase for part in parts for phase in part)
        return {
            phase: combined([part[phase] for part in parts if phase in part]) for phase in phases
        }

    def memory(self, sizes: Sizes, columns: Columns, threads: int) -> int:
        peaks, matrices = [], 2 * columns.matrix_bytes
        for species, form in self._planned(sizes, columns):
            if form == TWO_SIDED:
                peaks.append(matrices + two_sided_cost.memory(species, columns, threads))
                continue
            peaks.append(self.fallback.memory(replace(sizes, species=(species,)), columns, threads))
            if form == ONE_SIDED:
                own = one_sided_cost.memory(species, sizes.n_g, threads)
                peaks.append(matrices + terms.memory(species, sizes.n_g) + own)
        return max(peaks)

    def _planned(self, sizes: Sizes, columns: Columns) -> list[tuple[SpeciesSizes, str]]:
        """Each species with its form, if it has one, supposing that this keeps its digits."""
        choice = self._choice(sizes.basis, columns.ranks)
        return [(species, next(iter(choice.forms(species)), "")) for species in sizes.species]
