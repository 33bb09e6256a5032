"""One species, made ready for the sums and the evaluation."""

from typing import NamedTuple

import numpy as np

from hsdla.kernels.context import Context
from hsdla.kernels.steps.species import Species, summed_over_m
from hsdla.lapw.arrays import Reals
from hsdla.variants.polynomial.ansatz import Ansatz
from hsdla.variants.polynomial.two_sided import evaluation, sums
from hsdla.variants.polynomial.two_sided.coefficients import coefficients
from hsdla.variants.polynomial.two_sided.element import LEGENDRE_SCALE
from hsdla.variants.polynomial.two_sided.layers import find_layers
from hsdla.variants.polynomial.two_sided.layout import Layout, layout, part_degrees


class Expansion(NamedTuple):
    layout: Layout
    summands: sums.Summands
    points: evaluation.Points


def expand(ansatz: Ansatz, context: Context) -> Expansion:
    species, geometry, waves = ansatz.species, ansatz.geometry, ansatz.species.waves
    first_l = species.lnonsph + 1 if ansatz.keeps_diagonal else 0
    is_real, tables = all(term.real_potential for term in ansatz.terms), _tables(species, first_l)
    rows = layout(species.lnonsph, is_real, tables.shape[1])
    layers = find_layers(species, ansatz.terms, geometry.cell)
    taken_out = species.hamiltonian() * (first_l == 0)
    P = coefficients(layers, ansatz.p, taken_out, tables, rows, is_real, context)
    reach, top = geometry.differences.reach.max(), max(part_degrees(species.lnonsph))
    fields = np.hstack([waves[:, :3], ansatz.x[:, 2:], ansatz.g, waves[:, 3:]])
    return Expansion(
        rows,
        sums.summands(P, layers, geometry.steps * ansatz.radius / 2, reach, top),
        evaluation.points(geometry.lines, fields, ansatz.x, species.lmax + 1, first_l),
    )


def _tables(species: Species, first_l: int) -> Reals:
    """For each type, the three numbers of each symmetric 2×2 block: of S, and of H from first_l."""
    scale = LEGENDRE_SCALE[: species.lmax + 1, None, None]
    overlap, hamiltonian = (
        scale * summed_over_m(blocks) for blocks in (species.overlap(), species.hamiltonian())
    )
    blocks = np.hstack([overlap, hamiltonian[:, first_l:]])
    return blocks[:, :, [0, 0, 1], [0, 1, 1]].reshape(len(blocks), -1)
