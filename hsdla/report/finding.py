"""What a report says first."""

from hsdla.report.contests import leader
from hsdla.report.dataset import Dataset
from hsdla.report.rows import fastest, ratio, timed
from hsdla.report.selection import showcases
from hsdla.report.table import describe
from hsdla.units import counted, format_duration, three_digits


def finding(data: Dataset) -> tuple[str, str]:
    """A headline, and the sentences that back it."""
    rows = data.measured or data.chosen
    best = next((row for group in showcases(rows) if (row := fastest(group))), None)
    gaps = len(rows) - len(timed(rows))
    gap_note = f" {counted(gaps, 'point')} skipped or failed: see the gaps below." if gaps else ""
    if wrong := sum(row.status == "wrong" for row in data.rows):
        gap_note += f" {counted(wrong, 'point')} gave a WRONG result."
    if best is None:
        return "No point has a time", gap_note.strip()

    took = f"{best.variant} builds H and S in {format_duration(best.seconds)}"
    headline = took
    if top := leader(rows):
        scope = counted(top.entered, "comparison")
        scope += " that it entered" if top.entered < top.contests else ""
        headline = f"{top.variant} is fastest in {len(top.leads)} of {scope}"

    gains = []
    rivals = [best.baseline, data.partner(best, variant="hsdla")]
    for rival in dict.fromkeys(r for r in rivals if r and r.machine == best.machine):
        if rival.variant != best.variant and (gain := ratio(rival, best)):
            unclear = gain.interval and gain.interval[0] <= 1
            doubts = ["within noise"] * bool(unclear) + rival.handicaps
            caveat = f" ({'; '.join(doubts)})" if doubts else ""
            gains.append(f"{three_digits(gain.value)}× as fast as {rival.variant}{caveat}")
    detail = f"On {best.machine}, for {describe(best)}, {took}"
    detail += f": {' and '.join(gains)}." if gains else "."
    if residuals := [row.residual for row in timed(rows) if row.residual is not None]:
        ours = " but FLEUR's" * any(row.family == "fleur" for row in timed(rows))
        detail += (
            f" Every result shown{ours} was checked; the largest residual is {max(residuals):.0e}."
        )
    return headline, detail + gap_note
