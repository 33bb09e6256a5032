"""FLEUR beside the variants on the same problem, and what the difference is worth."""

from hsdla.report.dataset import Dataset
from hsdla.report.rows import Row, fastest, ratio, timed
from hsdla.report.table import Cell, Table, describe, estimate, number


def beside(data: Dataset) -> list[tuple[Row, list[Row]]]:
    """Each point of FLEUR, with the measured points of its problem on as many cores."""
    others = [row for row in timed(data.measured) if row.family != "fleur" and row.isa == "native"]
    return [
        (run, [row for row in others if (row.problem.id, row.cores) == (run.problem.id, run.cores)])
        for run in timed(data.chosen)
        if run.family == "fleur" and run.source != "published"
    ]


def _name(run: Row) -> str:
    # Outside a git checkout, FLEUR calls its version "fleur 40".
    return f"{run.variant} {run.point.last.program.removeprefix('fleur ')}".strip()


def beside_fleur(data: Dataset) -> Table:
    rows: list[list[Cell]] = []
    for run, others in beside(data):
        caveats = run.point.warnings + ["no measured point has its size and cores"] * (not others)
        rows.append(
            [describe(run), _name(run), run.machine, number(run.seconds), "", "; ".join(caveats)]
        )
        for row in others:
            caveat = "" if row.shares_hardware(run) else "other hardware: no speedup"
            gain = estimate(ratio(run, row), unit="×")
            rows.append(
                [describe(row), row.variant, row.machine, number(row.seconds), gain, caveat]
            )
    header = ["Point", "Code", "On", "Time (s)", "FLEUR's time over this", "Caveat"]
    note = (
        'FLEUR\'s time is per call of its timer "MT part" (in v26, "hssphn"), or for whole '
        'matrices "Setup of H&S matrices". Imported runs are matched by their sizes.'
    )
    return Table("fleur", "Beside FLEUR", header, rows, note)


def worth(data: Dataset) -> Table:
    rows: list[list[Cell]] = []
    for run, others in beside(data):
        if not (parts := run.iteration):
            continue
        total = parts["iteration"]
        shares = [parts["setup"] / total, parts["diagonalization"] / total]
        best = fastest(row for row in others if row.shares_hardware(run))
        shortened = total - parts["timed"] * (1 - best.seconds / run.seconds) if best else None
        rows.append(
            [
                describe(run),
                number(total),
                *(number(share, ".0%") for share in (*shares, 1 - sum(shares))),
                best.variant if best else "",
                number(shortened),
                number(shortened and total / shortened, unit="×"),
                "; ".join(run.point.warnings),
            ]
        )
    header = ["Point", "FLEUR's iteration (s)", "Set-up of H and S", "Diagonalisation", "The rest"]
    header += ["Fastest variant", "Iteration with it (s), computed", "Gain, computed", "Caveat"]
    note = (
        "The shares are from FLEUR's own timers, over all k-points and spins. The iteration with "
        "the variant was not run: it is FLEUR's, with the timed part divided by the speedup."
    )
    return Table("fleur-iteration", "What the gain is worth", header, rows, note)
