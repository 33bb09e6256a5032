"""Machines side by side."""

from collections import Counter
from collections.abc import Callable, Iterable
from statistics import geometric_mean, harmonic_mean

from hsdla.report.contests import leader
from hsdla.report.dataset import Dataset
from hsdla.report.rows import Row, fastest, grouped, ratio, timed, variants_of
from hsdla.report.selection import by_machine
from hsdla.report.table import Cell, Table, describe, estimate, number
from hsdla.report.tables.overview import interval_note
from hsdla.store.records import DEFAULT_BLAS
from hsdla.units import counted, format_bytes, three_digits


def _own(data: Dataset) -> list[Row]:
    return [row for row in data.chosen if row.source != "fleur"]


def _per_threads(rows: list[Row], field: str) -> str:
    best: dict[int, float] = {}
    for rates in (row.rates for row in rows if row.rates):
        best[rates.threads] = max(best.get(rates.threads, 0), getattr(rates, field))
    ends = sorted(best)[:1] + sorted(best)[1:][-1:]
    return ", ".join(f"{three_digits(best[t])} on {counted(t, 'thread')}" for t in ends)


def _joined(values: Iterable[object]) -> str:
    return ", ".join(dict.fromkeys(str(value) for value in values if value))


def machines(data: Dataset) -> Table:
    columns = {}
    for name, rows in by_machine(_own(data)).items():
        machine, software = rows[0].point.run.machine, [row.point.run.software for row in rows]
        columns[name] = {
            "Source": rows[0].source,
            "CPU": machine.cpu,
            "Microarchitecture": machine.microarchitecture,
            "Instruction set": rows[0].isa,
            "Sockets": machine.sockets,
            "Cores": machine.cores,
            "Caches": _joined(f"{k} {format_bytes(v)}" for k, v in machine.cache_bytes.items()),
            "Memory": machine.memory_bytes and format_bytes(machine.memory_bytes),
            "BLAS": _joined(row.rates and row.rates.blas_library for row in rows)
            or (machine.blas if rows[0].blas == DEFAULT_BLAS else rows[0].blas),
            "Vector bits": _joined(row.point.last.vector_bits for row in rows),
            "BLAS kernel": _joined(row.rates and row.rates.blas_kernel for row in rows),
            "GEMM peak (GFLOP/s)": _per_threads(rows, "gemm_gflops"),
            "Bandwidth (GB/s)": _per_threads(rows, "bandwidth_gb_s"),
            "hsdla": _joined(
                f"{s.version} at {(s.commit or 'no commit')[:8]}" for s in software if s.code
            ),
            "Libraries": _joined(
                f"{library} {s.libraries[library]}"
                for s in software
                for library in ("numpy", "scipy", "numba")
                if library in s.libraries
            ),
        }
    fields = next(iter(columns.values()), {})
    rows_of_text = [[field, *(str(c[field] or "") for c in columns.values())] for field in fields]
    return Table("machines", "Machines", ["Property", *columns], rows_of_text)


def shared_points(data: Dataset) -> list[tuple[Row, Row]]:
    """Pairs of the same point on two machines. The first is on the earliest machine that has it."""
    same = grouped(timed(_own(data)), lambda r: (r.problem.id, r.variant, r.threads, r.ranks))
    return [
        (data.partner(other, machine=rows[0].machine) or rows[0], other)
        for rows in same.values()
        for other in rows[1:]
    ]


def ratios(data: Dataset) -> Table:
    pairs = shared_points(data)
    rows = [
        [
            other.machine,
            reference.machine,
            describe(other),
            other.variant,
            number(other.seconds),
            number(reference.seconds),
            estimate(ratio(other, reference), ".2f"),
        ]
        for reference, other in sorted(pairs, key=lambda pair: (pair[1].machine, pair[1].order))
    ]
    header = ["On", "Against", "Point", "Variant", "Time (s)", "Against (s)", "Time ratio"]
    note = f"Above 1, the first machine is slower. {interval_note(row for _, row in pairs)}"
    return Table("hardware-ratios", "Time on the points that machines share", header, rows, note)


def winners(data: Dataset) -> Table:
    rows: list[list[Cell]] = []
    all_machines = by_machine(_own(data))
    for machine, members in all_machines.items() if len(all_machines) > 1 else ():
        if top := leader(members):
            lead = number(geometric_mean(top.leads), unit="×")
            rows.append([machine, top.variant, f"{len(top.leads)} of {top.entered}", lead])
    header = ["On", "Best variant", "Fastest in", "Mean lead over the next"]
    note = "The best beats the most rivals head to head. Only comparisons that it entered count."
    return Table("hardware-winners", "The best variant on each machine", header, rows, note)


def portability(data: Dataset) -> Table:
    platforms = by_machine(data.measured)
    places = [{(r.problem.id, r.threads, r.ranks) for r in rows} for rows in platforms.values()]
    common = set.intersection(*places) if len(places) > 1 else set()
    shared = [row for row in data.measured if (row.problem.id, row.threads, row.ranks) in common]
    best = {key: fastest(group) for key, group in grouped(shared, lambda r: r.setting).items()}

    def of_best(row: Row) -> float:
        winner = best[row.setting]
        return winner.seconds / row.seconds if winner and row.time else 0.0

    def of_peak(row: Row) -> float:
        return row.gflops / row.peak_gflops if row.gflops and row.peak_gflops else 0.0

    def per_machine(variant: str, measure: Callable[[Row], float]) -> list[float]:
        found = by_machine(row for row in shared if row.variant == variant)
        return [harmonic_mean(map(measure, rows)) for rows in found.values()]

    rows = [
        [
            variant,
            *(number(value, ".0%") for value in per_machine(variant, of_best)),
            *(number(harmonic_mean(per_machine(variant, m)), ".0%") for m in (of_best, of_peak)),
        ]
        for variant in variants_of(shared)
        if len(per_machine(variant, of_best)) == len(platforms)
    ]
    header = ["Variant", *platforms, "Portability, of best", "Portability, of peak"]
    note = (
        "Per machine: the best variant's time over this one's, on the points that all machines "
        "have. Portability is the harmonic mean over machines, of that and of the share of the "
        "GEMM peak. It is 0 for a variant that failed or was skipped on any of them."
    )
    return Table("portability", "Performance portability", header, rows, note)


def _obstacle(row: Row, others: list[Row]) -> str | None:
    """Why no other machine has a time for this point. None if one has."""
    tests: list[tuple[str, Callable[[Row], bool]]] = [
        ("no other machine has this system", lambda o: o.problem.system == row.problem.system),
        ("no other machine has this K_max", lambda o: o.problem.kmax == row.problem.kmax),
        (
            "the name is the same, but the input or basis differs",
            lambda o: o.problem.id == row.problem.id,
        ),
        (
            "no other machine has this core count",
            lambda o: (o.threads, o.ranks) == (row.threads, row.ranks),
        ),
        ("no other machine has this variant", lambda o: o.variant == row.variant),
        ("it was skipped or failed on one side", lambda o: bool(o.time and row.time)),
    ]
    for reason, test in tests:
        if not (others := list(filter(test, others))):
            return reason
    if all(other.point.run.software.code != row.point.run.software.code for other in others):
        return "compared, but the two sides ran different versions of the code"
    return None


def incomparable(data: Dataset) -> Table:
    platforms = by_machine(_own(data))
    counts: Counter[tuple[str, str, str]] = Counter()
    for machine, members in platforms.items() if len(platforms) > 1 else ():
        others = [row for row in _own(data) if row.machine != machine]
        for row in members:
            if reason := _obstacle(row, others):
                counts[machine, row.problem.system, reason] += 1
    rows: list[list[Cell]] = [[m, s, number(n, "d"), why] for (m, s, why), n in counts.items()]
    note = (
        "Published times are for the paper's own code and crystals: they pair only with each other."
    )
    published = any(row.source == "published" for row in data.chosen)
    header = ["On", "System", "Points", "Why"]
    return Table("incomparable", "Points that cannot be compared", header, rows, note * published)
