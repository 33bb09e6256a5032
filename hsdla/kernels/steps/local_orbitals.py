"""The rows of the local orbitals, which follow those of the plane waves.

An orbital is a u + b u̇ + c v with no value or slope at R. Let the columns of C hold the
coefficients of one atom's orbitals, and T and O act on (u, u̇, v). Then

    H[orbitals, t] = C^H T [A; B; 0][t]        H[orbitals, orbitals] = C^H T C

and S likewise with O. In the real basis β, the first is one GEMM for all atoms of a species.
"""

from functools import cache

import numpy as np
from scipy.linalg import block_diag

from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context, slices
from hsdla.kernels.steps.folding import change_of_basis
from hsdla.kernels.steps.species import Species, find_species
from hsdla.kernels.steps.terms import real_basis
from hsdla.kernels.work import Work
from hsdla.lapw.arrays import Complexes, Integers, Reals
from hsdla.lapw.attachment import amplitude, attached_vectors
from hsdla.lapw.harmonics import harmonics
from hsdla.lapw.orbital_blocks import orbital_blocks
from hsdla.lapw.orbitals import orbital_rows
from hsdla.lapw.problem import Problem, degrees
from hsdla.lapw.sizes import Sizes

COLUMNS_PER_TASK = 32
# Fitted: the GEMM's rate over the micro-kernel's, and in its FLOPs the preparation of one row.
EFFICIENCY, PER_ROW = 0.3, 1e7


def work(sizes: Sizes, columns: Columns) -> Work:
    flops = sum(s.n_lo * (8 * s.n_dense + 12) for s in sizes.species) * columns.count
    duration = flops / EFFICIENCY + PER_ROW * sizes.n_lo
    return Work(flops, "tile", flops / duration if flops else 1.0, 32 * sizes.n_lo * columns.count)


def memory(sizes: Sizes) -> int:
    return max(s.n_dense * (8 * sizes.n_g + 64 * s.n_lo) if s.n_lo else 0 for s in sizes.species)


def add(H: Complexes, S: Complexes, problem: Problem, columns: Columns, context: Context) -> None:
    """`columns` are this rank's of the whole matrices; the context's are those of plane waves."""
    counts = [orbital_rows(problem.types[i].orbital_degrees) for i in problem.type_index]
    tops = problem.n_g + np.cumsum([0, *counts])
    for species in find_species(problem):
        if any(kind.orbitals for kind in species.types):
            _add_species(
                H,
                S,
                species,
                [np.arange(tops[a], tops[a + 1]) for a in species.atoms],
                columns,
                context,
            )


def _add_species(
    H: Complexes,
    S: Complexes,
    species: Species,
    rows: list[Integers],
    columns: Columns,
    context: Context,
) -> None:
    problem, local = species.problem, columns.local_index()
    lmax = max(species.lnonsph, *(l for kind in species.types for l in kind.orbital_degrees))
    carriers, atoms = [i for i, own in enumerate(rows) if len(own)], _Atoms(species, lmax)
    with_waves = {}

    def add_atom(i: int) -> None:
        with_waves[i], among = atoms.blocks(i)
        own = local[rows[i]] >= 0
        for matrix, block in zip((H, S), np.tril(among), strict=True):
            matrix[np.ix_(rows[i], local[rows[i][own]])] = block[:, own]

    context.each(carriers, add_atom)
    W = np.ascontiguousarray(np.hstack([with_waves[i] for i in carriers]).swapaxes(1, 2)).view(
        float
    )
    beta, all_rows = real_basis(species, lmax), np.concatenate(rows)
    atom_of_row = np.repeat(np.arange(len(carriers)), [len(rows[i]) for i in carriers])

    def add_columns(part: slice) -> None:
        t = context.columns.indices[part]
        phases = np.exp(2j * np.pi * ((problem.g[t] + problem.k) @ species.positions[carriers].T))
        for matrix, block in zip((H, S), (beta[t] @ W).view(complex), strict=True):
            matrix[all_rows, part] = (block * phases[:, atom_of_row]).T

    context.each(slices(context.columns.count, COLUMNS_PER_TASK), add_columns)


class _Atoms:
    """What the atoms of a species share is worked out once."""

    def __init__(self, species: Species, lmax: int) -> None:
        self.species, self.lmax, self.K = species, lmax, species.problem.wave_vectors()
        self.scale = amplitude(species.types[0].radius, species.problem.volume)
        self.attached = cache(lambda l: attached_vectors(self.K, l, self.scale))
        self.of_type = cache(lambda index: orbital_blocks(species.types[index], lmax))
        self.of_frame = cache(lambda R: change_of_basis(lmax, np.frombuffer(R).reshape(3, 3)))

    def blocks(self, i: int) -> tuple[Complexes, Complexes]:
        """For H and for S: its orbitals' rows against β, and against each other."""
        species, index = self.species, self.species.local_type[i]
        rotation = species.problem.rotations[species.atoms[i]]
        angular = block_diag(
            *(
                self._angular(l, rotation, species.positions[i])
                for l in species.types[index].orbital_degrees
            )
        )
        with_waves, among = (angular.conj().T @ block for block in self.of_type(index))
        # [A; B] = phase · (M ⊗ U) β.
        turned = with_waves.reshape(2, len(angular), 2, -1) @ self.of_frame(rotation.tobytes())
        with_beta = np.einsum("mrqL,Lqp->mrpL", turned, species.matching[index, degrees(self.lmax)])
        return with_beta.reshape(with_waves.shape), among @ angular

    def _angular(self, l: int, rotation: Reals, position: Reals) -> Complexes:
        """[m, row]."""
        problem, t = self.species.problem, self.attached(l)
        phases = np.exp(2j * np.pi * ((problem.g[t] + problem.k) @ position))
        return self.scale * phases * harmonics(l, self.K[t] @ rotation.T)[:, l * l :].conj().T
