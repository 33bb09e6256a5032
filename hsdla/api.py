"""The public functions that make a problem and build its matrices."""

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hsdla.errors import InputError, whole_number
from hsdla.harness.check import TOLERANCE, Checker
from hsdla.kernels.columns import Columns
from hsdla.kernels.context import slices
from hsdla.lapw.arrays import Complexes
from hsdla.lapw.problem import Problem
from hsdla.lapw.sizes import Sizes
from hsdla.machine import resources
from hsdla.systems import open_system
from hsdla.systems.system import Settings
from hsdla.units import format_bytes
from hsdla.variants import FASTEST, make_variant
from hsdla.variants.base import Variant

MAX_THREADS = 4096


def load(
    system: str | os.PathLike[str],
    kmax: float | None = None,
    *,
    k: Sequence[float] | None = None,
    k_index: int | None = None,
    lmax: int | None = None,
    lnonsph: int | None = None,
    displace: float | None = None,
    supercell: Sequence[int] | None = None,
    spin: int | None = None,
) -> Problem:
    """The problem for a built-in name, a FLEUR folder or dump, an inp.xml or a structure file.

    `kmax` (1/bohr) and `k` (fractional) make a new basis; `k_index` picks one of the file's
    k-points, counted from 0. `lmax` and `lnonsph` apply to every type. `displace` moves each
    atom by that many bohr, and `supercell` repeats the cell along its three vectors.
    `spin` is 1 or 2, as FLEUR counts.
    """
    settings = Settings(kmax, k, k_index, lmax, lnonsph, displace, supercell, spin)
    return open_system(system, settings).problem()


def build(
    problem: Problem,
    variant: str | None = None,
    threads: int | None = None,
    *,
    lower: bool = False,
    whole: bool = False,
    **options: object,
) -> tuple[Complexes, Complexes]:
    """H and S as Hermitian complex128 arrays, or with `lower` zero above the diagonal.

    They are the muffin-tin part; `whole` adds the interstitial part and the local orbitals.
    By default the fastest variant runs on every usable core. Further keywords are options of
    the variant, such as `backup=False` for "hsdla".
    """
    algorithm = make_variant(FASTEST if variant is None else variant, options, whole)
    threads = len(resources.physical_cores()) if threads is None else threads
    check_problem(problem)
    H, S = build_columns(problem, algorithm, threads, Columns.whole(problem.n_g))
    if not lower:
        _mirror(H)
        _mirror(S)
    return H, S


def flops(
    problem: Problem, variant: str | None = None, *, whole: bool = False, **options: object
) -> float:
    """The floating-point operations that `build` performs with this variant."""
    algorithm = make_variant(FASTEST if variant is None else variant, options, whole)
    check_problem(problem)
    return algorithm.flops(algorithm.sizes(problem))


def residual(problem: Problem, H: ArrayLike, S: ArrayLike, *, whole: bool | None = None) -> float:
    """The larger relative error of H·V and S·V for random V, against a matrix-free reference.

    Each matrix is Hermitian, or zero above the diagonal. The harness accepts up to 1e-11. `whole`
    says which matrices they should be; by default that follows from their order, and without
    local orbitals the better fit counts.
    """
    check_problem(problem)
    try:
        matrices = [np.asarray(matrix) for matrix in (H, S)]
    except ValueError:
        raise InputError("H and S must be rectangular arrays") from None
    orders = {False: problem.n_g, True: problem.n_g + problem.n_lo}
    orders = orders if whole is None else {bool(whole): orders[bool(whole)]}
    if any(matrix.dtype.kind not in "iufc" for matrix in matrices):
        raise InputError("H and S must be arrays of numbers")
    fitting = [key for key, n in orders.items() if all(m.shape == (n, n) for m in matrices)]
    if not fitting:
        wanted = " or ".join(dict.fromkeys(f"({n}, {n})" for n in orders.values()))
        shapes = " and ".join(str(matrix.shape) for matrix in matrices)
        raise InputError(f"H and S have the shapes {shapes}, expected {wanted}")
    columns, best = Columns.whole(problem.n_g), np.inf
    for key in fitting:
        if best > TOLERANCE:
            best = min(best, Checker(problem, key).residual(matrices[0], matrices[1], columns))
    return best


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a hsdla.Problem, not {type(problem).__name__}: see hsdla.load")


def build_columns(
    problem: Problem, algorithm: Variant, threads: int, columns: Columns, comm: object = None
) -> tuple[Complexes, Complexes]:
    threads = whole_number("threads", threads, 1, MAX_THREADS)
    # Small problems skip the check, which would be a visible part of their time.
    if problem.n_g * max(problem.n_g, 100 * problem.n_atoms) > 2**23:
        # Whether T^AA is definite has no bearing on memory.
        definite = [True] * len(problem.types)
        sizes = Sizes.of(
            problem.g,
            problem.types,
            problem.type_index,
            problem.positions,
            problem.rotations,
            definite,
        )
        need, available = algorithm.memory(sizes, columns, threads), resources.available_memory()
        if need > available:
            raise InputError(
                f"this build needs {format_bytes(need)} of memory, "
                f"and {format_bytes(available)} is available"
            )
    return algorithm.run(problem, threads, columns, comm)[:2]


def _mirror(matrix: Complexes) -> None:
    """Fill the upper triangle, a block of columns at a time to need no second matrix."""
    for block in slices(len(matrix), 64):
        corner = matrix[block, block]
        corner += np.tril(corner, -1).conj().T
        np.fill_diagonal(corner, corner.diagonal().real)
        np.conjugate(matrix[block.stop :, block].T, out=matrix[block, block.stop :])
