"""What the benchmarks share. They run against any commit, so they use only hsdla's public names."""

import functools
import hashlib
import itertools
import math
import pickle
import runpy
import timeit
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import hsdla

# The working tree's registry, not the installed commit's: every commit gets the same parameters.
REGISTRY = Path(__file__).parents[1] / "hsdla" / "variants" / "__init__.py"
RESIDUAL_FLOOR = 1e-14
# Shorter samples drift by more than the change that asv looks for.
SAMPLE_SECONDS = 0.3
LARGEST_NAIVE_BASIS = 450
Case = tuple[str, float]


def variant_names() -> list[str]:
    return list(runpy.run_path(str(REGISTRY))["LOCATIONS"])


def version(*workload: object) -> str:
    """asv hashes only a benchmark's own source, and would miss a changed problem."""
    return hashlib.sha256(repr(workload).encode()).hexdigest()[:16]


def store(cases: Iterable[Case]) -> None:
    """In asv's cache folder."""
    for system, kmax in cases:
        problem = hsdla.load(system, kmax=kmax)
        Path(f"{system}-{kmax}.pickle").write_bytes(pickle.dumps(problem))


def store_and_compile(cases: list[Case]) -> None:
    """Fills the cache of kernels too, so that the compiler stays out of a peak of memory."""
    store(cases)
    for case, variant in itertools.product(cases, hsdla.VARIANTS):
        hsdla.build(_stored(case), variant=variant, lower=True)


@functools.cache
def _stored(case: Case) -> hsdla.Problem:
    return pickle.loads(Path("{}-{}.pickle".format(*case)).read_bytes())


class Build:
    """One point, ready to run. asv calls setup before every sample, so this is made once."""

    def __init__(self, case: Case, variant: str, threads: int) -> None:
        if variant not in hsdla.VARIANTS:
            raise NotImplementedError("this commit lacks the variant")
        self.problem = _stored(case)
        if variant == "naive" and self.problem.n_g > LARGEST_NAIVE_BASIS:
            raise NotImplementedError("one build takes seconds")
        self._variant, self._threads = variant, threads
        seconds = timeit.timeit(self, number=1)
        # The first build also loaded the compiled code, which matters only for a short one.
        if seconds < 3 * SAMPLE_SECONDS:
            seconds = timeit.timeit(self, number=1)
        self.per_sample = math.ceil(SAMPLE_SECONDS / seconds)

    def __call__(self) -> tuple[np.ndarray, np.ndarray]:
        return hsdla.build(self.problem, variant=self._variant, threads=self._threads, lower=True)

    def gflop(self) -> float:
        if not hasattr(hsdla, "flops"):
            return float("nan")
        return hsdla.flops(self.problem, variant=self._variant) / 1e9

    def residual(self) -> float:
        """Against the matrix-free reference. asv would flag every change below the floor."""
        if not hasattr(hsdla, "residual"):
            return float("nan")
        return max(hsdla.residual(self.problem, *self()), RESIDUAL_FLOOR)


ready = functools.cache(Build)
