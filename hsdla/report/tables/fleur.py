"""Imported FLEUR runs beside the variants on problems of the same size."""

from hsdla.report.dataset import Dataset
from hsdla.report.rows import Row, ratio, timed
from hsdla.report.table import Cell, Table, describe, estimate, number


def beside(data: Dataset) -> list[tuple[Row, list[Row]]]:
    """Each FLEUR run, with the measured points of its problem on as many cores."""
    return [
        (
            run,
            [
                row
                for row in timed(data.measured)
                if (row.problem.id, row.cores, row.isa) == (run.problem.id, run.cores, "native")
            ],
        )
        for run in data.chosen
        if run.source == "fleur"
    ]


def beside_fleur(data: Dataset) -> Table:
    rows: list[list[Cell]] = []
    for run, others in beside(data):
        caveats = run.point.warnings + ["no measured point has its size and cores"] * (not others)
        rows.append(
            [describe(run), run.variant, run.machine, number(run.seconds), "", "; ".join(caveats)]
        )
        for row in others:
            caveat = "" if row.machine == run.machine else "other hardware: no speedup"
            gain = estimate(ratio(run, row), unit="×")
            rows.append(
                [describe(row), row.variant, row.machine, number(row.seconds), gain, caveat]
            )
    header = ["Point", "Code", "On", "Time (s)", "FLEUR's time over this", "Caveat"]
    note = (
        'FLEUR\'s time is its timer "MT part" (in v26, "hssphn") per call. '
        "Runs are matched by their sizes."
    )
    return Table("fleur", "Beside FLEUR", header, rows, note)
