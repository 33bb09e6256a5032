"""What the cost models need to know of a basis."""

from dataclasses import dataclass
from math import pi

from hsdla.variants.polynomial.geometry import Geometry


@dataclass(frozen=True)
class Shape:
    """The basis has `planes` of `lines`, whose mean length is `run`; holes count as points.
    The half space of q has `q_lines`, with `q_steps` values of |q_3 − centre| along them."""

    planes: float
    lines: float
    run: float
    q_lines: float
    q_steps: float

    @classmethod
    def of_ball(cls, n_g: int) -> "Shape":
        radius = (n_g / (4 / 3 * pi)) ** (1 / 3)
        lines = min(pi * radius**2, n_g)
        return cls(2 * radius, lines, n_g / lines, 2 * lines, 2 * n_g + lines)

    @classmethod
    def of(cls, geometry: Geometry) -> "Shape":
        lines, reach = geometry.lines, geometry.differences.reach
        count = len(lines.low)
        return cls(
            len(lines.number), count, len(lines.points) / count, len(reach), (reach + 1).sum()
        )

    @property
    def elements(self) -> float:
        return (self.lines * self.run) ** 2 / 2
