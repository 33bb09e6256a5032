"""A finished FLEUR run: its time from juDFT_times.json, its sizes from out.xml."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

from hsdla.errors import InputError, located, whole_number
from hsdla.lapw.basis import MAX_BASIS, make_basis
from hsdla.lapw.problem import MAX_ATOMS
from hsdla.systems.fleur.document import Numbers, child, parse, read_with_includes
from hsdla.systems.fleur.features import find_features
from hsdla.systems.fleur.inp import default_k_points, has_local_orbitals, read_k_points, read_kmax
from hsdla.systems.fleur.structure import read_cell, read_groups, read_site
from hsdla.systems.fleur.timers import MUFFIN_TINS, WHOLE, Timing, read_times, read_timing
from hsdla.text import read_text

MAX_OUTPUT_BYTES = 2**30
MOST_K_POINTS = 500


@dataclass(frozen=True)
class FleurRun:
    """`other_work` lists what makes the time incomparable. `n_g` is FLEUR's largest basis, and
    `bases` are the sizes that hsdla makes of the same input at its k-points."""

    digest: str
    input_digest: str
    version: str
    started: str
    timing: Timing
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
    bases: Sequence[int] = ()

    @property
    def warnings(self) -> list[str]:
        other = [f"FLEUR did other work: {', '.join(self.other_work)}"] * bool(self.other_work)
        return other + self.timing.doubts


def read_run(folder: Path, whole: bool = False) -> FleurRun:
    """With the time of the muffin-tin part, or of the whole matrices."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    with located(folder / "juDFT_times.json"):
        times = read_times(folder / "juDFT_times.json")
        timing = read_timing(times, WHOLE if whole else MUFFIN_TINS)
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
        has_orbitals = numbers.whole(basis, "nlotot", 0) > 0 or has_local_orbitals(setup)
        other_work = {
            "local orbitals": has_orbitals and not whole,
            **{f.name: f.in_timer or (whole and f.in_setup) for f in find_features(setup, numbers)},
            f"MPI ({ranks} ranks, which may share out k-points, not columns)": ranks > 1,
            "GPUs": _count(times.get("gpus")) > 0,
        }
        return FleurRun(
            digest=hashlib.sha256(repr((times, started)).encode()).hexdigest()[:16],
            input_digest=_input_digest(setup),
            version=_version(out),
            started=started.replace("/", "-"),
            timing=timing,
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
            bases=_bases(setup, numbers),
        )


def _bases(setup: Element, numbers: Numbers) -> list[int]:
    with suppress(InputError):
        lattice, kmax = read_cell(setup, numbers).lattice, read_kmax(setup, numbers)
        listed = read_k_points(setup, numbers)
        k_points = default_k_points(setup) if listed is None else listed[:MOST_K_POINTS]
        return sorted({len(make_basis(lattice, k, kmax)) for k in k_points})
    return []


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
