"""What a worker does: prepare one point, then time and check one build per request."""

import gc
import time
from typing import Any, NamedTuple

import numpy as np

from hsdla.errors import InputError
from hsdla.harness import gauges
from hsdla.harness.check import Checker
from hsdla.harness.ranks import Alone
from hsdla.kernels import blas, blas_library
from hsdla.kernels.simd import VECTOR
from hsdla.machine.description import code_digest
from hsdla.machine.placement import pin_each_thread
from hsdla.machine.probes import measure_rates, start_blas_threads
from hsdla.machine.resources import physical_cores
from hsdla.store.records import Cost, Sample
from hsdla.study.entrants import function_digest
from hsdla.study.groups import problem_digest
from hsdla.study.prediction import estimate
from hsdla.systems import open_system
from hsdla.systems.system import Settings
from hsdla.variants import completed, load_variant
from hsdla.variants.base import Variant
from hsdla.variants.user import UserFunction

# Neighbouring builds meet the same outside load, so time is better spent on more samples.
SHORTEST_SAMPLE_S = 0.02


class Build(NamedTuple):
    """The slowest rank's time and phases, and the largest rank's memory."""

    seconds: float
    phases: dict[str, float]
    routes: list[str]
    serial_seconds: float
    residual: float
    peak_bytes: int
    base_bytes: int


class Bench:
    def __init__(self, threads: int, ranks: Alone, cores: list[int] | None) -> None:
        self.threads, self.ranks, self.cores = threads, ranks, cores

    def _pin_threads(self) -> None:
        if self.cores and self.threads > 1:
            start_blas_threads(self.threads)
            pin_each_thread(self.cores)

    def probe(self, isa: str, library: str) -> dict[str, Any]:
        self._pin_threads()
        return measure_rates(isa, self.threads, library).model_dump(mode="json")

    def prepare(
        self,
        source: str,
        settings: dict[str, Any],
        problem_id: str,
        code: str,
        location: str,
        options: dict[str, Any],
        digest: str,
    ) -> dict[str, Any]:
        """The problem, the variant and the reference, which stay out of the samples."""
        if code != code_digest():
            raise InputError("the source of hsdla changed during the run: start it again")
        system = open_system(source, asked := Settings(**settings))
        if not problem_id.startswith(problem_digest(system, asked)):
            raise InputError(f"{source} changed during the run")
        self.problem = system.problem()
        self._enter(load_variant(location)(**options), asked.whole, digest)
        self.columns = self.variant.share(self.problem.n_g, self.ranks.size, self.ranks.rank)
        self.checker = Checker(self.problem, asked.whole)
        return {"cost": self.cost.model_dump()}

    def warm_up(self, rehearse: bool) -> dict[str, Any]:
        """`rehearse` adds one untimed full build."""
        self.variant.warm_up(self.problem, self.threads)
        if rehearse:
            self.variant.run(self.problem, self.threads, self.columns, self.ranks.comm)
        with blas.limited(self.threads):
            blas_threads = blas_library.description().get("num_threads")
        cores = min(self.ranks.gather(len(physical_cores())))
        # A user's function may start threads in every call, which would inherit a single core.
        if self.is_ours:
            self._pin_threads()
        # Else a collection would walk through all of numba, in or before a timed build.
        gc.freeze()
        gauges.wait_until_idle()
        return {
            "blas_threads": blas_threads if self.variant.uses_blas else None,
            "vector_bits": 64 * VECTOR,
            "placement": self.ranks.placement(),
            "cores": cores,
        }

    def _enter(self, variant: Variant, whole: bool, digest: str) -> None:
        self.is_ours = not isinstance(variant, UserFunction)
        if not isinstance(variant, UserFunction):
            self.variant = completed(variant, whole)
            self.cost = estimate(
                self.variant, self.variant.sizes(self.problem), self.threads, self.ranks.size, None
            )
            return
        if function_digest(variant.path, variant.name) != digest:
            raise InputError(f"{variant.path} changed during the run")
        self.variant = completed(variant, whole and not variant.builds_whole)
        flops = variant.stated_flops(self.problem)
        self.cost = Cost(flops={"function": flops} if flops else {})

    def sample(self) -> dict[str, Any]:
        """One build; or the median of several, if one is too short to time reliably."""
        gauges.back_free_memory(self.cost.memory_bytes or 2 * self.columns.matrix_bytes)
        self.ranks.barrier()
        load = gauges.OtherLoad()
        builds = [self._build()]
        while sum(build.seconds for build in builds) < SHORTEST_SAMPLE_S or len(builds) % 2 == 0:
            builds.append(self._build())
        disturbance = load.measure(self.ranks.total_on_node)
        if self.threads > 1 or not self.is_ours:
            gauges.wait_until_idle()

        middle = sorted(builds, key=lambda build: build.seconds)[len(builds) // 2]
        residual = max(build.residual for build in builds)
        sample = Sample(
            time_s=middle.seconds,
            builds_s=[round(build.seconds, 7) for build in builds],
            phases_s={name: round(value, 6) for name, value in middle.phases.items()},
            routes=middle.routes,
            serial_s=round(middle.serial_seconds, 6)
            if self.is_ours and self.threads == 1
            else None,
            residual=residual if np.isfinite(residual) else None,
            peak_mem_bytes=max(build.peak_bytes for build in builds),
            base_mem_bytes=middle.base_bytes,
            **disturbance,
        )
        return {"sample": sample.model_dump()}

    def _build(self) -> Build:
        with gauges.PeakMemory() as memory:
            self.ranks.barrier()
            start = time.perf_counter()
            H, S, phases, routes, serial = self.variant.run(
                self.problem, self.threads, self.columns, self.ranks.comm
            )
            seconds = time.perf_counter() - start
        everyone = self.ranks.gather((seconds, phases, memory.peak))
        seconds, phases, _ = max(everyone, key=lambda rank: rank[0])
        residual = self.checker.residual(H, S, self.columns, self.ranks.total)
        return Build(
            seconds,
            phases,
            routes,
            serial,
            residual,
            max(rank[2] for rank in everyone),
            memory.base,
        )
