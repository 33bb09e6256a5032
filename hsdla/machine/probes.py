"""Short measurements of what the machine can do. None of them builds H or S."""

import time
from collections.abc import Callable

import numpy as np

from hsdla.kernels import blas
from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context
from hsdla.kernels.jit import compiled
from hsdla.kernels.simd import STRIP, address_of, aligned_zeros
from hsdla.kernels.steps.loops import add_conjugate_products
from hsdla.kernels.tile import TILE_COLUMNS, packed_product, store_tile
from hsdla.lapw.arrays import Reals
from hsdla.machine.description import blas_library, cache_sizes
from hsdla.store.records import Rates

LOOP_LENGTH = 2048
TILE_DEPTH = 96


def measure_rates(isa: str, threads: int) -> Rates:
    beyond_caches = min(max(4 * max(cache_sizes().values(), default=0), 2**27), 2**30)
    with Context(threads, Columns.whole(1)) as context:
        buffer = np.ones(beyond_caches // 8)
        working_sets = [size for size in 4 ** np.arange(9, 15) if size < buffer.nbytes]
        loops = {int(size): _loop_rate(buffer[: size // 8], context) for size in working_sets}
        bandwidth = _bandwidth(buffer, context)
        del buffer
        tile, allocation = _tile_rate(context), _allocation_rate(threads)
    return Rates(
        isa=isa,
        threads=threads,
        blas_kernel=blas_library().get("architecture"),
        gemm_gflops=_gemm_rate(threads),
        tile_gflops=tile,
        loop_gflops=loops,
        bandwidth_gb_s=bandwidth,
        allocation_gb_s=allocation,
    )


def _best_rate(amount: float, action: Callable[[], object], repeats: int = 4) -> float:
    """In 10⁹ per second. The best, because noise only ever slows a run."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return round(amount / min(times) / 1e9, 3)


def _gemm_rate(threads: int) -> float:
    n, depth = 768 * round(np.sqrt(threads + 0.5)), 768
    A, out = np.ones((depth, n), complex, order="F"), np.ones((n, n), complex, order="F")
    with blas.limited(threads):
        return _best_rate(8 * n * n * depth, lambda: blas.gemm(A, A, out=out), repeats=5)


@compiled
def _repeat_tile(data: Reals, out: Reals, count: int) -> None:
    for i in range(count):
        tile = packed_product(address_of(data), address_of(data[i % 2 :]), TILE_DEPTH)
        store_tile(address_of(out[i % 2]), STRIP, tile)


def _tile_rate(context: Context) -> float:
    data, count = aligned_zeros(TILE_DEPTH * (STRIP + TILE_COLUMNS)), 30_000
    data += 1

    def multiply(_: int) -> None:
        _repeat_tile(data, aligned_zeros(2, TILE_COLUMNS, STRIP), count)

    flops = 2 * STRIP * TILE_COLUMNS * TILE_DEPTH * count * context.threads
    return _best_rate(flops, lambda: context.each(range(context.threads), multiply), repeats=6)


@compiled
def _repeat_loops(planes: Reals, sums: Reals, count: int) -> None:
    for i in range(count):
        add_conjugate_products(sums[0], sums[1], planes[i % len(planes)], 1, 0.5 + 1j, 1 - 0.5j)


def _loop_rate(data: Reals, context: Context) -> float:
    planes = data.reshape(-1, 4, LOOP_LENGTH)
    count = max(len(planes), 8192)

    def sweep(_: int) -> None:
        _repeat_loops(planes, np.zeros((2, LOOP_LENGTH)), count)

    flops = 16 * LOOP_LENGTH * count * context.threads
    return _best_rate(flops, lambda: context.each(range(context.threads), sweep))


def _bandwidth(buffer: Reals, context: Context) -> float:
    """Bytes read plus bytes written while scaling an array in place."""

    def scale(part: slice) -> None:
        buffer[part] *= 1.0000001

    return _best_rate(2 * buffer.nbytes, lambda: context.spread(len(buffer), scale))


def _allocation_rate(threads: int) -> float:
    with Context(threads, Columns.whole(2048)) as context:
        return _best_rate(context.columns.matrix_bytes, context.new_matrix)
