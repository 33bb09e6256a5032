"""Each variant against the matrix-free reference, and against FLEUR's own matrices."""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hsdla.api import build_columns
from hsdla.harness.check import TOLERANCE, Checker
from hsdla.kernels.columns import Columns
from hsdla.lapw.arrays import Complexes
from hsdla.lapw.reference import relative_error
from hsdla.machine import resources
from hsdla.machine.description import describe_machine
from hsdla.report.table import Cell, Table, number
from hsdla.study.definition import Study
from hsdla.study.groups import Group, expand
from hsdla.systems import open_system
from hsdla.systems.system import System
from hsdla.units import format_bytes

FLEUR_TOLERANCE = 1e-5
# A quarter of an hour on one core.
NAIVE_FLOPS = 1e13


def _cases(group: Group) -> Iterator[tuple[System, tuple[Complexes, Complexes] | None]]:
    """The system as asked for; a dump with FLEUR's matrices at each of its k-points."""
    system = open_system(group.source, group.settings)
    yield system, (stored := system.stored_matrices())
    if stored is not None and group.settings.k_index is None:
        for index in range(1, len(system.k_points)):
            other = open_system(group.source, replace(group.settings, k_index=index))
            yield other, other.stored_matrices()


def verify(study: Study) -> tuple[Table, bool]:
    """The table, and whether something was checked and nothing mismatched."""
    groups = expand(study, describe_machine())
    rows = [row for group in groups for case in _cases(group) for row in _check(group, *case)]
    outcomes = {row[-1] for row in rows}
    header = ["k", "N_G", "Threads", "Variant", "Residual", "H against FLEUR", "S against FLEUR"]
    note = (
        f"Relative errors. The tolerance is {TOLERANCE:g} for the residual against the matrix-free "
        f"reference, and {FLEUR_TOLERANCE:g} against FLEUR's matrices where the input has them."
    )
    table = Table("verify", groups[0].problem.system, [*header, "Result"], rows, note)
    return table, "ok" in outcomes and "MISMATCH" not in outcomes


def _check(
    group: Group, system: System, stored: tuple[Complexes, Complexes] | None
) -> Iterator[list[Cell]]:
    problem, sizes = system.problem(), system.sizes()
    checker, columns = Checker(problem), Columns.whole(problem.n_g)
    k = " ".join(f"{part:.3g}" for part in problem.k)
    for entrant in group.entrants:
        start = [k, number(problem.n_g, "d"), number(group.threads, "d"), entrant.label]
        need = entrant.variant.memory(sizes, columns, group.threads)
        if need > resources.available_memory():
            yield [*start, "", "", "", f"skipped: needs {format_bytes(need)}"]
            continue
        if entrant.name == "naive" and entrant.variant.flops(sizes) > NAIVE_FLOPS:
            yield [*start, "", "", "", "skipped: too slow"]
            continue
        print(f"checking {entrant.label} at k = {k}, N_G {problem.n_g}", file=sys.stderr)
        H, S = build_columns(problem, entrant.variant, group.threads, columns)
        residual, errors = checker.residual(H, S, columns), []
        if stored is not None:
            lower = np.tri(problem.n_g, dtype=bool)
            errors = [relative_error(H[lower], stored[0]), relative_error(S[lower], stored[1])]
        del H, S
        passed = residual <= TOLERANCE and all(error <= FLEUR_TOLERANCE for error in errors)
        cells = [number(value, ".1e") for value in (residual, *(errors or (None, None)))]
        yield [*start, *cells, "ok" if passed else "MISMATCH"]
