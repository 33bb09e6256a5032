"""The variants side by side on each system."""

from collections.abc import Sequence
from itertools import pairwise

from matplotlib.axes import Axes

from hsdla.report.dataset import Dataset
from hsdla.report.figures.style import WIDTH, Plot, error_bars, look, panels, plain
from hsdla.report.rows import Row
from hsdla.report.selection import distinct_showcases
from hsdla.report.steps import IDEAS, staircases
from hsdla.report.table import describe
from hsdla.report.tables.fleur import beside
from hsdla.units import three_digits

MOST_PANELS = 4


def _bars(axes: Axes, rows: list[Row], labels: list[str], remarks: Sequence[str] = ()) -> None:
    longest = max((max(row.times) for row in rows if row.times), default=1.0)
    for place, row in enumerate(rows):
        style = look(row.variant)
        if row.time:
            errors = error_bars([row.time])
            axes.barh(place, row.seconds, 0.65, color=style["color"], xerr=errors, capsize=2)
        end = row.time.interval[1] if row.time and row.time.interval else row.seconds
        text = f"{three_digits(row.seconds)} s" if row.time else row.status
        text += remarks[place] if remarks else ""
        axes.text((end if row.time else 0) + 0.02 * longest, place, plain(text), va="center")
    axes.set_yticks(range(len(rows)), [plain(label, 28) for label in labels])
    axes.set(xlim=(0, 1.25 * longest), ylim=(len(rows) - 0.4, -0.6), xlabel="time (s)")
    axes.grid(axis="y", visible=False)


def headline(data: Dataset) -> list[Plot]:
    groups = distinct_showcases(data.measured or data.chosen, MOST_PANELS)
    if not groups:
        return []
    machines = {group[0].machine for group in groups}
    figure, axes = panels(len(groups), height=0.9 + 0.2 * max(map(len, groups)))
    for panel, group in zip(axes, groups, strict=True):
        _bars(panel, group, [row.variant for row in group])
        where = f" on {group[0].machine}" if len(machines) > 1 else ""
        panel.set_title(plain(describe(group[0]) + where, 38))
    if len(machines) == 1:
        figure.suptitle(plain(f"Time to build H and S on {groups[0][0].machine}", 70))
    caption = "Median time of each variant. Whiskers are confidence intervals, where there are any."
    return [Plot("headline", caption, figure)]


def steps(data: Dataset) -> list[Plot]:
    if not (shown := staircases(data)):
        return []
    figure, axes = panels(len(shown), columns=1, height=0.7 + 0.36 * max(map(len, shown)))
    figure.set_figwidth(WIDTH)
    for panel, rows in zip(axes, shown, strict=True):
        gains = [f"  ({three_digits(a.seconds / b.seconds)}×)" for a, b in pairwise(rows)]
        _bars(panel, rows, [row.variant for row in rows], ["", *gains])
        panel.set_yticks(range(len(rows)), [f"{row.variant}\n{IDEAS[row.variant]}" for row in rows])
        problem = f"{describe(rows[0])}, {rows[0].problem.n_g} basis functions"
        panel.set_title(f"{plain(problem, 70)}\n{plain(rows[0].machine, 70)}")
    caption = "From FLEUR v26's loops to the fastest variant. In brackets: the gain of each step."
    return [Plot("steps", caption, figure)]


def beside_fleur(data: Dataset) -> list[Plot]:
    # One panel per run: beside its own input if that was measured, else the fullest match.
    # A FLEUR that took turns with the variants is in their figure already.
    ranked = sorted(
        (pair for pair in beside(data) if pair[0].source == "fleur"),
        key=lambda p: (p[0].problem.system != p[0].point.last.problem.system, -len(p[1])),
    )
    pairs = list({id(run.point): (run, rows) for run, rows in reversed(ranked)}.values())[
        :MOST_PANELS
    ]
    if not pairs:
        return []
    figure, axes = panels(
        len(pairs), columns=1, height=1.3 + 0.25 * max(len(rows) for _, rows in pairs)
    )
    for panel, (run, rows) in zip(axes, pairs, strict=True):
        machines = {row.machine for row in rows}
        flag = ", with other work" if run.point.warnings else ""
        labels = [
            row.variant if len(machines) == 1 else f"{row.variant} on {row.machine}" for row in rows
        ]
        _bars(panel, [run, *rows], [f"{run.variant} on {run.machine}{flag}", *labels])
        where = f"; variants on {rows[0].machine}" if len(machines) == 1 else ""
        panel.set_title(plain(describe(run) + where, 45))
    caption = "FLEUR's own timer beside the variants. Bars from different hardware give no speedup."
    return [Plot("fleur", caption, figure)]
