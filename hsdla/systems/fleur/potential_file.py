"""pot.hdf: FLEUR's potential, in the spheres and between them, and the frames of its atoms."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import h5py
import numpy as np

from hsdla.errors import InputError, positive_number
from hsdla.lapw.arrays import Complexes, Integers, Reals, checked_array
from hsdla.lapw.basis import checked_lattice, reciprocal
from hsdla.lapw.interstitial import Interstitial
from hsdla.systems import hdf

WHAT = "pot.hdf of FLEUR"
POTENTIAL = "pottot/in"


@dataclass(frozen=True, eq=False)
class PotentialFile:
    """`patterns` has each type's set of lattice harmonics."""

    lattice: Reals
    positions: Reals
    type_index: Integers
    rotations: Reals
    patterns: Integers
    radii: Reals
    points: Integers
    gmax: float


def _group(file: h5py.File, kind: str) -> str:
    """A file can hold several structures, stars and harmonics. This is the potential's."""
    return f"{kind}-{hdf.attribute(file, 'pottot', f'{kind}Index', WHAT)}"


def read_potential_file(file: h5py.File) -> PotentialFile:
    def read(name: str, shape: tuple[int | None, ...], dtype: type = int) -> Any:
        return hdf.array(file, WHAT, f"{_group(file, 'structure')}/{name}", shape, dtype)

    lattice, positions = (
        checked_lattice(read("amat", (3, 3), float)),
        read("taual", (None, 3), float),
    )
    members, operations = read("neq", (None,)), read("mrot", (None, 3, 3))
    operation, pattern = (read(name, (len(positions),)) - 1 for name in ("ngopr", "ntypsy"))
    if members.min() < 1 or members.sum() != len(positions):
        raise InputError("neq does not add up to the number of atoms")
    if (
        operation.min() < 0
        or operation.max() >= len(operations)
        or (np.abs(np.linalg.det(operations)) < 0.5).any()
    ):
        raise InputError("ngopr and mrot are not FLEUR's symmetry operations")
    b = reciprocal(lattice)
    return PotentialFile(
        lattice=lattice,
        positions=positions,
        type_index=np.repeat(np.arange(len(members)), members),
        rotations=b.T @ np.linalg.inv(operations[operation]) @ np.linalg.inv(b.T),
        patterns=pattern[np.cumsum(members) - members],
        radii=read("rmt", members.shape, float),
        points=read("jri", members.shape),
        gmax=positive_number("gmax", hdf.attribute(file, _group(file, "stars"), "gmax", WHAT)),
    )


def _dataset(file: h5py.File, name: str, rank: int, spin: int) -> h5py.Dataset:
    dataset = file.get(f"{POTENTIAL}/{name}")
    if not isinstance(dataset, h5py.Dataset) or dataset.ndim != rank or len(dataset) <= spin:
        raise InputError(f"not a complete {WHAT}: it lacks {POTENTIAL}/{name} for spin {spin + 1}")
    return dataset


def read_sphere(
    file: h5py.File, potential: PotentialFile, spin: int, kind: int, lmax: int
) -> tuple[Reals, Complexes]:
    """The spherical r·V(r), and V_L(r) as [L, r] up to this l."""
    pattern, points, group = (
        potential.patterns[kind],
        potential.points[kind],
        _group(file, "latharms"),
    )
    try:
        count, l, members, m, weights = (
            hdf.entry(file, f"{group}/{name}", WHAT)[pattern]
            for name in ("nlh", "llh", "nmem", "mlh", "clnu")
        )
        stored = _dataset(file, "fr", 4, spin)[spin, kind, : count + 1, :points]
        radial = checked_array("fr", stored, (count + 1, points), float)
        strengths = np.zeros(((lmax + 1) ** 2, count + 1), complex)
        for j in np.flatnonzero((l[: count + 1] > 0) & (l[: count + 1] <= lmax)):
            own = slice(members[j])
            np.add.at(strengths[:, j], l[j] * (l[j] + 1) + m[j, own], weights[j, own] @ [1, 1j])
    except IndexError:
        raise InputError(f"the lattice harmonics do not fit type {kind + 1}") from None
    return radial[0], strengths @ radial


def read_interstitial(file: h5py.File, potential: PotentialFile, spin: int) -> Interstitial:
    read = partial(hdf.array, file, WHAT)
    star = read(f"{_group(file, 'stars')}/ig", (None, None, None), int)
    phases = read(f"{_group(file, 'stars')}/rgphs", star.shape, complex)
    values = checked_array("fpw", _dataset(file, "fpw", 3, spin)[spin], (None, 2), float) @ [1, 1j]
    if star.max() > len(values):
        raise InputError("the stars do not fit the potential")
    q = (np.argwhere(star > 0) - np.array(star.shape) // 2)[:, ::-1]
    return Interstitial(
        q=q, potential=phases[star > 0] * values[star[star > 0] - 1], gmax=potential.gmax
    )
