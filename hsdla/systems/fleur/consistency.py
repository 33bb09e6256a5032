"""Whether inp.xml, basis.hdf and pot.hdf are from one run."""

from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from hsdla.errors import InputError
from hsdla.lapw.arrays import Reals
from hsdla.lapw.radial import RadialFunctions, solve_radial
from hsdla.systems.crystal import Crystal
from hsdla.systems.fleur.basis_file import BasisFile
from hsdla.systems.fleur.document import Numbers
from hsdla.systems.fleur.features import count_spins
from hsdla.systems.fleur.inp import read_k_points, read_kmax
from hsdla.systems.fleur.potential_file import PotentialFile

HOW_TO_WRITE = (
    "FLEUR writes basis.hdf and pot.hdf in each iteration if it was built with HDF5 and inp.xml "
    'has <expertModes spex="1"/>'
)
# In bohr, and for fractional coordinates.
TOLERANCE = 1e-4
# Our integrator reproduces FLEUR's radial functions to a few millionths.
RADIAL_TOLERANCE = 5e-5


def _differ(first: ArrayLike, second: ArrayLike, *, periodic: bool = False) -> bool:
    if np.shape(first) != np.shape(second):
        return True
    gap = np.subtract(first, second)
    return bool(np.abs(gap - np.rint(gap) if periodic else gap).max() > TOLERANCE)


def _refuse(differences: dict[str, bool], cause: str) -> None:
    if found := [name for name, differs in differences.items() if differs]:
        raise InputError(f"{cause}: they differ in {', '.join(found[:3])}. {HOW_TO_WRITE}")


def check_pair(basis: BasisFile, potential: PotentialFile) -> None:
    differences = {
        "the cell": _differ(basis.lattice, potential.lattice),
        "the atoms": _differ(basis.positions, potential.positions, periodic=True),
        "the spheres": _differ([r[-1] for r in basis.meshes], potential.radii),
        "the radial meshes": _differ([len(r) for r in basis.meshes], potential.points),
    }
    _refuse(differences, "basis.hdf and pot.hdf are from different runs")


def check_input(
    root: Element, numbers: Numbers, crystal: Crystal, basis: BasisFile, potential: PotentialFile
) -> None:
    sites, k_points = crystal.sites, read_k_points(root, numbers)
    differences = {
        "the cell": _differ(crystal.lattice, basis.lattice),
        "the atoms": _differ(crystal.positions, basis.positions, periodic=True),
        "the atom groups": _differ(crystal.type_index, potential.type_index),
        "the elements": _differ([site.atomic_number for site in sites], basis.charges),
        "the spheres": _differ([site.radius for site in sites], potential.radii),
        "lmax": _differ([site.lmax for site in sites], basis.lmax),
        "the local orbitals": [site.orbital_degrees for site in sites] != basis.orbital_degrees,
        "Kmax": _differ(read_kmax(root, numbers), basis.kmax),
        "the number of spins": count_spins(root, numbers) != basis.spins,
        "the k-points": k_points is not None and _differ(k_points, basis.k_points, periodic=True),
    }
    _refuse(differences, "basis.hdf and pot.hdf are from another inp.xml")


def check_radial(radial: RadialFunctions, r_potential: Reals) -> None:
    """u must belong to this potential. Two iterations of one input differ in nothing else."""
    r = radial.r
    own = solve_radial(r[-1], np.log(r[-1] / r[0]) / (len(r) - 1), r_potential, radial.energy[:2])
    theirs, ours = (np.array([f.large[0, :2, -1] / r[-1], f.slope[0, :2]]) for f in (radial, own))
    if (gap := np.abs(np.abs(theirs) - np.abs(ours)).max()) > RADIAL_TOLERANCE:
        raise InputError(
            "basis.hdf and pot.hdf are from different runs or iterations: the radial functions "
            f"miss those of the potential by {gap:.1g}. {HOW_TO_WRITE}"
        )
