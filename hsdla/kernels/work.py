"""The unit of the cost models."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Work:
    """What one phase costs on one rank.

    The phase is expected to reach `efficiency` times the machine's measured rate for `engine`:
    large BLAS calls, register tiles, or plain loops that sweep over `working_set` bytes.
    `traffic` is the modelled number of bytes exchanged with main memory, were the caches too
    small for any array that grows with N_G.
    """

    flops: float
    engine: Literal["blas", "tile", "loop"]
    efficiency: float = 1.0
    traffic: float = 0.0
    working_set: float = 0.0
