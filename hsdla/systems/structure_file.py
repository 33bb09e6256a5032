"""CIF, POSCAR and whatever else ASE reads, with spheres chosen to fit."""

from pathlib import Path

import numpy as np

from hsdla.errors import InputError
from hsdla.lapw.arrays import Integers, Reals, checked_array
from hsdla.lapw.basis import checked_lattice
from hsdla.lapw.problem import MAX_ATOMS
from hsdla.systems.ase_reader import read_atoms
from hsdla.systems.crystal import MIN_RADIUS, Crystal, Neighbours, Site
from hsdla.systems.model import model_system
from hsdla.systems.system import Settings, System
from hsdla.units import counted

BOHR_PER_ANGSTROM = 1.8897261246
LARGEST_RADIUS = 2.8
# Spheres stop short of touching, which leaves room to displace atoms.
FILLING = 0.95
LMAX, LNONSPH = 8, 6


def open_structure(path: Path, name: str, settings: Settings) -> System:
    atoms, remarks = read_atoms(path)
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
