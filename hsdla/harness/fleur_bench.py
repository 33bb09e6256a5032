"""What a worker does for FLEUR: one iteration per sample, each in a fresh scratch copy."""

import os
import resource
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import psutil

from hsdla.errors import BuildFailure, InputError, Overdue
from hsdla.harness import gauges
from hsdla.harness.ranks import Alone
from hsdla.store.records import Sample
from hsdla.systems import fleur_input, open_system
from hsdla.systems.fleur import scratch
from hsdla.systems.fleur.run import FleurRun, read_run
from hsdla.systems.system import Settings
from hsdla.text import decode
from hsdla.units import counted, format_duration

LAST_LINES, LAST_BYTES = 5, 2**16
# FLEUR's threads keep large arrays on their stacks.
ENVIRONMENT = {"OMP_STACKSIZE": "512M"}


class FleurBench:
    def __init__(self, threads: int, ranks: Alone, cores: list[int] | None) -> None:
        self.threads, self.ranks, self.cores = threads, ranks, cores

    def prepare(
        self, source: str, settings: dict[str, Any], program: str, folder: str, limit: float
    ) -> dict[str, Any]:
        """With several k-points, one run with all of them shows how an iteration divides."""
        asked, path = Settings(**settings), fleur_input(source)
        assert path is not None
        self.system, self.whole = open_system(source, asked), asked.whole
        self.program, self.folder, self.limit = program, Path(folder), limit
        (self.folder / "start").mkdir()
        scratch.copy_inputs(path.parent, self.folder / "start")
        root = scratch.one_iteration(path, asked)
        self.input, self.iteration = scratch.at_one_k_point(root, self.system.k), {}
        if len(self.system.k_points) > 1:
            self.iteration = self._run(root).timing.iteration
        return {"placement": self.ranks.placement()}

    def sample(self) -> dict[str, Any]:
        load = gauges.OtherLoad(with_children=True)
        run = self._run(self.input)
        sample = Sample(
            time_s=run.timing.seconds,
            phases_s=run.timing.phases,
            iteration_s=self.iteration or run.timing.iteration,
            **load.measure(self.ranks.total_on_node),
        )
        return {
            "sample": sample.model_dump(),
            "program": run.version,
            "warnings": self._warnings(run),
        }

    def _warnings(self, run: FleurRun) -> list[str]:
        """Whatever says that FLEUR did not do what the variants do."""
        warnings, atoms, n_g = run.warnings, len(self.system.positions), len(self.system.g)
        if run.threads != self.threads:
            warnings.append(f"FLEUR ran {counted(run.threads, 'thread')}, not {self.threads}")
        if (run.n_atoms, run.n_g) != (atoms, n_g):
            theirs = f"{run.n_atoms} atoms and {run.n_g} basis functions"
            warnings.append(f"FLEUR had {theirs}, not {atoms} and {n_g}")
        return warnings

    def _run(self, root: Element) -> FleurRun:
        start, work = self.folder / "start", self.folder / "work"
        shutil.rmtree(work, ignore_errors=True)
        shutil.copytree(start, work)
        scratch.write_input(root, work)
        self._execute(work, log := self.folder / "log")
        try:
            run = read_run(work, self.whole)
        except InputError as error:
            raise BuildFailure(f"FLEUR left no usable timers: {error}{_last_words(log)}") from None
        if not any(start.glob("cdn*")):
            # The starting density takes long to make, and is outside the iteration.
            scratch.copy_inputs(work, start)
        return run

    def _execute(self, work: Path, log: Path) -> None:
        with suppress(OSError, ValueError):
            resource.setrlimit(
                resource.RLIMIT_STACK, (resource.getrlimit(resource.RLIMIT_STACK)[1],) * 2
            )
        try:
            with log.open("wb") as output:
                process = psutil.Popen(
                    [self.program, "-no_send"],
                    cwd=work,
                    env=ENVIRONMENT | dict(os.environ),
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.STDOUT,
                )
            code = process.wait(self.limit)
        except psutil.TimeoutExpired:
            # The harness ends this worker, and FLEUR with it.
            raise Overdue(
                f"FLEUR did not finish in {format_duration(self.limit)}{_last_words(log)}"
            ) from None
        except OSError as error:
            raise BuildFailure(f"FLEUR cannot be started: {error.strerror}") from None
        if code:
            ending = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
            raise BuildFailure(f"FLEUR {ending}{_last_words(log)}")


def _last_words(log: Path) -> str:
    """Its error message, if it printed one before its timers and its stack; else its last lines."""
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - LAST_BYTES, 0))
        lines = [" ".join(line.split()) for line in decode(file.read())[0].splitlines()]
    lines = [line for line in lines if line.strip("*=- ")]
    errors = [i for i, line in enumerate(lines) if line.startswith("Error message")]
    chosen = lines[errors[-1] :][:3] if errors else lines[-LAST_LINES:]
    return f". Its last words: {' | '.join(line[:200] for line in chosen)}" if chosen else ""
