"""Short measurements of what the machine can do. None of them builds H or S."""

import threading
import time
from collections.abc import Callable

import numpy as np

from hsdla.kernels import blas, blas_library
from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context
from hsdla.kernels.jit import compiled
from hsdla.kernels.simd import STRIP, VECTOR, address_of, aligned_zeros
from hsdla.kernels.steps.loops import add_conjugate_products
from hsdla.kernels.tile import TILE_COLUMNS, packed_product, store_tile
from hsdla.lapw.arrays import Reals
from hsdla.machine.description import last_cache_bytes
from hsdla.machine.placement import used_cpus
from hsdla.machine.resources import available_memory
from hsdla.store.records import DEFAULT_BLAS, Rates

LOOP_LENGTH = 2048
TILE_DEPTH = 96


def measure_rates(isa: str, threads: int, label: str = DEFAULT_BLAS) -> Rates:
    beyond_caches = max(4 * last_cache_bytes(used_cpus()), 2**27)
    beyond_caches = min(beyond_caches, available_memory() // 4) // 2**22 * 2**22
    gemm, library = _gemm_rate(threads), blas_library.description()
    with Context(threads, Columns.whole(1)) as context:
        buffer = np.ones(min(beyond_caches, 2**28 + 8) // 8)
        working_sets = [size for size in 4 ** np.arange(9, 15) if size < buffer.nbytes]
        loops = {int(size): _loop_rate(buffer[: size // 8], context) for size in working_sets}
        del buffer
        bandwidth = _bandwidth(beyond_caches, context)
        tile, allocation = _tile_rate(context), _allocation_rate(threads)
    return Rates(
        isa=isa,
        threads=threads,
        blas=label,
        blas_library=f"{library['internal_api']} {library['version']}" if library else None,
        blas_kernel=library.get("architecture"),
        vector_bits=64 * VECTOR,
        gemm_gflops=gemm,
        tile_gflops=tile,
        loop_gflops=loops,
        bandwidth_gb_s=bandwidth,
        allocation_gb_s=allocation,
    )


def start_blas_threads(threads: int) -> None:
    """Some libraries start theirs only for a product that is worth it."""
    A = np.ones((256, 128 * threads), complex, order="F")
    with blas.limited(threads):
        blas.gemm(
            A, A[:, :256], out=np.zeros((A.shape[1], min(A.shape[1], 256)), complex, order="F")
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


def _bandwidth(size: int, context: Context) -> float:
    """Bytes read plus bytes written while scaling arrays in place. Each thread makes its own, which
    puts it into the memory of that thread's socket."""
    together, rates = threading.Barrier(context.threads), []

    def scale_own(_: int) -> None:
        own = np.ones(size // 8 // context.threads)

        def scale() -> None:
            np.multiply(own, 1.0000001, out=own)
            together.wait(60)

        together.wait(60)
        rates.append(_best_rate(2 * own.nbytes * context.threads, scale))

    context.each(range(context.threads), scale_own)
    return min(rates)


def _allocation_rate(threads: int) -> float:
    with Context(threads, Columns.whole(2048)) as context:
        return _best_rate(context.columns.matrix_bytes, context.new_matrix)
