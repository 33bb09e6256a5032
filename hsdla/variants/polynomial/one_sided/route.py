"""The route itself: a few atoms at a time, and a strip of columns to a task."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hsdla.kernels.context import Context, slices
from hsdla.kernels.jit import compiled
from hsdla.kernels.simd import STRIP, VECTOR, aligned_zeros
from hsdla.kernels.steps.terms import Term, one_per_atom, real_basis
from hsdla.kernels.tile import TILE_COLUMNS
from hsdla.kernels.trigonometry import cosine_and_sine
from hsdla.lapw.arrays import Complexes, Integers, Reals
from hsdla.variants.polynomial.ansatz import Ansatz
from hsdla.variants.polynomial.horner import ROW, TOGETHER, Runs, contractions
from hsdla.variants.polynomial.one_sided import columns, rows

# Their coefficients along four lines should stay in the L1 cache.
ATOMS_PER_PASS = max(24 // VECTOR, 4)


class Scratch(NamedTuple):
    panel: Reals
    W: Reals
    w: Reals
    for_rows: rows.Scratch


def add(H: Complexes, ansatz: Ansatz, context: Context) -> None:
    atoms, beta = one_per_atom(ansatz.terms), real_basis(ansatz.species)
    passes = -(-len(atoms) // ATOMS_PER_PASS)
    for part in slices(len(atoms), -(-len(atoms) // passes)):
        _add_atoms(H, ansatz, beta, atoms[part], context)


@cache
def _contractions(lnonsph: int, atoms: int) -> tuple[Runs, Runs]:
    order = columns.coefficient_order(lnonsph)
    return contractions(
        (2 * atom + i, a1, a2, a3) for atom in range(atoms) for i, a1, a2, a3 in order
    )[:2]


def _add_atoms(
    H: Complexes, ansatz: Ansatz, beta: Reals, atoms: list[Term], context: Context
) -> None:
    lnonsph, g = ansatz.species.lnonsph, ansatz.species.problem.g
    is_real = all(atom.real_potential for atom in atoms)
    transform = columns.transform(beta, [atom.matrix for atom in atoms], ansatz.p, lnonsph, is_real)
    phases = _phases(g, np.vstack([atom.positions for atom in atoms]))
    fields, runs = np.hstack([ansatz.x, ansatz.g]), _contractions(lnonsph, len(atoms))
    basis = rows.Rows(ansatz.geometry.lines, fields, phases, *runs, lnonsph)
    context.each(
        slices(context.columns.count, STRIP),
        lambda part, scratch: _add_strip(
            H, part.start, context.columns.indices[part], transform, basis, scratch
        ),
        lambda: _new_scratch(transform, basis),
    )


@compiled
def _phases(g: Integers, positions: Reals) -> Complexes:
    phases = np.empty((len(g), len(positions)), np.complex128)
    for t in range(len(g)):
        for atom, x in enumerate(positions):
            cos, sin = cosine_and_sine(g[t, 0] * x[0] + g[t, 1] * x[1] + g[t, 2] * x[2])
            phases[t, atom] = complex(cos, sin)
    return phases


def _new_scratch(transform: columns.Transform, basis: rows.Rows) -> Scratch:
    (atoms, _, groups, n, _), lines, n_g = transform.matrices.shape, basis.lines, len(basis.fields)
    return Scratch(
        panel=aligned_zeros(n + 2, STRIP),
        W=aligned_zeros(groups * TILE_COLUMNS, 2, STRIP),
        w=aligned_zeros(STRIP // VECTOR, atoms, len(transform.starts) - 1, ROW),
        for_rows=rows.Scratch(
            wanted=np.zeros(n_g + 1, np.int64),
            line_starts=np.zeros(len(lines.low) + TOGETHER + 1, np.int64),
            plane_starts=np.zeros(len(lines.number) + TOGETHER + 1, np.int64),
            planes=aligned_zeros(TOGETHER, len(basis.by_plane.counts), ROW),
            lines=aligned_zeros(TOGETHER, len(basis.by_line.counts), ROW),
            elements=aligned_zeros(n_g, ROW),
        ),
    )


@compiled
def _add_strip(
    H: Complexes,
    first_local: int,
    own: Integers,
    transform: columns.Transform,
    basis: rows.Rows,
    scratch: Scratch,
) -> None:
    columns.fill_coefficients(own, transform, basis.phases, scratch.panel, scratch.W, scratch.w)
    for lane in range(0, len(own), VECTOR):
        w = scratch.w[lane // VECTOR]
        rows.add_columns(
            H, first_local + lane, own[lane : lane + VECTOR], w, basis, scratch.for_rows
        )
