"""Time and memory before running: each variant's operation counts, at the machine's rates."""

from collections.abc import Sequence

import numpy as np

from hsdla.kernels.work import SWEPT_SHARE, Work
from hsdla.lapw.sizes import Sizes
from hsdla.store.records import DEFAULT_BLAS, Cost, Rates
from hsdla.variants.base import Variant


def nearest_rates(
    measured: Sequence[Rates], isa: str, threads: int, blas: str = DEFAULT_BLAS
) -> Rates | None:
    candidates = [rates for rates in measured if (rates.isa, rates.blas) == (isa, blas)]
    return min(candidates, key=lambda rates: abs(np.log(rates.threads / threads)), default=None)


def estimate(
    variant: Variant,
    sizes: Sizes,
    threads: int,
    ranks: int,
    rates: Rates | None,
    cores: int | None = None,
) -> Cost:
    """Rank 0 has the most work and memory. Threads beyond `cores` per rank gain nothing."""
    shares = [variant.share(sizes.n_g, ranks, rank) for rank in range(ranks)]
    works = [variant.work(sizes, share) for share in shares]
    memory, predicted = variant.memory(sizes, shares[0], threads), None
    if rates is not None:
        seconds = sum(_seconds(work, rates) for work in works[0].values())
        seconds += memory / (rates.allocation_gb_s * 1e9)
        limit = cores or max(threads, rates.threads)
        predicted = seconds * min(rates.threads, limit) / min(threads, limit)
    return Cost(
        flops={phase: sum(work[phase].flops for work in works) for phase in works[0]},
        serial_flops=variant.flops(sizes),
        traffic_bytes=sum(phase.traffic for work in works for phase in work.values()),
        memory_bytes=memory,
        matrix_bytes=2 * shares[0].extended(sizes.n_lo * variant.is_whole).matrix_bytes,
        predicted_s=predicted,
    )


def _seconds(work: Work, rates: Rates) -> float:
    if work.engine == "loop":
        sizes, speeds = np.transpose(sorted(rates.loop_gflops.items()))
        swept = np.log(SWEPT_SHARE * work.working_set)
        gflops = 1 / float(np.interp(swept, np.log(sizes), 1 / speeds))
        gflops = min(gflops, work.ceiling * float(speeds.max()))
    else:
        gflops = rates.gemm_gflops if work.engine == "blas" else rates.tile_gflops
    return work.flops / (gflops * 1e9 * work.efficiency)
