"""Time, peak memory, rate and residual of every variant."""

from . import workload

VARIANTS = workload.variant_names()


class _Measures:
    build: workload.Build
    timeout = 300
    # One build per sample, and enough samples for asv's significance test.
    number, repeat, rounds, warmup_time = 1, 10, 1, 0

    def time_build(self, *point: object) -> None:
        self.build()

    def peakmem_build(self, *point: object) -> None:
        """The whole process: the interpreter and numba are most of it."""
        self.build()

    def track_gflops(self, *point: object) -> float:
        return self.build.gflops()

    track_gflops.unit = "GFLOP/s"

    def track_residual(self, *point: object) -> float:
        return self.build.residual()

    track_residual.unit = "relative error"


class Kmax(_Measures):
    """A 16-atom rock salt cell, over K_max and threads."""

    system, kmaxes = "nacl-2x1x1", [1.6, 2.0]
    params = (VARIANTS, kmaxes, [1, 2])
    param_names = ("variant", "kmax", "threads")
    version = workload.version(system)

    def setup_cache(self) -> None:
        workload.prepare((self.system, kmax) for kmax in self.kmaxes)

    def setup(self, variant: str, kmax: float, threads: int) -> None:
        self.build = workload.ready((self.system, kmax), variant, threads)


class Size(_Measures):
    """Rutile cells of 6 and 24 atoms, on one thread."""

    systems, kmax = ["tio2-6", "tio2-2x2x1"], 2.4
    params = (VARIANTS, systems)
    param_names = ("variant", "system")
    version = workload.version(kmax)

    def setup_cache(self) -> None:
        workload.prepare((system, self.kmax) for system in self.systems)

    def setup(self, variant: str, system: str) -> None:
        self.build = workload.ready((system, self.kmax), variant, 1)
