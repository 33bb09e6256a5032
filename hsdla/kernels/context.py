"""What a variant works with during one build: its columns, threads, stopwatch and log.

The threads are Python's, running kernels that release the GIL. Unlike a second OpenMP pool
they sleep when idle, and so never spin against the threads of BLAS.
"""

import itertools
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import numpy as np

from hsdla.kernels import blas
from hsdla.kernels.columns import Columns
from hsdla.lapw.arrays import Complexes
from hsdla.machine.placement import place_helper

Task = TypeVar("Task")
COMPLEX_PER_PAGE = 256
# Waking a thread holds the GIL for about as long as moving a tenth of this takes.
SMALLEST_GRAIN_BYTES = 2**20


def slices(count: int, width: int) -> list[slice]:
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


class Context:
    """`comm` is the ranks' MPI communicator, if they may use it. `routes` is for a variant that
    has several ways to build a part, to say which it took. `n_lo` is the room that new
    matrices keep for local orbitals. `shared_seconds` is the time spent on work that threads
    divide."""

    def __init__(self, threads: int, columns: Columns, comm: Any = None, n_lo: int = 0) -> None:
        self.comm = comm
        self.n_lo = n_lo
        self.routes: list[str] = []
        self.threads = threads
        self.columns = columns
        self.seconds: dict[str, float] = {}
        self.shared_seconds = 0.0
        numbers = itertools.count()

        def start_helper() -> None:
            place_helper(next(numbers))
            blas.limit_this_thread()

        self._helpers = ThreadPoolExecutor(max(threads - 1, 1), initializer=start_helper)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._helpers.shutdown()

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.spend(name, time.perf_counter() - start)

    def spend(self, phase: str, seconds: float) -> None:
        self.seconds[phase] = self.seconds.get(phase, 0.0) + seconds

    def each(
        self,
        tasks: Iterable[Task],
        action: Callable[..., object],
        scratch: Callable[[], Any] | None = None,
    ) -> None:
        """Call action(task) for every task; a thread takes the next as soon as it is free.

        With `scratch`, each thread makes its own once, and the call is action(task, scratch).
        """
        pending, start = list(tasks)[::-1], time.perf_counter()
        lock = threading.Lock()

        def serve() -> None:
            try:
                extra = (scratch(),) if scratch else ()
                while True:
                    with lock:
                        if not pending:
                            return
                        task = pending.pop()
                    action(task, *extra)
            finally:
                # After an error or Ctrl-C, the other threads stop too.
                with lock:
                    pending.clear()

        helpers = [self._helpers.submit(serve) for _ in range(min(self.threads, len(pending)) - 1)]
        try:
            serve()
        finally:
            wait(helpers)
        for helper in helpers:
            helper.result()
        self.shared_seconds += time.perf_counter() - start

    def spread(self, count: int, action: Callable[[slice], object], size: float) -> None:
        """Equal parts of range(count): one per thread, if moving `size` bytes is worth that."""
        grains, before = max(int(size // SMALLEST_GRAIN_BYTES), 1), self.shared_seconds
        self.each(slices(count, max(-(-count // min(self.threads, grains)), 1)), action)
        # What one grain takes stays serial, however many threads there are.
        self.shared_seconds -= (self.shared_seconds - before) / grains

    def new_matrix(self) -> Complexes:
        """Zeroed columns. Their pages are touched here, in parallel, and count as allocation.

        They have `n_lo` spare rows, which must stay zero, and lie at the start of the whole matrix.
        """
        with self.phase("allocate"):
            whole = self.columns.extended(self.n_lo)
            matrix = np.zeros((whole.n_g, whole.count), complex, order="F")[:, : self.columns.count]

            def touch(part: slice) -> None:
                matrix[self.columns.indices[part.start] :: COMPLEX_PER_PAGE, part] = 0

            self.each(
                slices(self.columns.count, max(min(256, self.columns.count // self.threads), 16)),
                touch,
            )
        return matrix
