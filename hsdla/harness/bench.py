"""What a worker does: prepare one point, then time and check one build per request."""

import gc
import time
from typing import Any, NamedTuple

import numpy as np

from hsdla.errors import InputError
from hsdla.harness import gauges
from hsdla.harness.check import Checker
from hsdla.harness.ranks import Alone
from hsdla.kernels import blas
from hsdla.machine.description import blas_library, code_digest
from hsdla.machine.probes import measure_rates
from hsdla.machine.resources import physical_cores
from hsdla.store.records import Sample
from hsdla.study.groups import problem_digest
from hsdla.study.prediction import estimate
from hsdla.systems import open_system
from hsdla.systems.system import Settings
from hsdla.variants import load_variant

SHORTEST_SAMPLE_S = 0.1


class Build(NamedTuple):
    """The slowest rank's time and phases, and the largest rank's memory."""

    seconds: float
    phases: dict[str, float]
    routes: list[str]
    residual: float
    peak_bytes: int
    base_bytes: int


class Bench:
    def __init__(self, threads: int, ranks: Alone) -> None:
        self.threads, self.ranks = threads, ranks

    def probe(self, isa: str) -> dict[str, Any]:
        return measure_rates(isa, self.threads).model_dump(mode="json")

    def prepare(
        self,
        source: str,
        settings: dict[str, Any],
        problem_id: str,
        code: str,
        location: str,
        options: dict[str, Any],
        rehearse: bool,
    ) -> dict[str, Any]:
        """Everything that stays out of the samples. `rehearse` adds one untimed full build."""
        if code != code_digest():
            raise InputError("the source of hsdla changed during the run: start it again")
        system = open_system(source, Settings(**settings))
        if not problem_id.startswith(problem_digest(system)):
            raise InputError(f"{source} changed during the run")
        self.problem = system.problem()
        self.variant = load_variant(location)(**options)
        self.columns = self.variant.share(self.problem.n_g, self.ranks.size, self.ranks.rank)
        self.checker = Checker(self.problem)
        self.cost = estimate(
            self.variant, self.variant.sizes(self.problem), self.threads, self.ranks.size, None
        )
        self.variant.warm_up(self.problem, self.threads)
        if rehearse:
            self.variant.run(self.problem, self.threads, self.columns, self.ranks.comm)
        with blas.limited(self.threads):
            blas_threads = blas_library().get("num_threads")
        # Else a collection would walk through all of numba, in or before a timed build.
        gc.freeze()
        gauges.wait_until_idle()
        return {
            "cost": self.cost.model_dump(),
            "blas_threads": blas_threads,
            "ranks": self.ranks.size,
            "cores": min(self.ranks.gather(len(physical_cores()))),
        }

    def sample(self) -> dict[str, Any]:
        """One build; or the median of several, if one is too short to time reliably."""
        gauges.back_free_memory(self.cost.memory_bytes or 0)
        self.ranks.barrier()
        load = gauges.OtherLoad()
        builds = [self._build()]
        while sum(build.seconds for build in builds) < SHORTEST_SAMPLE_S or len(builds) % 2 == 0:
            builds.append(self._build())
        disturbance = load.measure(self.ranks.total_on_node)
        gauges.wait_until_idle()

        middle = sorted(builds, key=lambda build: build.seconds)[len(builds) // 2]
        residual = max(build.residual for build in builds)
        return Sample(
            time_s=middle.seconds,
            builds_s=[round(build.seconds, 7) for build in builds],
            phases_s={name: round(value, 6) for name, value in middle.phases.items()},
            routes=middle.routes,
            residual=residual if np.isfinite(residual) else None,
            peak_mem_bytes=max(build.peak_bytes for build in builds),
            base_mem_bytes=middle.base_bytes,
            **disturbance,
        ).model_dump()

    def _build(self) -> Build:
        with gauges.PeakMemory() as memory:
            self.ranks.barrier()
            start = time.perf_counter()
            H, S, phases, routes = self.variant.run(
                self.problem, self.threads, self.columns, self.ranks.comm
            )
            seconds = time.perf_counter() - start
        everyone = self.ranks.gather((seconds, phases, memory.peak))
        seconds, phases, _ = max(everyone, key=lambda rank: rank[0])
        residual = self.checker.residual(H, S, self.columns, self.ranks.total)
        return Build(
            seconds, phases, routes, residual, max(rank[2] for rank in everyone), memory.base
        )
