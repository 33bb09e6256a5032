"""The same point on several machines."""

from matplotlib.axes import Axes

from hsdla.report.dataset import Dataset
from hsdla.report.figures.style import (
    Plot,
    draw_series,
    legend,
    log_axis,
    panels,
    plain,
)
from hsdla.report.rows import Row, grouped
from hsdla.report.selection import by_machine, fullest
from hsdla.report.table import describe
from hsdla.report.tables.hardware import shared_points


def across_machines(data: Dataset) -> list[Plot]:
    rows = list(dict.fromkeys(row for pair in shared_points(data) for row in pair))
    points = grouped(rows, lambda row: (row.problem.id, row.threads, row.ranks)).values()
    per_system: dict[str, list[Row]] = {}
    for group in sorted(points, key=lambda g: (g[0].source != "measured", -len(g), g[0].cores)):
        per_system.setdefault(group[0].problem.system, group)
    shown = fullest(list(per_system.values()))[:4]
    if not shown:
        return []
    figure, axes = panels(len(shown), height=3.0)
    for panel, group in zip(axes, shown, strict=True):
        _draw(panel, group)
    legend(figure, (row for group in shown for row in group))
    return [Plot("hardware", "The same point on each machine.", figure)]


def _draw(axes: Axes, rows: list[Row]) -> None:
    machines = list(by_machine(rows))
    draw_series(axes, rows, lambda r: machines.index(r.machine), lambda r: r.time, joined=False)
    log_axis(axes, "y")
    axes.set_xticks(range(len(machines)), [plain(name, 13) for name in machines], size=7.5)
    axes.set(
        title=plain(describe(rows[0]), 40), ylabel="time (s)", xlim=(-0.4, len(machines) - 0.6)
    )
