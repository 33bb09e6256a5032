"""The harness's handle on a worker process."""

import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import psutil

from hsdla.errors import InputError, missing_extra
from hsdla.harness.worker import REPLY_MARK
from hsdla.machine import isa as instruction_sets
from hsdla.store.records import Rates
from hsdla.units import format_duration

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class WorkerFailure(Exception):
    """`output` is the end of what the worker printed: for the user, not for the store."""

    def __init__(self, status: str, reason: str, output: str = "") -> None:
        super().__init__(reason)
        self.status, self.reason, self.output = status, reason, output


def launch_command(launcher: str, threads: int, ranks: int) -> list[str]:
    if ranks == 1:
        return []
    if find_spec("mpi4py") is None:
        raise missing_extra("more than one rank", "mpi4py mpich", "mpich")
    # The mpich wheel puts mpiexec beside Python, which need not be on the PATH.
    places = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    program = shutil.which(launcher, path=places)
    if program is None:
        raise InputError(f"the MPI launcher {launcher} was not found")
    if launcher == "srun":
        # Competing workers are alive together, though only one computes at a time.
        options = ["--overlap", "--kill-on-bad-exit", "--unbuffered", "--input=0"]
        options.append("--hint=nomultithread")
        return [program, *options, f"--ntasks={ranks}", f"--cpus-per-task={threads}"]
    return [program, "--bind-to", "none", "-n", str(ranks)]


class Worker:
    def __init__(self, isa: str, threads: int, ranks: int = 1, launcher: str = "mpiexec") -> None:
        python = [sys.executable, "-P", "-m", "hsdla.harness.worker", str(threads), str(ranks)]
        environment = {
            **os.environ,
            **dict.fromkeys(THREAD_VARIABLES, str(threads)),
            **instruction_sets.environment(isa),
            "PYTHONPATH": os.pathsep.join(sys.path),
        }
        self._process = subprocess.Popen(
            launch_command(launcher, threads, ranks) + python,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            # Ctrl-C is for the harness, which then ends its workers itself.
            start_new_session=True,
        )
        self._replies: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._output: deque[str] = deque(maxlen=8)
        threading.Thread(target=self._read, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                if line.startswith(REPLY_MARK):
                    with suppress(ValueError):
                        self._replies.put(json.loads(line.removeprefix(REPLY_MARK)))
                elif line.strip():
                    self._output.append(line.rstrip())
        self._replies.put(None)

    def ask(self, action: str, time_limit: float, **arguments: Any) -> Any:
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps({"action": action, **arguments}) + "\n")
            self._process.stdin.flush()
        try:
            reply = self._replies.get(timeout=min(time_limit, threading.TIMEOUT_MAX))
        except queue.Empty:
            raise WorkerFailure(
                "timeout", f"no result after {format_duration(time_limit)}"
            ) from None
        if reply is None:
            raise WorkerFailure("crashed", self._cause_of_death(), "\n".join(self._output))
        if reply.get("bad_input"):
            raise InputError(reply["error"])
        if "error" in reply:
            raise WorkerFailure("crashed", reply["error"])
        return reply["result"]

    def _cause_of_death(self) -> str:
        code = self._process.wait()
        if code == -signal.SIGTERM:
            # A cancelled job signals every process. If ours is on its way, this is no crash.
            time.sleep(1)
        if code < 0:
            return f"the worker was ended by signal {-code} ({signal.strsignal(-code)})"
        return f"the worker, or one of its ranks, exited with code {code}"

    def close(self) -> None:
        """Ends the launcher and every rank."""
        family: list[psutil.Process] = []
        if self._process.poll() is None:
            with suppress(psutil.Error):
                family = psutil.Process(self._process.pid).children(recursive=True)
            # A launcher passes this on to ranks on other nodes.
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(5)
            self._process.kill()
        for member in family:
            with suppress(psutil.Error):
                member.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):
            self._process.stdin.close()


def probe(isa: str, threads: int) -> Rates:
    with Worker(isa, threads) as worker:
        try:
            rates = Rates.model_validate(worker.ask("probe", 600, isa=isa))
        except WorkerFailure as failure:
            raise ChildProcessError(
                f"cannot measure this machine: {failure} {failure.output}"
            ) from None
    instruction_sets.check_obeyed(isa, rates.blas_kernel)
    return rates
