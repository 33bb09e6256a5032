"""Everything that determines H and S at one k-point."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isqrt
from typing import Any

import numpy as np

from hsdla.errors import InputError, positive_number
from hsdla.lapw.arrays import Complexes, Integers, Reals, checked_array, freeze, freeze_hermitian
from hsdla.lapw.basis import MAX_BASIS, cell_volume, checked_lattice, wave_vectors
from hsdla.lapw.interstitial import Interstitial
from hsdla.lapw.orbitals import LocalOrbitals, orbital_rows

MAX_L = 20
MAX_ATOMS = 20_000


def degrees(lmax: int) -> Integers:
    """l for each L = l(l+1) + m."""
    return np.sqrt(np.arange((lmax + 1) ** 2)).astype(np.int64)


def stacked(types: Sequence["AtomType"], name: str) -> Reals:
    """One field of several types with the same lmax, as [type, l]."""
    return np.array([getattr(kind, name) for kind in types])


@dataclass(frozen=True, eq=False, kw_only=True)
class AtomType:
    """Radial functions at the sphere's boundary, one value per l, and the non-spherical T.

    `du` and `dudot` are radial derivatives, and `udot_norm` is the norm of u̇, not its square.
    The T blocks have (lnonsph + 1)² rows, leave out the spherical diagonal, and carry FLEUR's
    factor i^(l − l').
    """

    radius: float
    energy: Reals = field(repr=False)
    u: Reals = field(repr=False)
    du: Reals = field(repr=False)
    udot: Reals = field(repr=False)
    dudot: Reals = field(repr=False)
    udot_norm: Reals = field(repr=False)
    t_aa: Complexes = field(repr=False)
    t_ab: Complexes = field(repr=False)
    t_bb: Complexes = field(repr=False)
    orbitals: LocalOrbitals | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", positive_number("radius", self.radius))
        count = len(freeze(self, "energy", (None,), float))
        if self.lmax > MAX_L:
            raise InputError(f"lmax is {self.lmax}; the limit is {MAX_L}")
        for name in ("u", "du", "udot", "dudot", "udot_norm"):
            freeze(self, name, (count,), float)
        if (self.udot_norm <= 0).any():
            raise InputError("udot_norm must be positive")
        if (np.abs(self.wronskian) <= 1e-12 * np.abs(self.u * self.dudot)).any():
            raise InputError("u and udot are linearly dependent: their Wronskian is zero")
        self._check_t_matrices()
        self._check_orbitals()

    def _check_t_matrices(self) -> None:
        size = len(freeze(self, "t_aa", (None, None), complex))
        if isqrt(size) ** 2 != size or self.lnonsph > self.lmax:
            raise InputError(f"t_aa has {size} rows, expected (lnonsph + 1)² with lnonsph ≤ lmax")
        freeze(self, "t_ab", (size, size), complex)
        for name in ("t_aa", "t_bb"):
            freeze_hermitian(self, name, size, complex)

    def _check_orbitals(self) -> None:
        if self.orbitals is None:
            return
        if not isinstance(self.orbitals, LocalOrbitals):
            raise InputError("orbitals must be a hsdla.LocalOrbitals")
        if self.orbitals.l.max() > self.lmax:
            raise InputError(f"a local orbital has l = {self.orbitals.l.max()}, above lmax")
        if len(self.orbitals.t_a) > len(self.t_aa):
            raise InputError("t_a and t_b of the local orbitals have more rows than t_aa")

    @property
    def orbital_degrees(self) -> tuple[int, ...]:
        return tuple(self.orbitals.l.tolist()) if self.orbitals else ()

    @property
    def lmax(self) -> int:
        return len(self.energy) - 1

    @property
    def lnonsph(self) -> int:
        return isqrt(len(self.t_aa)) - 1

    @property
    def wronskian(self) -> Reals:
        return self.udot * self.du - self.u * self.dudot


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A crystal and a basis. The arrays are copied, checked and made read-only.

    `lattice` holds its vectors as rows; `positions`, `k` and `g` are fractional. Atom a has the
    type `types[type_index[a]]` and sees the Cartesian K as `rotations[a] @ K`. Without
    `interstitial`, the potential between the spheres is zero.
    """

    lattice: Reals
    positions: Reals
    types: tuple[AtomType, ...]
    type_index: Integers
    k: Reals
    g: Integers
    rotations: Reals = field(default_factory=lambda: np.eye(3))
    name: str = "custom"
    notes: tuple[str, ...] = ()
    interstitial: Interstitial | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "lattice", checked_lattice(self.lattice))
        n_atoms = len(freeze(self, "positions", (None, 3), float))
        if n_atoms > MAX_ATOMS:
            raise InputError(f"{n_atoms} atoms; the limit is {MAX_ATOMS}")
        if not isinstance(self.types, list | tuple) or not all(
            isinstance(kind, AtomType) for kind in self.types
        ):
            raise InputError("types must be a list of hsdla.AtomType")
        object.__setattr__(self, "types", tuple(self.types))
        index = freeze(self, "type_index", (n_atoms,), int)
        if index.min() < 0 or index.max() >= len(self.types):
            raise InputError(f"type_index must lie between 0 and {len(self.types) - 1}")
        freeze(self, "k", (3,), float)
        g = freeze(self, "g", (None, 3), int)
        if len(g) > MAX_BASIS:
            raise InputError(f"{len(g)} basis functions; the limit is {MAX_BASIS}")
        if len(np.unique(g, axis=0)) < len(g):
            raise InputError("g lists the same vector twice")
        object.__setattr__(self, "rotations", _orthogonal(self.rotations, n_atoms))
        if not isinstance(self.interstitial, Interstitial | None):
            raise InputError("interstitial must be a hsdla.Interstitial")

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.n_atoms} atoms, {self.n_g} basis functions>"

    @property
    def n_atoms(self) -> int:
        return len(self.positions)

    @property
    def n_g(self) -> int:
        return len(self.g)

    @property
    def n_lo(self) -> int:
        """The rows that local orbitals add to the whole matrices."""
        rows = np.array([orbital_rows(kind.orbital_degrees) for kind in self.types])
        return int(rows[self.type_index].sum())

    @cached_property
    def volume(self) -> float:
        return cell_volume(self.lattice)

    def wave_vectors(self) -> Reals:
        return wave_vectors(self.lattice, self.k, self.g)

    def type_of(self, atom: int) -> AtomType:
        return self.types[int(self.type_index[atom])]


def _orthogonal(values: Any, n_atoms: int) -> Reals:
    """The nearest orthogonal matrices: a cell given to six digits has inexact symmetries."""
    if getattr(values, "shape", None) == (3, 3):
        values = np.broadcast_to(values, (n_atoms, 3, 3))
    left, stretch, right = np.linalg.svd(checked_array("rotations", values, (n_atoms, 3, 3), float))
    skewed = np.flatnonzero(np.abs(stretch - 1).max(axis=1) > 1e-3)
    if skewed.size:
        raise InputError(f"the rotation of atom {skewed[0] + 1} is not orthogonal")
    return checked_array("rotations", left @ right, (n_atoms, 3, 3), float)
