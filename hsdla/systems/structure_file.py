"""CIF, POSCAR and whatever else ASE reads, with spheres chosen to fit."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from hsdla.errors import InputError, missing_extra
from hsdla.lapw.arrays import Integers, Reals, checked_array
from hsdla.lapw.basis import checked_lattice
from hsdla.lapw.problem import MAX_ATOMS
from hsdla.systems.crystal import MIN_RADIUS, Crystal, Neighbours, Site
from hsdla.systems.model import model_system
from hsdla.systems.system import Settings, System
from hsdla.text import decode, read_bytes

MAX_FILE_BYTES = 16 * 2**20
BOHR_PER_ANGSTROM = 1.8897261246
LARGEST_RADIUS = 2.8
# Spheres stop short of touching, which leaves room to displace atoms.
FILLING = 0.95
LMAX, LNONSPH = 8, 6


def open_structure(path: Path, name: str, settings: Settings) -> System:
    atoms = _read(path)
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
    if any(
        len(kinds) > 1 or min(kinds.values()) < 1
        for kinds in atoms.info.get("occupancy", {}).values()
    ):
        notes.append("partly occupied sites hold their most frequent element")
    crystal = Crystal.without_symmetry(lattice, positions, sites)
    return model_system(name, crystal, settings, kmax=kmax, notes=notes)


def _read(path: Path) -> Any:
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        from ase.io import read
        from ase.io.formats import filetype, ioformats
    except ImportError:
        feature = "this is no FLEUR dump or inp.xml, and reading a structure file"
        raise missing_extra(feature, "ase", "ase") from None
    try:
        kind = filetype(str(path.absolute()))
        is_text = path.suffix not in (".gz", ".bz2", ".xz") and (
            kind == "cif" or not ioformats[kind].isbinary
        )
    except Exception:
        raise InputError(
            "not a FLEUR dump, an inp.xml or a structure file that ASE knows"
        ) from None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # ASE's readers expect plain ASCII with Unix line ends.
        clean = Path(folder, path.name)
        text = decode(data)[0].replace("\u00a0", " ").replace("−", "-")
        clean.write_bytes(text.encode("ascii", "replace") if is_text else data)
        try:
            return read(clean, format=kind, do_not_split_by_at_sign=True)
        except (
            Exception
        ) as error:  # Its parsers raise anything from AssertionError to StopIteration.
            cause = str(error).replace(folder, "") or type(error).__name__
            raise InputError(f"ASE cannot read this as {kind}: {cause[:200]}") from None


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
