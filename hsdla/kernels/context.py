"""What a variant works with during one build: its columns, threads, stopwatch and log.

The threads are Python's, running kernels that release the GIL. Unlike a second OpenMP pool
they sleep when idle, and so never spin against the threads of BLAS.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import numpy as np

from hsdla.kernels.columns import Columns
from hsdla.lapw.arrays import Complexes

Task = TypeVar("Task")
COMPLEX_PER_PAGE = 256


def slices(count: int, width: int) -> list[slice]:
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


class Context:
    """`comm` is the ranks' MPI communicator, if they may use it. `routes` is for a variant that
    has several ways to build a part, to say which it took."""

    def __init__(self, threads: int, columns: Columns, comm: Any = None) -> None:
        self.comm = comm
        self.routes: list[str] = []
        self.threads = threads
        self.columns = columns
        self.seconds: dict[str, float] = {}
        self._helpers = ThreadPoolExecutor(max(threads - 1, 1))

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
        pending = list(tasks)[::-1]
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

    def spread(self, count: int, action: Callable[[slice], object]) -> None:
        """Give each thread an equal, contiguous part of range(count)."""
        self.each(slices(count, max(-(-count // self.threads), 1)), action)

    def new_matrix(self) -> Complexes:
        """Zeroed columns. Their pages are touched here, in parallel, and count as allocation."""
        with self.phase("allocate"):
            matrix = np.zeros((self.columns.n_g, self.columns.count), complex, order="F")

            def touch(part: slice) -> None:
                matrix[self.columns.indices[part.start] :: COMPLEX_PER_PAGE, part] = 0

            self.each(slices(self.columns.count, 256), touch)
        return matrix
