"""The interstitial part, from two tables over q = G_t' − G_t:

S += Θ(q)        H += (VΘ)(q) + ¼ (K'² + K²) Θ(q)
Θ(q) = δ_q0 − Σ_a (4πR³/Ω) j_1(|q|R)/(|q|R) exp(−2πi q·x_a)
"""

import numpy as np

from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context, slices
from hsdla.kernels.jit import compiled
from hsdla.kernels.packing import axis_phases
from hsdla.kernels.work import Work
from hsdla.lapw.arrays import Complexes, Integers, Reals
from hsdla.lapw.basis import reciprocal
from hsdla.lapw.bessel import fill_bessel
from hsdla.lapw.differences import DifferenceGrid
from hsdla.lapw.matching import nearest_images
from hsdla.lapw.problem import Problem
from hsdla.lapw.sizes import Sizes

COLUMNS_PER_TASK = 16
# Fitted, in FLOPs of the micro-kernel: an element's look-up, and a table entry per radius.
PER_ELEMENT, PER_ENTRY = 330, 5000

Spheres = list[tuple[float, Reals]]


def work(sizes: Sizes, columns: Columns) -> Work:
    flops = 10 * columns.elements + 8 * sizes.n_atoms * sizes.basis.box
    waiting = PER_ELEMENT * columns.elements + PER_ENTRY * len(sizes.species) * sizes.basis.box
    return Work(flops, "tile", flops / (flops + waiting), 64 * columns.elements)


def memory(sizes: Sizes) -> int:
    return 32 * sizes.basis.box


def add(H: Complexes, S: Complexes, problem: Problem, context: Context) -> None:
    radii = np.array([kind.radius for kind in problem.types])[problem.type_index]
    spheres = [(float(R), nearest_images(problem)[radii == R]) for R in np.unique(radii)]
    quarters = (problem.wave_vectors() ** 2).sum(axis=1) / 4
    grid, columns = DifferenceGrid(problem.g), context.columns.indices
    if grid.compact_size:
        table = _table(problem, spheres, grid, context)
        context.each(
            slices(len(columns), COLUMNS_PER_TASK),
            lambda part: _add(H, S, part.start, columns[part], table, grid.code, quarters),
        )
        return

    def add_column(local: int) -> None:
        t = columns[local]
        q = problem.g[t:] - problem.g[t]
        factors = [np.exp(-2j * np.pi * (q @ x.T)).sum(axis=1) for _, x in spheres]
        theta = _step_function(problem, spheres, q, factors)
        potential = problem.interstitial.at(q) if problem.interstitial else 0
        S[t : problem.n_g, local] += theta
        H[t : problem.n_g, local] += potential + (quarters[t:] + quarters[t]) * theta

    context.each(range(len(columns)), add_column)


def _table(problem: Problem, spheres: Spheres, grid: DifferenceGrid, context: Context) -> Complexes:
    """[q, Θ or VΘ] on the grid, plane by plane."""
    table, (_, width, length) = np.zeros((grid.size, 2), complex), grid.shape
    phases = [axis_phases(-x[:, grid.axes], -grid.reach, grid.reach) for _, x in spheres]
    across = np.indices((1, width, length)).reshape(3, -1).T - grid.reach

    def fill(plane: int) -> None:
        q = (across + [plane, 0, 0])[:, np.argsort(grid.axes)]
        factors = [((x[plane] * y[:width]) @ z[:length].T).ravel() for x, y, z in phases]
        table[plane * len(q) : (plane + 1) * len(q), 0] = _step_function(
            problem, spheres, q, factors
        )

    context.each(range(grid.shape[0]), fill)
    if problem.interstitial:
        q = problem.interstitial.q[:, grid.axes]
        inside = (np.abs(q) <= grid.reach).all(axis=1)
        places = np.asarray(q[inside] @ [width * length, length, 1] + grid.centre, int)
        table[places, 1] = problem.interstitial.potential[inside]
    return table


def _step_function(
    problem: Problem, spheres: Spheres, q: Integers, factors: list[Complexes]
) -> Complexes:
    """`factors` are the structure factors of the spheres of each radius."""
    lengths = np.linalg.norm(q @ reciprocal(problem.lattice), axis=1)
    theta = (lengths == 0).astype(complex)
    for (radius, _), factor in zip(spheres, factors, strict=True):
        theta -= 4 * np.pi * radius**3 / problem.volume * _sphere_shape(radius * lengths) * factor
    return theta


@compiled
def _sphere_shape(x: Reals) -> Reals:
    """j_1(x)/x."""
    shape, j = np.full(len(x), 1 / 3), np.empty(2)
    for i in range(len(x)):
        if x[i] > 0:
            fill_bessel(1, x[i], j)
            shape[i] = j[1] / x[i]
    return shape


@compiled
def _add(
    H: Complexes,
    S: Complexes,
    first_local: int,
    columns: Integers,
    table: Complexes,
    code: Integers,
    quarters: Reals,
) -> None:
    for j, t in enumerate(columns):
        h, s, origin = H[t:, first_local + j], S[t:, first_local + j], len(table) // 2 - code[t]
        codes, kinetic = code[t:], quarters[t:]
        for i in range(len(codes)):
            place, energy = np.uint64(origin + codes[i]), kinetic[i] + quarters[t]
            theta = table[place, 0]
            s[i] += theta
            h[i] += table[place, 1] + complex(energy * theta.real, energy * theta.imag)
