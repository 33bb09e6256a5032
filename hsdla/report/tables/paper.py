"""The paper's tables, made again from the data, and its printed numbers checked."""

from hsdla.lapw.sizes import BasisSizes, Sizes, SpeciesSizes
from hsdla.report.dataset import Dataset
from hsdla.report.published import PAPER, printed_rows
from hsdla.report.rows import Row, grouped, ratio
from hsdla.report.selection import kmax_sweeps, paper_variant, thread_sweeps
from hsdla.report.table import Cell, Table, estimate, number, or_status
from hsdla.report.tables.overview import interval_note
from hsdla.units import counted

_DUEL = ["HSDLA (s)", "FLEUR-style (s)", "Speedup"]
_WHO = "FLEUR-style is the variant legendre; on a published machine it is FLEUR v26e itself."


def fleur_style(data: Dataset, row: Row) -> Row | None:
    return data.partner(row, variant="fleur" if row.source == "published" else "legendre")


def _duel(data: Dataset, row: Row) -> list[Cell]:
    other = fleur_style(data, row)
    return [
        or_status(row, estimate(row.time)),
        or_status(other, estimate(other.time if other else None)),
        estimate(ratio(other, row), ".2f", "×"),
    ]


def _hsdla(data: Dataset) -> list[Row]:
    return paper_variant(data.chosen)


def by_kmax(data: Dataset) -> Table:
    systems = grouped(_hsdla(data), lambda row: (row.machine, row.problem.system))
    shown = []
    for sweep in kmax_sweeps(_hsdla(data)) or systems.values():
        by_threads = grouped(sweep, lambda row: row.threads)
        shown += by_threads[max(by_threads, key=lambda t: (len(by_threads[t]) > 1, t))]
    rows = [
        [
            r.machine,
            r.problem.system,
            number(r.threads, "d"),
            number(r.problem.kmax, "g"),
            *_duel(data, r),
        ]
        for r in shown
    ]
    header = ["Machine", "System", "Cores", "K_max", *_DUEL]
    note = f"{_WHO} {interval_note(shown)}"
    return Table("paper-kmax", "Time and speedup by K_max", header, rows, note)


def _level(row: Row) -> str | None:
    machine = row.point.run.machine
    per_socket = (machine.cores or 0) // (machine.sockets or 1)
    if row.threads <= 2:
        return counted(row.threads, "core") + " (1 CPU)" * (row.threads == per_socket)
    if per_socket and row.threads % per_socket == 0 and row.threads <= (machine.cores or 0):
        return counted(row.threads // per_socket, "CPU")
    return counted(row.threads, "core") if row.threads == machine.usable_cores else None


def scalability(data: Dataset) -> Table:
    shown = [row for sweep in thread_sweeps(_hsdla(data)) for row in sweep if _level(row)]
    rows = [
        [r.machine, r.problem.system, number(r.problem.kmax, "g"), _level(r) or "", *_duel(data, r)]
        for r in shown
    ]
    header = ["Machine", "System", "K_max", "Using", *_DUEL]
    return Table("paper-scalability", "Scalability", header, rows, f"{_WHO} {interval_note(shown)}")


def cost_examples(data: Dataset) -> Table:
    from hsdla.kernels.columns import Columns
    from hsdla.variants.hsdla import Hsdla

    rows: list[list[Cell]] = []
    for example in PAPER["examples"]:
        atoms, lmax, n_g = example["n_atoms"], example["lmax"], example["n_g"]
        species = SpeciesSizes(lmax, lmax, atoms, types=atoms, definite=atoms // 2, terms=atoms)
        sizes, columns = Sizes(BasisSizes(n_g), (species,)), Columns.whole(n_g)
        work = Hsdla().work(sizes, columns)
        del work["coefficients"]
        large = sum(phase.flops for name, phase in work.items() if name.endswith("update"))
        rows.append(
            [
                *(number(size, "d") for size in (atoms, species.n_l, n_g)),
                number(Hsdla().memory(sizes, columns, 1) / 2**30),
                number(example["gib"]),
                number(100 * large / sum(phase.flops for phase in work.values()), ".2f"),
                number(example.get("share"), ".2f"),
            ]
        )
    header = ["N_A", "N_L", "N_G", "GiB, modelled", "GiB, published"]
    header += ["Large updates (%), modelled", "Large updates (%), published"]
    note = (
        "From the cost model of hsdla, with backup and half of the T^AA definite. "
        "The paper's own formula gives the modelled memory, and its listings the modelled shares."
    )
    return Table("paper-examples", "The paper's memory and FLOP examples", header, rows, note)


def printed_speedups(data: Dataset) -> Table:
    rows: list[list[Cell]] = [
        [
            row.machine,
            row.system,
            number(row.kmax, "g"),
            number(row.cores, "d"),
            *(number(value, ".2f") for value in (row.hsdla, row.fleur)),
            "s" if row.unit == 1 else "min",
            *(number(value, ".2f") for value in (row.speedup, row.fleur / row.hsdla)),
            "" if row.is_consistent else "differs",
        ]
        for row in printed_rows()
        if any(run.source == "published" for run in data.runs)
    ]
    header = ["Machine", "System", "K_max", "Cores", "HSDLA", "FLEUR", "Unit"]
    header += ["Printed speedup", "From the times", "Flag"]
    return Table("published", "The published tables", header, rows, f"From {PAPER['credit']}.")
