"""The way from FLEUR v26's loops to the fastest variant, one idea at a time."""

from hsdla.report.dataset import Dataset
from hsdla.report.rows import V26_LOOPS, Row, grouped, timed
from hsdla.report.selection import threaded

IDEAS = {
    V26_LOOPS: "FLEUR v26's loops",
    "hsdla": "a few large BLAS calls",
    "split": "BLAS only up to lnonsph",
    "structure-factor": "one real basis per species",
    "polynomial": "that basis as polynomials",
}
FEWEST_STEPS = 3
MOST_SYSTEMS = 2


def staircases(data: Dataset) -> list[list[Row]]:
    """For the systems that have the most steps, these on the largest basis and fewest threads."""

    def fullness(rows: list[Row]) -> tuple[int, bool, bool, int, int]:
        first = rows[0]
        has_fleur = data.partner(first, variant="fleur") is not None
        return len(rows), first.isa == "native", has_fleur, first.problem.n_g or 0, -first.threads

    steps = [row for row in timed(threaded(data.measured)) if row.variant in IDEAS]
    settings = [
        rows for rows in grouped(steps, lambda r: r.setting).values() if len(rows) >= FEWEST_STEPS
    ]
    systems = grouped(settings, lambda rows: rows[0].problem.system).values()
    best = sorted((max(found, key=fullness) for found in systems), key=fullness, reverse=True)
    return [
        sorted(rows, key=lambda row: list(IDEAS).index(row.variant)) for rows in best[:MOST_SYSTEMS]
    ]
