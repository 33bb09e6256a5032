"""CIF, POSCAR and whatever else ASE reads, with spheres chosen to fit."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import warnings
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hsdla.errors import InputError, missing_extra
from hsdla.lapw.arrays import Integers, Reals, checked_array
from hsdla.lapw.basis import checked_lattice
from hsdla.lapw.problem import MAX_ATOMS
from hsdla.systems.cif import read_cif
from hsdla.systems.crystal import MIN_RADIUS, Crystal, Neighbours, Site
from hsdla.systems.formats import COMPRESSED, identify
from hsdla.systems.model import model_system
from hsdla.systems.system import Settings, System
from hsdla.text import decode, read_bytes
from hsdla.units import counted, format_bytes

MAX_FILE_BYTES = 16 * 2**20
BOHR_PER_ANGSTROM = 1.8897261246
LARGEST_RADIUS = 2.8
# Spheres stop short of touching, which leaves room to displace atoms.
FILLING = 0.95
LMAX, LNONSPH = 8, 6


def open_structure(path: Path, name: str, settings: Settings, kind: str | None = None) -> System:
    """`kind` is ASE's name for the format. Without it, ASE goes by the file's name."""
    atoms, remarks = _read(path, kind)
    if atoms.cell.rank < 3:
        raise InputError("the structure has no three-dimensional cell")
    if len(atoms) > MAX_ATOMS:
        raise InputError(f"{len(atoms)} atoms; the limit is {MAX_ATOMS}")
    lattice = checked_lattice(atoms.cell.array * BOHR_PER_ANGSTROM)
    positions = checked_array("positions", atoms.get_scaled_positions(), (None, 3), float)
    radii = fitting_radii(lattice, positions, atoms.numbers)
    sites = [Site(int(number), radii[number], LMAX, LNONSPH) for number in atoms.numbers]
    # R·K_max near lmax is the usual rule; the smallest sphere decides, within a common range.
    kmax = round(float(np.clip(LMAX / min(radii.values()), 3.0, 4.5)), 1)
    listed = ", ".join(
        f"{atoms.symbols[list(atoms.numbers).index(z)]} {r:g}" for z, r in radii.items()
    )
    notes = [f"radii chosen to fit, in bohr: {listed}", "every atom of the file is its own type"]
    formula, count = atoms.get_chemical_formula("metal"), counted(len(atoms), "atom")
    notes += [f"read {formula}: {count} in {atoms.get_volume():.1f} A^3", *remarks]
    if any(
        len(kinds) > 1 or min(kinds.values()) < 1
        for kinds in atoms.info.get("occupancy", {}).values()
    ):
        notes.append("partly occupied sites hold their most frequent element")
    crystal = Crystal.without_symmetry(lattice, positions, sites)
    return model_system(name, crystal, settings, kmax=kmax, notes=notes)


def _read(path: Path, kind: str | None) -> tuple[Any, list[str]]:
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        from ase.io.formats import ioformats
    except ImportError:
        feature = "this is no FLEUR dump or inp.xml, and reading a structure file"
        raise missing_extra(feature, "ase", "ase") from None
    if path.suffix in COMPRESSED:
        path, data = path.with_suffix(""), _unpacked(path.suffix, data)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (clean := Path(folder, path.name)).write_bytes(data)
        kind = kind or identify(clean)[1] or _guess(clean)
        # ASE's readers expect plain ASCII with Unix line ends.
        text = decode(data)[0].replace("\u00a0", " ").replace("−", "-").encode("ascii", "replace")
        if not ioformats[kind].isbinary:
            clean.write_bytes(_with_proper_symbols(text) if kind == "vasp" else text)
        try:
            return read_cif(text.decode()) if kind == "cif" else _last_frame(clean, kind)
        except InputError:
            raise
        # ASE's parsers raise anything from AssertionError to StopIteration.
        except Exception as error:
            cause = str(error).replace(folder, "") or type(error).__name__
            raise InputError(f"ASE cannot read this as {kind}: {cause[:200]}") from None


def _with_proper_symbols(poscar: bytes) -> bytes:
    """The elements stand in the sixth line, or in older files in the first."""
    lines = poscar.split(b"\n")
    if len(lines) > 5:
        own = 0 if lines[5].strip()[:1].isdigit() else 5
        lines[own] = re.sub(
            rb"\b[A-Za-z]{1,2}\b", lambda symbol: symbol[0].capitalize(), lines[own]
        )
    return b"\n".join(lines)


def _unpacked(suffix: str, data: bytes) -> bytes:
    opener: Any = {".gz": gzip, ".bz2": bz2, ".xz": lzma}[suffix]
    try:
        with opener.open(io.BytesIO(data)) as file:
            unpacked = file.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"cannot unpack the file: {error}") from None
    if len(unpacked) > MAX_FILE_BYTES:
        raise InputError(f"unpacked, the file has more than {format_bytes(MAX_FILE_BYTES)}")
    return unpacked


def _guess(path: Path) -> str:
    from ase.io.formats import filetype, ioformats

    with suppress(Exception):
        kind = filetype(str(path))
        # ASE gives these formats every file with a common name; their content would have told.
        if ioformats[kind].can_read and kind not in ("aims", "octopus-in"):
            return str(kind)
    raise InputError(
        "unknown format: not a FLEUR dump, an inp.xml or a structure file that ASE knows"
    )


def _last_frame(path: Path, kind: str) -> tuple[Any, list[str]]:
    from ase.io import read

    frames = read(path, index=":", format=kind, do_not_split_by_at_sign=True)
    if not frames:
        raise InputError(f"read as {kind}, the file has no structure")
    if not frames[-1].numbers.all():
        raise InputError("an atom is of no known element")
    return frames[-1], [f"the file has {len(frames)} structures; this is the last"] * (
        len(frames) > 1
    )


def fitting_radii(lattice: Reals, positions: Reals, numbers: Integers) -> dict[int, float]:
    """Per element: each bond is shared out by covalent radii, and the tightest one decides."""
    from ase.data import covalent_radii

    # The square root evens the shares: a tiny sphere would need a huge basis.
    weights = np.sqrt(covalent_radii[numbers])
    neighbours = Neighbours(lattice, positions, 4 * LARGEST_RADIUS)
    radii = dict.fromkeys(numbers.tolist(), LARGEST_RADIUS)
    for atom, number in enumerate(numbers.tolist()):
        others, offsets = neighbours.around(atom)
        shares = np.linalg.norm(offsets, axis=1) * weights[atom] / (weights[atom] + weights[others])
        room = float(np.floor(100 * FILLING * shares.min(initial=2 * LARGEST_RADIUS)) / 100)
        if room < MIN_RADIUS:
            raise InputError(f"atoms {atom + 1} and {others[shares.argmin()] + 1} overlap")
        radii[number] = min(radii[number], room)
    return radii
