"""Atoms with the same radius and cutoffs. They share the plane waves' boundary values φ.

In that basis an atom's spherical part is a symmetric 2×2 matrix per l.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from hsdla.lapw.arrays import Integers, Reals
from hsdla.lapw.bessel import boundary_values
from hsdla.lapw.matching import matching_matrices, nearest_images
from hsdla.lapw.problem import AtomType, Problem
from hsdla.lapw.sizes import group_species
from hsdla.lapw.tmatrix import spherical_hamiltonian, spherical_overlap


class Species:
    """`atoms` are ordered by type; `local_type` gives each one's place in `types`."""

    def __init__(self, problem: Problem, atoms: Integers) -> None:
        self.problem, self.atoms = problem, atoms
        used, self.local_type = np.unique(problem.type_index[atoms], return_inverse=True)
        self.types = [problem.types[index] for index in used]
        self.lmax, self.lnonsph = self.types[0].lmax, self.types[0].lnonsph
        self.positions = nearest_images(problem)[atoms]

    @cached_property
    def matching(self) -> Reals:
        """M[type, l]."""
        volume = self.problem.volume
        return np.array([matching_matrices(kind, volume) for kind in self.types])

    @cached_property
    def waves(self) -> Reals:
        """For each t: the unit vector K̂, then φ_0,l and φ_1,l for each l."""
        K = self.problem.wave_vectors()
        lengths = np.sqrt((K**2).sum(axis=1))
        directions = K / np.where(lengths > 0, lengths, 1)[:, None]
        phi = boundary_values(self.lmax, lengths, self.types[0].radius)
        return np.hstack([directions, phi.reshape(len(K), -1)])

    def overlap(self) -> Reals:
        """[type, l, p', p]."""
        return self._transformed(spherical_overlap)

    def hamiltonian(self) -> Reals:
        """[type, l, p', p]."""
        return self._transformed(spherical_hamiltonian)

    def _transformed(self, part: Callable[[AtomType], Reals]) -> Reals:
        blocks = np.array([part(kind) for kind in self.types])
        return self.matching.swapaxes(2, 3) @ blocks @ self.matching


def find_species(problem: Problem) -> Iterator[Species]:
    """One at a time, because each holds arrays of length N_G."""
    for atoms in group_species(problem.types, problem.type_index):
        yield Species(problem, atoms)


def summed_over_m(blocks: Reals) -> Reals:
    """Times (2l + 1)/4π, the addition theorem's factor before P_l."""
    return blocks * ((2 * np.arange(blocks.shape[1]) + 1) / (4 * np.pi))[:, None, None]
