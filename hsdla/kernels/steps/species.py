"""Atoms with the same radius and cutoffs. They share the plane waves' boundary values φ.

In that basis an atom's spherical part is a symmetric 2×2 matrix per l.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hsdla.kernels.jit import compiled
from hsdla.lapw.arrays import Integers, Reals
from hsdla.lapw.bessel import fill_boundary_values
from hsdla.lapw.matching import matching_matrices, nearest_images
from hsdla.lapw.problem import Problem
from hsdla.lapw.sizes import SpeciesSizes, group_species, species_sizes
from hsdla.lapw.tmatrix import spherical_hamiltonian, spherical_overlap


class Species:
    """`atoms` are ordered by type; `local_type` gives each one's place in `types`."""

    def __init__(self, problem: Problem, atoms: Integers) -> None:
        self.problem, self.atoms = problem, atoms
        used, self.local_type = np.unique(problem.type_index[atoms], return_inverse=True)
        self.types = [problem.types[index] for index in used]
        self.lmax, self.lnonsph = self.types[0].lmax, self.types[0].lnonsph
        self.positions = nearest_images(problem)[atoms]
        self.matching = matching_matrices(self.types, problem.volume)

    @cached_property
    def waves(self) -> Reals:
        """For each t: the unit vector K̂, then φ_0,l and φ_1,l for each l."""
        return _waves(self.problem.wave_vectors(), self.lmax, self.types[0].radius)

    def sizes(self) -> SpeciesSizes:
        problem = self.problem
        sites = (problem.type_index, problem.positions, problem.rotations)
        return species_sizes(self.atoms, problem.types, *sites, [True] * len(problem.types))

    def overlap(self) -> Reals:
        """[type, l, p', p]."""
        return self._transformed(spherical_overlap(self.types))

    def hamiltonian(self) -> Reals:
        """[type, l, p', p]."""
        return self._transformed(spherical_hamiltonian(self.types))

    def _transformed(self, blocks: Reals) -> Reals:
        return self.matching.swapaxes(2, 3) @ blocks @ self.matching


@compiled
def _waves(K: Reals, lmax: int, radius: float) -> Reals:
    waves = np.zeros((len(K), 5 + 2 * lmax))
    j, phi = np.empty(lmax + 2), np.empty((lmax + 1, 2))
    for t in range(len(K)):
        length = np.sqrt(K[t, 0] ** 2 + K[t, 1] ** 2 + K[t, 2] ** 2)
        for axis in range(3 if length > 0 else 0):
            waves[t, axis] = K[t, axis] / length
        fill_boundary_values(lmax, length, radius, j, phi)
        for l in range(lmax + 1):
            waves[t, 3 + 2 * l], waves[t, 4 + 2 * l] = phi[l, 0], phi[l, 1]
    return waves


def find_species(problem: Problem) -> Iterator[Species]:
    """One at a time, because each holds arrays of length N_G."""
    for atoms in group_species(problem.types, problem.type_index):
        yield Species(problem, atoms)


def summed_over_m(blocks: Reals) -> Reals:
    """Times (2l + 1)/4π, the addition theorem's factor before P_l."""
    return blocks * ((2 * np.arange(blocks.shape[1]) + 1) / (4 * np.pi))[:, None, None]
