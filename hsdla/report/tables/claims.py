"""The paper's claims, each judged from the measured points."""

import math
from collections.abc import Callable, Iterable

from hsdla.report.dataset import Dataset
from hsdla.report.published import printed_rows
from hsdla.report.rows import Estimate, Row, grouped, ratio, timed
from hsdla.report.selection import paper_variant
from hsdla.report.table import Cell, Table
from hsdla.units import counted, three_digits

# Without an interval, a value this close to a threshold decides nothing.
MARGIN = 0.05
# A gain from Ivy Bridge to Haswell below this counts as none.
NO_GAIN = 1.15

Evidence = tuple[str, list[bool | None]]


def exceeds(value: Estimate, threshold: float) -> bool | None:
    """None when noise leaves it open."""
    low, high = value.interval or (value.value / (1 + MARGIN), value.value * (1 + MARGIN))
    return True if low > threshold else False if high < threshold else None


def verdict(outcomes: list[bool | None]) -> str:
    if not outcomes:
        return "not measured"
    decided = {outcome for outcome in outcomes if outcome is not None}
    if len(decided) == 2:
        return "holds in part"
    if 2 * outcomes.count(None) > len(outcomes):
        return "inconclusive"
    return "holds" if True in decided else "does not hold"


def _span(values: Iterable[float], show: Callable[[float], str] | None = None) -> str:
    ordered = sorted(values)
    ends = ordered[:1] + ordered[-1:]
    return " to ".join(dict.fromkeys(show(v) if show else three_digits(v) + "×" for v in ends))


def _percent(value: float) -> str:
    return f"{value:.0%}" if value >= 0.1 else f"{value:.1%}"


def _hsdla(data: Dataset) -> list[Row]:
    return timed(paper_variant(data.measured))


def _over(data: Dataset, row: Row, variant: str) -> Estimate | None:
    return ratio(data.partner(row, variant=variant), row)


def _faster_than(data: Dataset, variant: str, factor: float) -> Evidence:
    found = [gain for row in _hsdla(data) if (gain := _over(data, row, variant))]
    return _span(gain.value for gain in found), [exceeds(gain, factor) for gain in found]


def _growth(data: Dataset) -> Evidence:
    growths = []
    for rows in grouped(_hsdla(data), lambda r: (r.machine, r.problem.system, r.threads)).values():
        gains = [gain for row in rows if (gain := _over(data, row, "legendre"))]
        if len(gains) > 1:
            first, last = gains[0], gains[-1]
            interval = None
            if first.interval and last.interval:
                interval = (
                    last.interval[0] / first.interval[1],
                    last.interval[1] / first.interval[0],
                )
            growths.append(Estimate(last.value / first.value, interval))
    text = f"{_span(g.value for g in growths)} from the lowest K_max to the highest"
    return text, [exceeds(growth, 1) for growth in growths]


def _generation(row: Row) -> str | None:
    return row.point.run.machine.microarchitecture if row.isa == "native" else row.isa


def _is_successor(old: Row, new: Row) -> bool:
    """Two real machines, or one machine under two restrictions."""
    if (_generation(old), _generation(new)) != ("ivybridge", "haswell"):
        return False
    return old.isa == new.isa or old.point.run.machine.id == new.point.run.machine.id


def _portability(data: Dataset) -> Evidence:
    gains, restricted = [], False
    for old in _hsdla(data):
        for machine in {row.machine for row in data.measured if _is_successor(old, row)}:
            pair = [old, data.partner(old, variant="legendre")]
            ours, theirs = (ratio(row, row and data.partner(row, machine=machine)) for row in pair)
            if ours and theirs:
                gains.append((ours, theirs))
                restricted |= old.isa != "native"
    outcomes: list[bool | None] = []
    for ours, theirs in gains:
        gained, baseline_gained = exceeds(ours, NO_GAIN), exceeds(theirs, NO_GAIN)
        failed = gained is False or baseline_gained is True
        outcomes.append(False if failed else None if None in (gained, baseline_gained) else True)
    text = (
        f"hsdla {_span(ours.value for ours, _ in gains)}, "
        f"legendre {_span(theirs.value for _, theirs in gains)}"
    )
    return text + " (restricted instruction sets)" * restricted, outcomes


def _coefficients(data: Dataset) -> Evidence:
    shares = [
        r.phases["coefficients"] / r.seconds for r in _hsdla(data) if "coefficients" in r.phases
    ]
    return _span(shares, _percent), [0.02 <= share <= 0.08 for share in shares]


def _efficiency(data: Dataset) -> Evidence:
    parallel = [row for row in _hsdla(data) if row.threads > 1 and row.efficiency]
    most = {
        machine: max(r.threads for r in rows)
        for machine, rows in grouped(parallel, lambda r: r.machine).items()
    }
    values, outcomes = [], []
    for row in parallel:
        machine = row.point.run.machine
        if row.threads == most[row.machine] and row.efficiency:
            one_socket = row.threads <= (machine.cores or math.inf) / (machine.sockets or 1)
            values.append(row.efficiency.value)
            outcomes.append(exceeds(row.efficiency, 0.75 if one_socket else 0.55))
    cores = counted(max(most.values(), default=0), "core")
    return f"{_span(values, _percent)}, on at most {cores}", outcomes


def _published_gains() -> str:
    old, new = (
        [row for row in printed_rows() if row.cores == 1 and row.machine == machine]
        for machine in ("Ivy Bridge", "Haswell")
    )
    pairs = list(zip(old, new, strict=True))
    hsdla, fleur = (
        _span(a.hsdla / b.hsdla for a, b in pairs),
        _span(a.fleur / b.fleur for a, b in pairs),
    )
    return f"HSDLA {hsdla}, FLEUR {fleur}"


def claims(data: Dataset) -> Table:
    judged: list[tuple[str, str, Evidence]] = [
        ("HSDLA beats the FLEUR-style code", "1.5× to 2.5×", _faster_than(data, "legendre", 1.5)),
        (
            "The speedup grows with K_max",
            "1.05× to 2.09× (NaCl), 1.83× to 2.53× (TiO2)",
            _growth(data),
        ),
        ("Only HSDLA gains from Ivy Bridge to Haswell", _published_gains(), _portability(data)),
        ("Stacking beats per-atom calls", "argued, not timed", _faster_than(data, "per-atom", 1)),
        ("Matching coefficients are near 4% of the time", "about 4%", _coefficients(data)),
        ("HSDLA scales well", "almost 80% on 1 CPU, about 60% on 2", _efficiency(data)),
    ]
    rows: list[list[Cell]] = []
    for claim, published, (measured, outcomes) in judged:
        words = {True: "for", False: "against", None: "open"}
        tally = ", ".join(
            f"{outcomes.count(o)} {word}" for o, word in words.items() if o in outcomes
        )
        rows.append(
            [claim, published, *([measured, tally] if outcomes else ["", ""]), verdict(outcomes)]
        )
    note = (
        "FLEUR-style is the variant legendre: FLEUR's algorithm, newly compiled and vectorised, "
        "not FLEUR v26 itself. A point is open when its interval holds the threshold, or, without "
        f"an interval, when it is within {MARGIN:.0%} of it. The thresholds are 1.5×, 1×, "
        f"{NO_GAIN}×, 1×, 2% to 8%, and 75% (55% beyond one socket)."
    )
    header = ["Claim", "Published", "Measured", "Points", "Verdict"]
    return Table("claims", "The paper's claims", header, rows, note)
