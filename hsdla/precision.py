"""When a point has enough samples: once its median is precise, or its time is used up."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean, median

from hsdla.statistics import FIRST_LOOK, LAST_LOOK, sequential_interval

DEFAULT_PRECISION = 0.075
DEFAULT_BUDGET_S = 60.0
# Where no budget was given. What is still imprecise by then has usually met a machine that drifts.
DEFAULT_MOST_SAMPLES = 24


def reached(times: Sequence[float]) -> float | None:
    """Half the width of the median's interval, relative to the median."""
    interval = sequential_interval(times)
    return (interval[1] - interval[0]) / 2 / median(times) if interval else None


@dataclass(frozen=True)
class Goal:
    """`costs` below are the seconds that each sample took, with its checks."""

    precision: float = DEFAULT_PRECISION
    budget_s: float = DEFAULT_BUDGET_S
    most_samples: int = LAST_LOOK

    def is_met(self, times: Sequence[float]) -> bool:
        found = reached(times)
        return found is not None and found <= self.precision

    def affordable(self, costs: Sequence[float]) -> int:
        """How many more samples fit. The first is taken whatever it costs."""
        if not costs:
            return 1
        fit = int((self.budget_s - sum(costs)) / mean(costs))
        return max(min(fit, self.most_samples - len(costs)), 0)

    def wants_more(self, times: Sequence[float], costs: Sequence[float]) -> bool:
        is_precise = len(times) >= FIRST_LOOK and self.is_met(times)
        return not is_precise and self.affordable(costs) > 0

    def __str__(self) -> str:
        return f"±{100 * self.precision:g}%"
