"""What the user asked for, and the crystal and basis that this resolves to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from hsdla.errors import InputError, located, positive_number, whole_number
from hsdla.lapw.arrays import Integers, Reals, checked_array
from hsdla.lapw.basis import make_basis
from hsdla.lapw.interstitial import Interstitial
from hsdla.lapw.problem import MAX_ATOMS, MAX_L, AtomType, Problem
from hsdla.lapw.sizes import Sizes, Sphere
from hsdla.systems.fleur.oracle import Oracle
from hsdla.units import counted


@dataclass(frozen=True)
class Settings:
    """The arguments of `hsdla.load`. None leaves the choice to the system.

    `whole` says that the whole matrices will be built, so that notes and checks can cover them.
    """

    kmax: float | None = None
    k: Sequence[float] | None = None
    k_index: int | None = None
    lmax: int | None = None
    lnonsph: int | None = None
    displace: float | None = None
    supercell: Sequence[int] | None = None
    spin: int | None = None
    whole: bool = False

    def __post_init__(self) -> None:
        if self.kmax is not None:
            positive_number("K_max", self.kmax)
        if self.displace is not None:
            positive_number("displace", self.displace, or_zero=True)
        for name, high in (("lmax", MAX_L), ("lnonsph", MAX_L), ("k_index", 10**7)):
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), 0, high)
        if self.k is not None:
            if np.abs(checked_array("k", self.k, (3,), float)).max() > 100:
                raise InputError("k is fractional, and must lie between -100 and 100")
            if self.k_index is not None:
                raise InputError("give k or k_index, not both")
        if self.supercell is not None:
            for count in checked_array("supercell", self.supercell, (3,), int):
                whole_number("each supercell count", int(count), 1, MAX_ATOMS)

    def cutoffs(self, lmax: int, lnonsph: int) -> tuple[int, int]:
        """A type's own cutoffs, overridden where asked. A lowered lmax takes lnonsph along."""
        lmax = lmax if self.lmax is None else int(self.lmax)
        lnonsph = min(lnonsph, lmax) if self.lnonsph is None else int(self.lnonsph)
        if lnonsph > lmax:
            raise InputError(f"lnonsph {lnonsph} exceeds lmax {lmax}")
        return lmax, lnonsph

    def spin_index(self, spins: int) -> int:
        """Counted from 0, for a system that has this many."""
        if self.spin is None:
            return 0
        if (
            isinstance(self.spin, bool)
            or not isinstance(self.spin, Integral)
            or not 1 <= self.spin <= spins
        ):
            there = "only spin 1" if spins == 1 else "the spins 1 and 2"
            raise InputError(f"there is no spin {self.spin!r}: this system has {there}")
        return int(self.spin) - 1

    def k_point(self, k_points: Reals) -> Reals:
        if self.k is not None:
            return np.array(self.k, float)
        if (self.k_index or 0) >= len(k_points):
            raise InputError(
                f"k_index must be a whole number from 0 to {len(k_points) - 1}, "
                f"not {self.k_index}: the system has {counted(len(k_points), 'k-point')}"
            )
        return k_points[self.k_index or 0]


@dataclass(frozen=True, eq=False, kw_only=True)
class System:
    """A problem before its radial equations are solved: enough to plan, and quick to make.

    `digest` changes whenever the input does. `definite` is a guess, per type, at whether T^AA
    is positive definite. `stored_matrices` returns FLEUR's packed H and S, if they apply.
    `oracle` is what else FLEUR wrote about this very problem.
    """

    name: str
    notes: tuple[str, ...]
    digest: str
    lattice: Reals
    positions: Reals
    type_index: Integers
    rotations: Reals
    spheres: Sequence[Sphere]
    definite: Sequence[bool]
    kmax: float
    k: Reals
    k_points: Reals
    g: Integers
    make_types: Callable[[], Sequence[AtomType]]
    has_own_potential: bool = False
    make_interstitial: Callable[[], Interstitial | None] = lambda: None
    spins: int = 1
    oracle: Oracle | None = None
    stored_matrices: Callable[[], tuple[Any, Any] | None] = lambda: None

    def sizes(self) -> Sizes:
        return Sizes.of(
            self.g, self.spheres, self.type_index, self.positions, self.rotations, self.definite
        )

    def largest_basis(self) -> int:
        """The largest N_G over the system's own k-points."""
        return max(len(make_basis(self.lattice, k, self.kmax)) for k in self.k_points)

    def problem(self) -> Problem:
        with located(self.name):
            return Problem(
                lattice=self.lattice,
                positions=self.positions,
                types=tuple(self.make_types()),
                type_index=self.type_index,
                rotations=self.rotations,
                k=self.k,
                g=self.g,
                name=self.name,
                notes=self.notes,
                interstitial=self.make_interstitial(),
            )
