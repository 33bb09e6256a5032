"""One species' β as polynomials, and how many digits each form of them would lose."""

from functools import cached_property

import numpy as np

from hsdla.kernels.steps.species import Species
from hsdla.kernels.steps.terms import Term
from hsdla.variants.polynomial import basis
from hsdla.variants.polynomial.accuracy import LARGEST_ONE_SIDED, LARGEST_TWO_SIDED, Sample
from hsdla.variants.polynomial.geometry import Geometry


class Ansatz:
    def __init__(self, species: Species, terms: list[Term], geometry: Geometry) -> None:
        self.species, self.terms, self.geometry = species, terms, geometry
        self.radius = species.types[0].radius
        self.x = self.radius * geometry.K
        self.p = basis.polynomials(species, geometry.frame)
        self.g = basis.radial_functions(species, np.linalg.norm(self.x, axis=1))
        self.sample = Sample([term.matrix for term in terms], self.p, self.x, self.g)

    @cached_property
    def keeps_diagonal(self) -> bool:
        """The spherical diagonal is most of T', and the error grows with T'. Where that matters,
        the two-sided form leaves it out, and adds it from tables like the overlap."""
        return self.sample.two_sided_error() <= LARGEST_TWO_SIDED

    def is_accurate(self, *, two_sided: bool) -> bool:
        if not two_sided:
            return self.sample.one_sided_error() <= LARGEST_ONE_SIDED
        return self.keeps_diagonal or self.error_without_diagonal() <= LARGEST_TWO_SIDED

    def error_without_diagonal(self) -> float:
        types = self.species.local_type[[term.atoms[0] for term in self.terms]]
        return self.sample.two_sided_error(self.species.hamiltonian()[types])
