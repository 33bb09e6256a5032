"""The finding that opens each section of the page. Without one, the section is left out."""

from collections import Counter
from itertools import pairwise

from hsdla.report.dataset import Dataset
from hsdla.report.duels import all_duels
from hsdla.report.rows import fastest, grouped, ratio, timed
from hsdla.report.scaling import atom_fits, fits
from hsdla.report.selection import by_machine, showcases
from hsdla.report.steps import staircases
from hsdla.report.table import describe, percent, span
from hsdla.report.tables.claims import claims
from hsdla.report.tables.fleur import beside
from hsdla.report.tables.hardware import shared_points
from hsdla.report.verdicts import NOT_MEASURED
from hsdla.units import counted, format_duration, three_digits

# The model leaves out fixed costs, so it is judged on builds longer than this.
SHORTEST_PREDICTED_S = 1.0
PREDICTION_TOLERANCE = 0.3


def paper(data: Dataset) -> str:
    verdicts = [str(row[-1]) for row in claims(data).rows]
    if gains := [gain.value for duel in all_duels(data) if (gain := duel.speedup)]:
        return (
            f"HSDLA is {span(gains)} as fast as FLEUR v26's loops, on "
            f"{counted(len(gains), 'point')}. The paper's main claim: {verdicts[0]}."
        )
    judged = sum(verdict != NOT_MEASURED for verdict in verdicts)
    if judged or any(run.source == "published" for run in data.runs):
        return (
            f"These results bear on {judged} of the paper's {len(verdicts)} claims. "
            "Those about FLEUR need the variant legendre-v26 beside hsdla."
        )
    return ""


def steps(data: Dataset) -> str:
    groups = staircases(data) or [timed(group) for group in showcases(data.measured or data.chosen)]
    if not (rows := next(filter(None, groups), None)):
        return ""
    first, best = max(rows, key=lambda row: row.seconds), min(rows, key=lambda row: row.seconds)
    text = f"For {describe(best)}, {best.variant} takes {format_duration(best.seconds)}"
    if first is best:
        return f"{text}."
    text += f", and {first.variant} {three_digits(first.seconds / best.seconds)} times as long."
    if staircases(data):
        before, after = max(pairwise(rows), key=lambda pair: pair[0].seconds / pair[1].seconds)
        text += f" The largest step is from {before.variant} to {after.variant}."
    return text


def fleur(data: Dataset) -> str:
    gains = [
        (gain.value, row.variant)
        for run, others in beside(data)
        for row in others
        if row.shares_hardware(run) and (gain := ratio(run, row))
    ]
    if gains:
        _, best = max(gains)
        factors = span(value for value, variant in gains if variant == best)
        flagged = any(run.point.warnings for run, _ in beside(data))
        caveat = ", though FLEUR did other work: see the caveats" * flagged
        return f"The fastest variant, {best}, is {factors} as fast as FLEUR{caveat}."
    return "No variant ran FLEUR's problem on FLEUR's hardware." if beside(data) else ""


def size(data: Dataset) -> str:
    if panels := atom_fits(data.measured):
        ordered = sorted(panels[0], key=lambda fit: fit.exponent)
        powers = [
            f"{fit.exponent:.2f} for {fit.rows[0].variant} "
            f"({fit.rows[0].problem.n_atoms} to {fit.rows[-1].problem.n_atoms} atoms)"
            for fit in ordered[:1] + ordered[1:][-1:]
        ]
        return f"Time grows with the number of atoms to the power {', and '.join(powers)}."
    if found := fits(data.measured):
        powers_of_basis = span((fit.exponent for fit in found), "{:.2f}".format)
        return f"As K_max rises, time grows with the basis to the power {powers_of_basis}."
    return ""


def hardware(data: Dataset) -> str:
    machines = by_machine(row for row in data.chosen if row.source != "fleur")
    if len(machines) < 2:
        return ""
    pairs = [pair for pair in shared_points(data) if pair[0].source == "measured"]
    if not pairs:
        return "No measured point is common to two machines, so none can be compared."
    factors = span(max(a.seconds / b.seconds, b.seconds / a.seconds) for a, b in pairs)
    shared = grouped({row for pair in pairs for row in pair}, lambda row: row.setting).values()
    text = f"The machine, instruction set or BLAS changes a variant's time by {factors}"
    largest = [
        max(groups, key=len)
        for groups in grouped((g for g in shared if g[1:]), lambda g: g[0].machine).values()
    ]
    winners = {min(group, key=lambda row: row.seconds).variant for group in largest}
    if len(winners) == 1 and len(largest) > 1:
        return f"{text}, and {winners.pop()} is the fastest on each."
    return f"{text}."


def cores(data: Dataset) -> str:
    parallel = [row for row in data.measured if row.cores > 1 and row.efficiency]
    if parallel:
        most = max(row.cores for row in parallel)
        values = (row.efficiency.value for row in parallel if row.efficiency and row.cores == most)
        return f"On {most} cores, parallel efficiency is {span(values, percent)}."
    shown = (row for group in showcases(data.measured) for row in group if row.cores == 1)
    if shares := [share for row in shown if (share := row.serial_share) is not None]:
        return f"Threads could not share {span(shares, percent)} of one core's time."
    ranked = sum(row.ranks > 1 for row in data.measured)
    return f"{counted(ranked, 'point')} on several ranks, with none on one core." if ranked else ""


def phases(data: Dataset) -> str:
    best = next((row for group in showcases(data.measured) if (row := fastest(group))), None)
    if best is None or not best.phases:
        return ""
    phase = max(best.phases, key=best.phases.__getitem__)
    text = f"For {describe(best)}, {best.variant} spends "
    text += f'{percent(best.phases[phase] / best.seconds)} of its time in the phase "{phase}"'
    if best.gflops and best.peak_gflops:
        text += f", and runs at {percent(best.gflops / best.peak_gflops)} of the GEMM peak"
    return f"{text}."


def predictions(data: Dataset) -> str:
    rows = [row for row in timed(data.rows) if row.cost.predicted_s]
    errors = [
        abs((row.cost.predicted_s or 0) / row.seconds - 1)
        for row in rows
        if row.seconds > SHORTEST_PREDICTED_S
    ]
    if not errors:
        return "No build took over a second, below which predictions are too low." * bool(rows)
    close = sum(error <= PREDICTION_TOLERANCE for error in errors)
    return (
        f"Of {counted(len(errors), 'point')} over a second, the model predicted {close} "
        f"({close / len(errors):.0%}) within {PREDICTION_TOLERANCE:.0%}."
    )


def all_points(data: Dataset) -> str:
    rows = timed(data.measured or data.chosen)
    times = span((row.seconds for row in rows), format_duration)
    return f"{counted(len(rows), 'point')} took {times}." if rows else "No point has a time."


def machines(data: Dataset) -> str:
    names = dict.fromkeys(row.point.run.machine.name for row in data.measured)
    return f"Measured on {'; '.join(names)}." if names else "hsdla measured none of this itself."


def gaps(data: Dataset) -> str:
    kinds = Counter(row.status for row in data.chosen if not row.time)
    kinds.update(word for row in data.chosen for word in row.disturbances)
    if not kinds:
        return "Every point has an undisturbed time, with these remarks."
    tally = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
    return f"Of {counted(len(data.measured or data.chosen), 'point')}: {tally}."
