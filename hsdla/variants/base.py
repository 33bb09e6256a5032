"""The interface that every variant implements."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self, get_args

import numpy as np

from hsdla.errors import InputError, unknown_name
from hsdla.kernels import blas
from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context
from hsdla.kernels.work import Work
from hsdla.lapw.arrays import Complexes
from hsdla.lapw.problem import Problem
from hsdla.lapw.sizes import Sizes
from hsdla.lapw.tmatrix import full_blocks

Matrices = tuple[Complexes, Complexes]


class Built(NamedTuple):
    """The matrices, the seconds spent in each phase, the routes that were taken, and the seconds
    that more threads would not shorten."""

    H: Complexes
    S: Complexes
    phases: dict[str, float]
    routes: list[str]
    serial_seconds: float


@dataclass(frozen=True)
class Variant(ABC):
    """An algorithm. Its dataclass fields are its options."""

    uses_blas: ClassVar[bool] = False
    is_whole: ClassVar[bool] = False
    # How many columns a rank takes at its turn, if the algorithm has a width of its own.
    column_block: ClassVar[int | None] = None

    @abstractmethod
    def build(self, problem: Problem, context: Context) -> Matrices:
        """The context's columns of H and S, zero above the diagonal."""

    @abstractmethod
    def work(self, sizes: Sizes, columns: Columns) -> dict[str, Work]:
        """The cost of each phase that does arithmetic."""

    @abstractmethod
    def memory(self, sizes: Sizes, columns: Columns, threads: int) -> int:
        """Peak bytes on one rank, H and S included."""

    @classmethod
    def configured(cls, name: str, options: Mapping[str, object]) -> Self:
        known = {field.name: field for field in fields(cls)}
        for option, value in options.items():
            if not known:
                raise InputError(f"variant {name} takes no options, but got {option!r}")
            if option not in known:
                raise unknown_name(f"option of {name}", option, known)
            choices = get_args(known[option].type) or (True, False)
            if not any(type(value) is type(choice) and value == choice for choice in choices):
                listed = ", ".join(str(choice).lower() for choice in choices)
                raise InputError(f"{option} of {name} must be one of {listed}, not {value!r}")
        return cls(**options)

    def share(self, n_g: int, ranks: int, rank: int = 0, block: int | None = None) -> Columns:
        """One rank's columns."""
        return Columns.share(n_g, ranks, rank, block or self.column_block)

    def run(
        self, problem: Problem, threads: int, columns: Columns | None = None, comm: Any = None
    ) -> Built:
        columns = columns or Columns.whole(problem.n_g)
        context = Context(threads, columns, comm, problem.n_lo if self.is_whole else 0)
        start, blas.clock.seconds = time.perf_counter(), 0.0
        with blas.limited(threads if self.uses_blas else 1), context:
            H, S = self.build(problem, context)
        shared = context.shared_seconds + blas.clock.seconds * self.uses_blas
        serial = max(time.perf_counter() - start - shared, 0.0)
        return Built(H, S, context.seconds, context.routes, serial)

    def warm_up(self, problem: Problem, threads: int) -> None:
        """Compile the kernels and start BLAS, on a small part of the basis."""
        self.run(truncated(problem), threads)

    def sizes(self, problem: Problem) -> Sizes:
        """The sizes that this variant's cost depends on, exactly."""
        definite = [blas.cholesky(full_blocks(kind)[0]) is not None for kind in problem.types]
        return Sizes.of(
            problem.g,
            problem.types,
            problem.type_index,
            problem.positions,
            problem.rotations,
            definite,
        )

    def flops(self, sizes: Sizes, columns: Columns | None = None) -> float:
        phases = self.work(sizes, columns or Columns.whole(sizes.n_g))
        return sum(phase.flops for phase in phases.values())


def truncated(problem: Problem, count: int = 96) -> Problem:
    shortest = np.argsort(np.linalg.norm(problem.wave_vectors(), axis=1))[:count]
    return replace(problem, g=problem.g[shortest])


def coefficient_work(rows: int, n_g: int) -> Work:
    """Writing `rows` rows of A and of B: a complex product for each entry."""
    return Work(12 * rows * n_g, "tile", efficiency=0.025, traffic=32 * rows * n_g)
