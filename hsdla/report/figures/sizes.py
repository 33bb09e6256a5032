"""Time over the number of atoms, with each variant's exponent."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hsdla.report.dataset import Dataset
from hsdla.report.figures.style import Plot, draw_series, log_axis, look, panels, plain
from hsdla.report.rows import Row, grouped, variant_order
from hsdla.report.scaling import fit, growing_cells, material
from hsdla.units import counted

MOST_PANELS = 2


def _atoms(row: Row) -> int:
    return row.problem.n_atoms


def time_against_atoms(data: Dataset) -> list[Plot]:
    def setting(series: list[Row]) -> tuple[str, str, float, int]:
        return series[0].machine, material(series[0]), series[0].problem.kmax, series[0].threads

    def fullness(panel: list[list[Row]]) -> tuple[int, bool, int]:
        return sum(map(len, panel)), panel[0][0].isa == "native", -panel[0][0].threads

    found = grouped(growing_cells(data.measured), setting).values()
    materials = grouped(found, lambda panel: material(panel[0][0])).values()
    best = (max(candidates, key=fullness) for candidates in materials)
    if not (shown := sorted(best, key=fullness, reverse=True)[:MOST_PANELS]):
        return []
    figure, axes = panels(len(shown), columns=1, height=3.2)
    figure.set_figwidth(6.6)
    for panel, series in zip(axes, shown, strict=True):
        _draw(panel, sorted(series, key=lambda rows: variant_order(rows[0].variant)))
    caption = "Time over the number of atoms at one K_max. Lines are least-squares fits of a power."
    return [Plot("time-atoms", caption, figure)]


def _draw(axes: Axes, series: list[list[Row]]) -> None:
    entries = []
    for rows in series:
        power, style = fit("atoms", rows, _atoms), look(rows[0].variant)
        ends = np.array([_atoms(rows[0]), _atoms(rows[-1])])
        axes.plot(ends, power.factor * ends**power.exponent, color=style["color"], linewidth=1.1)
        draw_series(axes, rows, _atoms, lambda row: row.time, joined=False)
        error = f" ± {power.error:.2f}" if power.error else ""
        label = plain(f"{rows[0].variant}: {power.exponent:.2f}{error}", 34)
        entries.append((Line2D([], [], **style), label))
    log_axis(axes, "x")
    log_axis(axes, "y")
    if len(counts := sorted({_atoms(row) for rows in series for row in rows})) <= 8:
        axes.set_xticks(counts)
    first = series[0][0]
    title = f"{material(first)}, K_max {first.problem.kmax:g}, {counted(first.threads, 'thread')}"
    axes.set(
        title=f"{plain(title, 50)}\n{plain(first.machine, 50)}",
        xlabel="number of atoms",
        ylabel="time (s)",
    )
    handles, labels = zip(*entries, strict=True)
    axes.legend(
        handles, labels, title="fitted exponent", loc="center left", bbox_to_anchor=(1, 0.5)
    )
