"""What the two-sided form costs, in time and in memory."""

from dataclasses import dataclass
from functools import cache
from math import comb

from hsdla.kernels.columns import Columns
from hsdla.kernels.simd import VECTOR
from hsdla.kernels.work import Work, combined
from hsdla.lapw.sizes import SpeciesSizes
from hsdla.variants.polynomial.horner import TOGETHER
from hsdla.variants.polynomial.shape import Shape
from hsdla.variants.polynomial.two_sided.delivery import LETTER
from hsdla.variants.polynomial.two_sided.element import PHI, TABLES_PER_L
from hsdla.variants.polynomial.two_sided.layout import PANEL_ROWS, panel_degrees, part_degrees
from hsdla.variants.polynomial.two_sided.sums import STEPS_PER_TILE
from hsdla.variants.polynomial.two_sided.tasks import MOST_ELEMENTS_TO_SEND, MOST_LINES, SUMS_BYTES

# For the T' and the coefficients of the atoms in one pass. A larger species takes several.
PASS_BYTES = 316 * 2**20

# Fitted: each kernel's rate over the micro-kernel's.
GEMM_EFFICIENCY = 0.9
CONTRACTION_EFFICIENCY = 0.45
EVALUATION_EFFICIENCY = 0.5
EXPANSION_EFFICIENCY = 0.07
# Fitted, in FLOPs of the micro-kernel: what takes time without arithmetic.
PER_SPECIES = 2e8
PER_ELEMENT_DELIVERED = 900
PER_ELEMENT_POSTED = 500
PER_SUM_SPREAD = 110
# Multiply-adds on the way from T' to one coefficient.
PER_COEFFICIENT = 30


@dataclass(frozen=True)
class Counts:
    """How many coefficients a layer has at first, and how many are left after each contraction."""

    coefficients: int
    in_plane: int
    in_line: int
    rows: int


@cache
def _counts(lnonsph: int, lmax: int, real_potential: bool) -> Counts:
    tables = TABLES_PER_L * (2 * lmax + 1 - lnonsph)
    degrees = panel_degrees(lnonsph, real_potential, tables).tolist()
    return Counts(*(PANEL_ROWS * sum(comb(d + n, n) for d in degrees) for n in (3, 2, 1, 0)))


def counts(species: SpeciesSizes) -> Counts:
    return _counts(species.lnonsph, species.lmax, species.real_potential)


def passes(species: SpeciesSizes, n_g: int) -> int:
    matrices = 16 * species.n_dense**2 * species.terms
    return min(
        -(-(species.layers * _bytes_per_layer(species, n_g) + matrices) // PASS_BYTES),
        species.atoms,
    )


def work(species: SpeciesSizes, shape: Shape, columns: Columns, sharing: int) -> dict[str, Work]:
    """On one rank, if `sharing` of them divide the tasks."""
    count = passes(species, columns.n_g)
    layers = -(-species.layers // count)
    coefficients = counts(species).coefficients * layers
    expanding = 2 * PER_COEFFICIENT * coefficients
    each = {
        "expand": _timed(
            expanding, expanding / EXPANSION_EFFICIENCY + PER_SPECIES, 16 * coefficients
        ),
        "sums": _sums(counts(species), layers, shape, sharing),
        "evaluate": _evaluation(species, shape, columns.ranks, sharing),
    }
    return {phase: combined([work] * count) for phase, work in each.items()}


def _timed(flops: float, duration: float, traffic: float, sharing: int = 1) -> Work:
    return Work(flops / sharing, "tile", flops / duration, traffic / sharing)


def _sums(sizes: Counts, layers: int, shape: Shape, sharing: int) -> Work:
    tasks = shape.q_lines / MOST_LINES + shape.planes / 2
    products = 8 * sizes.in_line * layers * shape.q_steps
    padding = 4 * sizes.in_line * layers * shape.q_lines * (STEPS_PER_TILE - 1)
    contracting = layers * (
        3 * sizes.coefficients * tasks + (4 * sizes.in_plane + 2 * sizes.in_line) * shape.q_lines
    )
    duration = (products + padding) / GEMM_EFFICIENCY + contracting / CONTRACTION_EFFICIENCY
    duration += PER_SUM_SPREAD * 2 * sizes.rows * shape.q_steps
    traffic = 8 * sizes.coefficients * layers * tasks + 32 * sizes.rows * shape.q_steps
    return _timed(products + contracting, duration, traffic, sharing)


def _evaluation(species: SpeciesSizes, shape: Shape, ranks: int, sharing: int) -> Work:
    degrees, run = part_degrees(species.lnonsph), shape.run
    spherical = 22 * (species.lmax + 1) + 14 * (species.lmax - species.lnonsph)
    per_element = 4 * sum(degrees) + spherical + 30
    per_line_pair = 4 * sum(comb(degree + 2, 2) for degree in degrees)
    per_plane_pair = 4 * counts(species).rows
    # A pair of lines has 2 run − 1 values of q_3, and a pair of planes about run pairs of lines.
    shared = (per_line_pair + 2 * per_plane_pair / run) * (2 * run - 1) / run**2
    flops = (per_element + shared) * shape.elements
    idle_lanes = (per_element + shared / 2) * (VECTOR - 1) / run * shape.elements
    moving = (PER_ELEMENT_DELIVERED + PER_ELEMENT_POSTED * (ranks > 1)) * shape.elements
    duration = (flops + idle_lanes) / EVALUATION_EFFICIENCY + moving
    return _timed(flops, duration, 256 * shape.elements, sharing)


def _bytes_per_layer(species: SpeciesSizes, n_g: int) -> int:
    """Its coefficients and its factors of the GEMM."""
    steps = round(1.5 * Shape.of_ball(n_g).run) + STEPS_PER_TILE
    return 8 * counts(species).coefficients + 16 * steps * (2 * species.lnonsph + 3)


def memory(species: SpeciesSizes, columns: Columns, threads: int) -> int:
    n_g, shape = columns.n_g, Shape.of_ball(columns.n_g)
    line = 16 * counts(species).rows * round(3 * shape.run + VECTOR)
    lines = max(min(MOST_LINES, SUMS_BYTES // line, shape.q_lines // (4 * threads)), 1)
    letters = min(shape.elements, max(MOST_ELEMENTS_TO_SEND, n_g * shape.run))
    results = 32 * TOGETHER * 1.5 * n_g / shape.planes * (1.5 * shape.run + VECTOR)
    per_thread = lines * line + results + 32 * LETTER * letters * (1 - 1 / columns.ranks)
    points = 8 * n_g * (2 * (PHI + 2 * species.lmax + 2) + 8)
    count = passes(species, n_g)
    matrices = 16 * species.n_dense**2 * -(-species.terms // count)
    layers = -(-species.layers // count) * _bytes_per_layer(species, n_g)
    # The T' are freed before the threads get their buffers.
    return round(layers + points + max(matrices, threads * per_thread))
