"""Distribution-free confidence intervals: timings have long tails and are rarely normal."""

from collections.abc import Sequence
from functools import cache
from math import comb, sqrt
from statistics import NormalDist, median

MIN_SAMPLES = 5
MEDIAN_CONFIDENCE = 0.95
# Stricter, because a table shows many ratios at once and each invites a conclusion.
RATIO_CONFIDENCE = 0.99
NOISY_SPREAD = 0.15

Interval = tuple[float, float]


def median_interval(samples: Sequence[float]) -> Interval | None:
    """From order statistics. Five samples reach only 94%: their whole range."""
    count = len(samples)
    if count < MIN_SAMPLES:
        return None
    trimmed, tail = 0, 1 + count
    while 2 * tail / 2**count <= 1 - MEDIAN_CONFIDENCE:
        trimmed += 1
        tail += comb(count, trimmed + 1)
    ordered = sorted(samples)
    return ordered[trimmed], ordered[-1 - trimmed]


def ratio_interval(above: Sequence[float], below: Sequence[float]) -> Interval | None:
    """For median(above) / median(below), by inverting the Mann–Whitney test."""
    if min(len(above), len(below)) < MIN_SAMPLES:
        return None
    ratios = sorted(a / b for a in above for b in below)
    trimmed, centre = _rank_sum_cutoff(len(above), len(below)), median(above) / median(below)
    return min(ratios[trimmed], centre), max(ratios[-1 - trimmed], centre)


@cache
def _rank_sum_cutoff(m: int, n: int) -> int:
    """The largest u with P(U ≤ u) within one tail."""
    tail = (1 - RATIO_CONFIDENCE) / 2
    if m * n > 2500:
        return int(m * n / 2 + NormalDist().inv_cdf(tail) * sqrt(m * n * (m + n + 1) / 12) - 0.5)
    # The counts of U are the coefficients of the Gaussian binomial (m + n choose m).
    counts = [1] + [0] * (m * n)
    for i in range(1, m + 1):
        for u in range(m * n, n + i - 1, -1):
            counts[u] -= counts[u - n - i]
        for u in range(i, m * n + 1):
            counts[u] += counts[u - i]
    return max(u for u in range(m * n) if sum(counts[: u + 1]) <= tail * comb(m + n, m))


def spread(samples: Sequence[float]) -> float:
    """The width of the median's interval, or of the range without one, relative to the median."""
    low, high = median_interval(samples) or (min(samples), max(samples))
    return (high - low) / median(samples)
