"""Which form is expected to be fastest for a species. Whether it keeps its digits shows later."""

from dataclasses import dataclass

from hsdla.kernels.columns import Columns
from hsdla.lapw.sizes import BasisSizes, SpeciesSizes
from hsdla.variants.polynomial.one_sided import cost as one_sided_cost
from hsdla.variants.polynomial.shape import Shape
from hsdla.variants.polynomial.two_sided import cost as two_sided_cost
from hsdla.variants.structure_factor import StructureFactor

ONE_SIDED, TWO_SIDED = FORMS = ("one-sided", "two-sided")
MOST_LNONSPH = 12
# A close call goes to structure-factor.
MARGIN = 1.1
# In multiply-adds of the route `atoms`. Below this, no form repays its preparation.
LEAST_WORK = 1e8


@dataclass(frozen=True)
class Choice:
    """The same on every rank. `sharing` is the number of ranks that would exchange elements."""

    dense: str
    fallback: StructureFactor
    basis: BasisSizes
    ranks: int
    sharing: int

    def is_trifling(self, species_atoms: int, lnonsph: int) -> bool:
        work = 2 * species_atoms * (lnonsph + 1) ** 2 * self.basis.n_g**2
        return self.dense not in FORMS and work < LEAST_WORK

    def forms(self, species: SpeciesSizes, shape: Shape | None = None) -> list[str]:
        """Those that beat structure-factor, fastest first. Without `shape`, for a ball of G."""
        if species.lnonsph > MOST_LNONSPH or self.is_trifling(species.atoms, species.lnonsph):
            return []
        if self.dense != "auto":
            return [self.dense] if self.dense in FORMS else []
        shape, columns = (
            shape or Shape.of_ball(self.basis.n_g),
            Columns.share(self.basis.n_g, self.ranks),
        )
        spherical, dense = self.fallback.durations(species, self.basis, columns)
        durations = {
            ONE_SIDED: spherical + MARGIN * one_sided_cost.work(species, shape, columns).duration
        }
        if self.fallback.spherical == "auto":
            phases = two_sided_cost.work(species, shape, columns, self.sharing).values()
            durations[TWO_SIDED] = MARGIN * sum(work.duration for work in phases)
        return sorted(
            (f for f in durations if durations[f] < spherical + dense), key=durations.__getitem__
        )
