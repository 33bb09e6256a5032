"""A finished FLEUR run: its "MT part" timer from juDFT_times.json, its sizes from out.xml."""

import hashlib
import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

from hsdla.errors import InputError, located, whole_number
from hsdla.lapw.basis import MAX_BASIS
from hsdla.lapw.problem import MAX_ATOMS
from hsdla.systems.fleur.document import Numbers, child, is_true, parse, read_with_includes
from hsdla.systems.fleur.inp import has_local_orbitals, is_non_collinear, read_kmax
from hsdla.systems.fleur.structure import read_groups, read_site
from hsdla.text import read_text

MAX_OUTPUT_BYTES = 2**30
MAX_TIMES_BYTES = 64 * 2**20
TIMER = "MT part"
REAL_MATRICES = "real matrices, which are less work"


@dataclass(frozen=True)
class FleurRun:
    """`seconds` is per call of the timer. `other_work` lists what makes it incomparable."""

    digest: str
    input_digest: str
    version: str
    started: str
    seconds: float
    phases: dict[str, float]
    threads: int
    ranks: int
    kmax: float
    n_atoms: int
    n_types: int
    n_g: int
    lmax: int
    lnonsph: int
    k_points: int
    other_work: list[str]


def read_run(folder: Path) -> FleurRun:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    with located(folder / "juDFT_times.json"):
        times = _read_times(folder / "juDFT_times.json")
        seconds, phases = _per_call(times)
    with located(folder / "out.xml"):
        out = _read_header(folder / "out.xml")
        setup = out.find("fleurInput")
    if setup is None or setup.find("atomGroups") is None:
        # Older versions do not repeat their input.
        with located(folder / "inp.xml"):
            setup = read_with_includes(folder / "inp.xml")
    with located(folder / "out.xml"):
        numbers = Numbers(setup)
        sites = [read_site(group, species, numbers) for group, species in read_groups(setup)]
        atoms, basis = (
            child(out, f"numericalParameters/{tag}") for tag in ("atomsInCell", "basis")
        )
        openmp, mpi = (out.find(f"parallelSetup/{tag}") for tag in ("openMP", "mpi"))
        threads = 1 if openmp is None else numbers.whole(openmp, "ompThreads")
        ranks = 1 if mpi is None else numbers.whole(mpi, "mpiProcesses", 1)
        ranks = max(ranks, _count(times.get("mpi-tasks")), 1)
        start = out.find("startDateAndTime")
        started = "" if start is None else f"{start.get('date')}T{start.get('time')}"
        k_list = out.find("numericalParameters/kPointList")
        other_work = {
            "local orbitals": numbers.whole(basis, "nlotot", 0) > 0 or has_local_orbitals(setup),
            "non-collinear spin": is_non_collinear(setup),
            f"MPI ({ranks} ranks, which may share out k-points, not columns)": ranks > 1,
            "GPUs": _count(times.get("gpus")) > 0,
            "spin-orbit coupling": is_non_collinear(setup)
            and is_true(setup.find("calculationSetup/soc"), "l_soc"),
        }
        return FleurRun(
            digest=hashlib.sha256(repr((times, started)).encode()).hexdigest()[:16],
            input_digest=_input_digest(setup),
            version=_version(out),
            started=started.replace("/", "-"),
            seconds=seconds,
            phases=phases,
            threads=max(threads, 1),
            ranks=ranks,
            kmax=read_kmax(setup, numbers),
            n_atoms=whole_number("nat", numbers.whole(atoms, "nat"), 1, MAX_ATOMS),
            n_types=len(sites),
            n_g=whole_number("nvd", numbers.whole(basis, "nvd"), 1, 10 * MAX_BASIS),
            lmax=max(site.lmax for site in sites),
            lnonsph=max(site.lnonsph for site in sites),
            k_points=1 if k_list is None else max(numbers.whole(k_list, "count", 1), 1),
            other_work=[name for name, present in other_work.items() if present],
        )


def _input_digest(setup: Element) -> str:
    parts = [part for tag in ("cell", "atomSpecies", "atomGroups") for part in setup.iterfind(tag)]
    return hashlib.sha256(b"".join(b"".join(map(tostring, parts)).split())).hexdigest()[:16]


def _count(value: Any) -> int:
    return value if isinstance(value, int) else 0


def _read_header(path: Path) -> Element:
    """Everything before the iterations, which can be huge and are not needed."""
    text = read_text(path, MAX_OUTPUT_BYTES)
    end = text.find("</numericalParameters>")
    if "<fleurOutput" not in text[:end] or end < 0:
        raise InputError("not a complete FLEUR output: it has no <numericalParameters>")
    return parse(text[:end] + "</numericalParameters></fleurOutput>")


def _version(out: Element) -> str:
    for path in ("programVersion/gitInfo", "programVersion"):
        element = out.find(path)
        name = "" if element is None else element.get("version", "").strip()
        if name not in ("", "unknown"):
            return name[:40]
    return "unknown"


def _read_times(path: Path) -> dict[str, Any]:
    # Fortran writes 1.E-3, .5 and 1.0D-3, none of which is JSON.
    text = re.sub(
        r'(":\s*)([-+]?(?:\d+\.\d*|\.\d+)(?:[EeDd][-+]?\d+)?)(?=\s*[,}\]])',
        lambda match: match[1] + repr(float(match[2].lower().replace("d", "e"))),
        read_text(path, MAX_TIMES_BYTES),
    )
    try:
        times = json.loads(text, strict=False)
    except RecursionError:
        raise InputError("the timers are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid JSON, perhaps from an unfinished run: {error}") from None
    if not isinstance(times, dict):
        raise InputError("not FLEUR's timers")
    return times


def _subtimers(timer: dict[str, Any]) -> list[dict[str, Any]]:
    listed = timer.get("subtimers")
    return (
        [entry for entry in listed if isinstance(entry, dict)] if isinstance(listed, list) else []
    )


def _all_timers(times: dict[str, Any]) -> Iterator[dict[str, Any]]:
    pending = [times]
    while pending:
        yield (timer := pending.pop())
        pending += _subtimers(timer)


def _positive(timer: dict[str, Any], key: str, default: float | None = None) -> float:
    value = timer.get(key, default)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise InputError(f"{key} of the timer {TIMER!r} is {value!r}, not a positive number")
    return value


def _per_call(times: dict[str, Any]) -> tuple[float, dict[str, float]]:
    timers = [t for t in _all_timers(times) if str(t.get("timername", "")).strip() == TIMER]
    if not timers:
        raise InputError(f"there is no timer {TIMER!r}: the run never built H and S")
    calls = sum(_positive(timer, "ncalls", 1) for timer in timers)
    phases: dict[str, float] = {}
    for part in (part for timer in timers for part in _subtimers(timer)):
        seconds, name = part.get("totaltime"), str(part.get("timername")).strip()
        if isinstance(seconds, float) and math.isfinite(seconds):
            phases[name] = phases.get(name, 0.0) + seconds / calls
    return sum(_positive(timer, "totaltime") for timer in timers) / calls, phases
