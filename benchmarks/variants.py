"""Time, peak memory, arithmetic and residual of every variant."""

from . import workload

VARIANTS = workload.variant_names()


class _Timed:
    build: workload.Build
    timeout = 300
    # asv's significance test needs independent samples, and neighbours meet the same outside load.
    # So each has its own process and round; `asv continuous` alternates the commits between rounds.
    rounds, repeat, warmup_time = 12, 1, 0

    def prepare(self, case: workload.Case, variant: str, threads: int) -> None:
        self.build = workload.ready(case, variant, threads)
        self.number = self.build.per_sample

    def time_build(self, *point: object) -> None:
        self.build()


class Kmax(_Timed):
    """A 32-atom rock salt cell, over K_max and threads."""

    system, kmaxes = "nacl-2x2x1", [1.8, 2.2]
    params = (VARIANTS, kmaxes, [1, 2])
    param_names = ("variant", "kmax", "threads")
    version = workload.version(system)

    def setup_cache(self) -> None:
        workload.store((self.system, kmax) for kmax in self.kmaxes)

    def setup(self, variant: str, kmax: float, threads: int) -> None:
        self.prepare((self.system, kmax), variant, threads)


class Size(_Timed):
    """Rutile cells of 24 and 48 atoms, on one thread."""

    systems, kmax = ["tio2-2x2x1", "tio2-48"], 2.4
    params = (VARIANTS, systems)
    param_names = ("variant", "system")
    version = workload.version(kmax)

    def setup_cache(self) -> None:
        workload.store((system, self.kmax) for system in self.systems)

    def setup(self, variant: str, system: str) -> None:
        self.prepare((system, self.kmax), variant, 1)

    def peakmem_build(self, *point: object) -> None:
        """The whole process: the interpreter and numba are most of it."""
        self.build()

    peakmem_build.setup_cache = lambda: workload.store_and_compile(
        [(system, Size.kmax) for system in Size.systems]
    )

    def track_gflop(self, *point: object) -> float:
        """A count, not a rate: asv judges a tracked value by one sample, and lower as better."""
        return self.build.gflop()

    track_gflop.unit = "GFLOP"

    def track_residual(self, *point: object) -> float:
        return self.build.residual()

    track_residual.unit = "relative error"
