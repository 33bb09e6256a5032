"""How time changes with the problem's size and with the number of ranks."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hsdla.report.rows import Estimate, Row, grouped, ratio, timed

# Two problems count as a weak-scaling pair when their work per rank is this close.
WEAK_TOLERANCE = 1.25


@dataclass(frozen=True)
class Fit:
    """time ∝ N_G^exponent over `rows`."""

    varied: str
    rows: list[Row]
    exponent: float
    error: float | None


def fits(rows: Iterable[Row]) -> list[Fit]:
    usable = [row for row in timed(rows) if row.problem.n_g and row.ranks == 1]

    def fixed(row: Row) -> tuple[object, ...]:
        return row.machine, row.variant, row.threads

    def material(row: Row) -> tuple[object, ...]:
        problem = row.problem
        displaced = problem.n_types == problem.n_atoms
        family = problem.system.rpartition(" (")[0] or problem.system
        return family.rpartition("-")[0], problem.kmax, problem.lmax, problem.lnonsph, displaced

    by_kmax = grouped(usable, lambda row: (*fixed(row), row.problem.system)).values()
    supercells = [row for row in usable if material(row)[0] in ("nacl", "tio2")]
    by_atoms = grouped(supercells, lambda row: (*fixed(row), *material(row))).values()
    return [
        _fit(varied, members)
        for varied, groups in (("K_max", by_kmax), ("atoms", by_atoms))
        for members in groups
        if np.ptp(np.log([row.problem.n_g or 1 for row in members])) > 0.2
    ]


def _fit(varied: str, rows: list[Row]) -> Fit:
    x, y = np.log([(row.problem.n_g or 1, row.seconds) for row in rows]).T
    x, y = x - x.mean(), y - y.mean()
    slope = float(x @ y / (x @ x))
    spare = len(rows) - 2
    error = float(np.sqrt(((y - slope * x) ** 2).sum() / spare / (x @ x))) if spare else None
    return Fit(varied, sorted(rows, key=lambda row: row.problem.n_g or 0), slope, error)


def one_rank(row: Row, rows: Iterable[Row]) -> list[Row]:
    """The same variant and threads on one rank, from the same run."""
    wanted = (row.machine, row.variant, row.threads, 1, row.point.folder)
    return [
        r
        for r in timed(rows)
        if (r.machine, r.variant, r.threads, r.ranks, r.point.folder) == wanted
    ]


def strong_gain(row: Row, rows: Iterable[Row]) -> Estimate | None:
    same = [other for other in one_rank(row, rows) if other.problem.id == row.problem.id]
    return ratio(same[0], row) if same else None


def weak_efficiency(row: Row, rows: Iterable[Row]) -> tuple[Row, Estimate] | None:
    """Against the one-rank problem closest in work per rank, corrected for what is left."""
    work = (row.cost.serial_flops or 0) / row.ranks
    if not work:
        return None
    others = [other for other in one_rank(row, rows) if other.flops]
    base = min(others, key=lambda other: abs(np.log((other.flops or 1) / work)), default=None)
    gain = ratio(base, row)
    if base is None or gain is None:
        return None
    excess = work / (base.flops or 1)
    return (base, gain.scaled(excess)) if 1 / WEAK_TOLERANCE <= excess <= WEAK_TOLERANCE else None
