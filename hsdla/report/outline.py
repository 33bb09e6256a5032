"""The report's argument: its sections in order, each with its finding and its evidence."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from hsdla.report import leads
from hsdla.report.dataset import Dataset
from hsdla.report.figures import hardware as hardware_figures
from hsdla.report.figures import overview as overview_figures
from hsdla.report.figures import paper as paper_figures
from hsdla.report.figures import performance as performance_figures
from hsdla.report.figures import ranks, sizes, sweeps
from hsdla.report.figures.style import Plot
from hsdla.report.table import Table
from hsdla.report.tables import claims, fleur, hardware, overview, paper, performance, printed

Part = Callable[[Dataset], Table | Sequence[Table | Plot]]


class Section(NamedTuple):
    title: str
    lead: Callable[[Dataset], str]
    parts: list[Part]


OUTLINE = [
    Section(
        "The paper",
        leads.paper,
        [
            paper_figures.time_against_kmax,
            paper.by_kmax,
            paper_figures.speedup_against_threads,
            paper.scalability,
            claims.claims,
            printed.cost_examples,
            printed.printed_speedups,
        ],
    ),
    Section(
        "The steps",
        leads.steps,
        [overview_figures.steps, overview.steps, overview_figures.headline, overview.headline],
    ),
    Section(
        "Beside FLEUR",
        leads.fleur,
        [overview_figures.beside_fleur, fleur.beside_fleur, fleur.worth],
    ),
    Section("Size", leads.size, [sizes.time_against_atoms, performance.exponents]),
    Section(
        "Hardware",
        leads.hardware,
        [
            hardware_figures.across_machines,
            hardware.winners,
            hardware.portability,
            hardware.ratios,
            hardware.incomparable,
        ],
    ),
    Section(
        "Cores",
        leads.cores,
        [
            sweeps.speedup_against_threads,
            sweeps.efficiency_against_threads,
            overview.efficiencies,
            performance.serial_shares,
            ranks.rank_scaling,
            performance.rank_scaling,
        ],
    ),
    Section(
        "Where the time goes",
        leads.phases,
        [
            performance_figures.phases,
            performance.phases,
            performance_figures.rates,
            performance.rates,
            performance_figures.roofline,
        ],
    ),
    Section("Predictions", leads.predictions, [performance_figures.models, performance.models]),
    Section(
        "All points",
        leads.all_points,
        [sweeps.time_against_kmax, overview.times, overview.speedups],
    ),
    Section("Machines", leads.machines, [hardware.machines]),
    Section("Gaps and warnings", leads.gaps, [overview.remarks]),
]
