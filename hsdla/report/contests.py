"""Which variant is best, when not all of them ran on every point."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from hsdla.report.rows import Row, grouped, timed


@dataclass(frozen=True)
class Standing:
    """A variant's record. `leads` has, for each win, the runner-up's time over its own."""

    variant: str
    leads: list[float]
    entered: int
    contests: int


def leader(rows: Iterable[Row]) -> Standing | None:
    """The variant that beats the most rivals head to head.

    Counting wins alone would crown the better of two slow variants in a long sweep of their own.
    """
    groups = grouped(timed(rows), lambda row: row.setting).values()
    rankings = [sorted(group, key=lambda row: row.seconds) for group in groups if group[1:]]
    if not rankings:
        return None
    duels = Counter(
        (faster.variant, slower.variant)
        for ranking in rankings
        for faster, slower in combinations(ranking, 2)
    )
    beaten = Counter(one for one, other in duels if duels[one, other] > duels[other, one])
    wins = Counter(ranking[0].variant for ranking in rankings)
    variant = max(wins, key=lambda name: (beaten[name], wins[name]))
    leads = [
        second.seconds / first.seconds for first, second, *_ in rankings if first.variant == variant
    ]
    entered = sum(any(row.variant == variant for row in ranking) for ranking in rankings)
    return Standing(variant, leads, entered, len(rankings))
