"""A worker process: pins itself, then answers requests, one JSON line each way."""

import json
import os
import queue
import re
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

import psutil

from hsdla.errors import InputError
from hsdla.harness.ranks import Alone, MpiRanks
from hsdla.machine import resources

REPLY_MARK = "hsdla-reply "


def pin(threads: int, ranks: Alone) -> None:
    """With too few cores for all ranks, the launcher has placed them or they are oversubscribed."""
    cores = resources.physical_cores()
    if hasattr(os, "sched_setaffinity") and len(cores) >= threads * ranks.local_size:
        for thread in psutil.Process().threads():
            with suppress(ProcessLookupError):
                os.sched_setaffinity(thread.id, cores[ranks.local_rank * threads :][:threads])


def _listen(requests: queue.SimpleQueue[Any]) -> None:
    for line in sys.stdin:
        requests.put(json.loads(line))
    # The harness is gone, however it ended. Kernels release the GIL, so this runs at once.
    os._exit(1)


def _reply(ranks: Alone, **fields: Any) -> None:
    if ranks.rank == 0 or "error" in fields:
        print(f"\n{REPLY_MARK}{json.dumps(fields)}", flush=True)


def serve(threads: int, ranks: Alone) -> None:
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    if ranks.rank == 0:
        threading.Thread(target=_listen, args=(requests,), daemon=True).start()

    # Imported before pinning, so that the workers of a group start side by side.
    from hsdla.harness.bench import Bench

    pin(threads, ranks)
    bench = Bench(threads, ranks)
    while True:
        request = ranks.broadcast(requests.get() if ranks.rank == 0 else None)
        try:
            _reply(ranks, result=getattr(bench, request.pop("action"))(**request))
        except InputError as error:
            _reply(ranks, error=str(error), bad_input=True)
            return
        except Exception as error:
            # The message is stored, and stored results hold no paths.
            message = re.sub(r"(?:/[^/\s'\"]+)+/", "", f"{type(error).__name__}: {error}")
            _reply(ranks, error=message[:300], bad_input=False)
            return


if __name__ == "__main__":
    if hasattr(signal, "SIGUSR2"):
        # Slurm's warning that the time limit is near.
        signal.signal(signal.SIGUSR2, signal.SIG_IGN)
    serve(int(sys.argv[1]), MpiRanks() if int(sys.argv[2]) > 1 else Alone())
    os._exit(1)
