"""Each variant against the matrix-free reference, and against FLEUR's own matrices."""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from hsdla.api import build_columns
from hsdla.errors import InputError
from hsdla.harness.check import TOLERANCE, Checker
from hsdla.harness.fleur_check import EIGENVALUE_TOLERANCE, MATRIX_TOLERANCE, Comparison, FleurCheck
from hsdla.kernels.columns import Columns
from hsdla.lapw.reference import relative_error
from hsdla.lapw.sizes import Sizes
from hsdla.machine import resources
from hsdla.machine.description import describe_machine
from hsdla.report.table import Cell, Table, number
from hsdla.study.definition import Study
from hsdla.study.entrants import Entrant
from hsdla.study.groups import Group, expand
from hsdla.systems import open_system
from hsdla.systems.fleur.folder import has_potential
from hsdla.systems.system import Settings, System
from hsdla.text import expand_home
from hsdla.units import format_bytes

# A quarter of an hour on one core.
NAIVE_FLOPS = 1e13
# Above this order only one variant's matrices are diagonalised: the residuals tie the others to it.
LARGEST_TO_SOLVE_EACH = 1500


def _cases(group: Group) -> Iterator[tuple[System, Settings]]:
    """The system as asked for; one with FLEUR's own results at each k-point and spin."""
    asked = group.settings
    system = open_system(group.source, asked)
    if not system.oracle and system.stored_matrices() is None:
        yield system, asked
        return
    spins = range(1, system.spins + 1) if asked.spin is None else [asked.spin]
    indices = range(len(system.k_points)) if asked.k_index is None else [asked.k_index]
    for spin, index in product(spins, indices):
        settings = replace(asked, k_index=index, spin=spin)
        yield open_system(group.source, settings), settings


def verify(study: Study) -> tuple[Table, bool]:
    """The table, and whether something was checked and nothing mismatched."""
    if (folder := expand_home(study.systems[0].system)).is_dir() and has_potential(folder):
        study = study.model_copy(update={"whole": True})
    groups = expand(study, describe_machine())
    if foreign := [entrant.label for entrant in groups[0].entrants if not entrant.is_ours]:
        raise InputError(f"hsdla run checks {foreign[0]}, or hsdla.residual in your own program")
    rows = [row for group in groups for case in _cases(group) for row in _check(group, *case)]
    outcomes = {str(row[-1]).partition(";")[0] for row in rows}
    header = ["k", "Spin", "N_G", "Orbitals", "Threads", "Variant", "Residual", "H against FLEUR"]
    header += ["S against FLEUR", "Eigenvalues (Ha)", "Result"]
    notes = [
        f"Relative errors. The tolerance is {TOLERANCE:g} for the residual against the matrix-free "
        f"reference, and {MATRIX_TOLERANCE:g} against FLEUR's matrices where the input has them."
    ]
    if any(row[-2] != "" for row in rows):
        notes.append(
            f"For the largest difference in an eigenvalue it is {EIGENVALUE_TOLERANCE:g} hartree."
        )
    elif open_system(groups[0].source, groups[0].settings).oracle:
        notes.append("No out.xml with eigenvalues was found.")
    if any("differs" in str(row[-1]) for row in rows):
        notes.append(
            "What differs for a named reason is no failure. If that is only the local orbitals, "
            "the errors are those of the plane waves."
        )
    about = "; ".join(groups[0].problem.notes)
    if len({str(row[1]) for row in rows}) > 1:
        about = re.sub(
            r"; not modelled: the second spin(?=;|$)|the second spin, |, the second spin", "", about
        )
    notes.append(f"Input: {about}.")
    table = Table("verify", groups[0].problem.system, header, rows, " ".join(notes))
    return table, "ok" in outcomes and "MISMATCH" not in outcomes


def _check(group: Group, system: System, settings: Settings) -> Iterator[list[Cell]]:
    problem, sizes, stored = system.problem(), system.sizes(), system.stored_matrices()
    checker, columns = Checker(problem, settings.whole), Columns.whole(problem.n_g)
    fleur = FleurCheck(system.oracle, problem) if system.oracle else None
    k, is_solved = " ".join(f"{part:.3g}" for part in problem.k), False
    counts = (
        settings.spin if system.spins > 1 else None,
        problem.n_g,
        checker.n_lo or None,
        group.threads,
    )
    for entrant in group.entrants:
        start = [k, *(number(count, "d") for count in counts), entrant.label]
        if reason := _reason_to_skip(entrant, sizes, group.threads):
            yield [*start, "", "", "", "", f"skipped: {reason}"]
            continue
        print(f"checking {entrant.label} at k = {k}, N_G {problem.n_g}", file=sys.stderr)
        H, S = build_columns(problem, entrant.variant, group.threads, columns)
        residual, found = checker.residual(H, S, columns), Comparison()
        if fleur:
            found = fleur.compare(H, S, solve=not is_solved or len(H) <= LARGEST_TO_SOLVE_EACH)
            is_solved = True
        elif stored is not None and not settings.whole:
            lower = np.tri(problem.n_g, dtype=bool)
            found.matrices = [
                relative_error(H[lower], stored[0]),
                relative_error(S[lower], stored[1]),
            ]
            found.judge(max(found.matrices) <= MATRIX_TOLERANCE, [])
        del H, S
        errors = (residual, *(found.matrices or (None, None)), found.eigenvalues)
        excuses = f"; FLEUR differs: {', '.join(found.excuses)}" * bool(found.excuses)
        result = "MISMATCH" if found.failed or residual > TOLERANCE else f"ok{excuses}"
        yield [*start, *(number(error, ".1e") for error in errors), result]


def _reason_to_skip(entrant: Entrant, sizes: Sizes, threads: int) -> str | None:
    need = entrant.variant.memory(sizes, Columns.whole(sizes.n_g), threads)
    if need > resources.available_memory():
        return f"needs {format_bytes(need)}"
    is_slow = (
        entrant.name in ("naive", "legendre-v26") and entrant.variant.flops(sizes) > NAIVE_FLOPS
    )
    return "too slow" if is_slow else None
