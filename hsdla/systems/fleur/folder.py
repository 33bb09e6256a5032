"""A folder in which FLEUR wrote basis.hdf and pot.hdf: a system with FLEUR's own potential."""

from dataclasses import dataclass
from pathlib import Path

from hsdla.errors import InputError, located
from hsdla.lapw.basis import cell_volume, make_basis
from hsdla.lapw.interstitial import Interstitial
from hsdla.lapw.problem import AtomType
from hsdla.lapw.tmatrix import nonspherical_blocks
from hsdla.systems import hdf
from hsdla.systems.crystal import Site
from hsdla.systems.fleur import consistency
from hsdla.systems.fleur.basis_file import BasisFile, read_basis_file, read_g, read_radial
from hsdla.systems.fleur.document import Numbers
from hsdla.systems.fleur.features import SPIRAL, Feature, find_features
from hsdla.systems.fleur.inp import difference_notes, read_input
from hsdla.systems.fleur.oracle import Oracle
from hsdla.systems.fleur.potential_file import (
    PotentialFile,
    read_interstitial,
    read_potential_file,
    read_sphere,
)
from hsdla.systems.fleur.structure import read_crystal
from hsdla.systems.system import Settings, System

BASIS, POTENTIAL = FILES = ("basis.hdf", "pot.hdf")


def has_potential(folder: Path) -> bool:
    """Refuses a folder that has only a part of what that takes."""
    present = [name for name in FILES if (folder / name).exists()]
    if present and not (folder / "inp.xml").exists():
        raise InputError(f"{folder}: inp.xml is missing, and only that states lnonsph")
    if len(present) == 1:
        (missing,) = set(FILES) - set(present)
        raise InputError(
            f"{folder}: {missing} is missing. {consistency.HOW_TO_WRITE}. For the model potential, "
            "give the path of inp.xml"
        )
    return bool(present)


@dataclass(frozen=True)
class _Run:
    folder: Path
    basis: BasisFile
    potential: PotentialFile
    spin: int
    features: tuple[Feature, ...]

    def atom_type(self, kind: int, site: Site) -> AtomType:
        with located(BASIS), hdf.opened(self.folder / BASIS) as file:
            radial = read_radial(file, self.basis, self.spin, kind, site.lmax)
        with located(POTENTIAL), hdf.opened(self.folder / POTENTIAL) as file:
            spherical, V = read_sphere(file, self.potential, self.spin, kind, 2 * site.lnonsph)
        # Some of these features change the potential that the radial functions are solved in.
        if not any(feature.changes == "matrices" for feature in self.features):
            consistency.check_radial(radial, spherical)
        return radial.atom_type(*nonspherical_blocks(radial, site.lnonsph, lambda f: f @ V.T))

    def interstitial(self) -> Interstitial:
        with located(POTENTIAL), hdf.opened(self.folder / POTENTIAL) as file:
            return read_interstitial(file, self.potential, self.spin)


def open_folder(folder: Path, name: str, settings: Settings) -> System:
    with located("inp.xml"):
        root = read_input(folder / "inp.xml")
        numbers = Numbers(root)
        crystal, features = read_crystal(root, numbers)[0], tuple(find_features(root, numbers))
    with located(POTENTIAL), hdf.opened(folder / POTENTIAL) as file:
        potential = read_potential_file(file)
    with located(BASIS), hdf.opened(folder / BASIS) as file:
        basis = read_basis_file(file)
    consistency.check_pair(basis, potential)
    consistency.check_input(root, numbers, crystal, basis, potential)
    run = _Run(folder, basis, potential, settings.spin_index(basis.spins), features)
    k, kmax = settings.k_point(basis.k_points), settings.kmax or basis.kmax
    if 2 * kmax > potential.gmax * (1 + 1e-9) and kmax != basis.kmax:
        raise InputError(
            f"K_max {kmax:g} is beyond Gmax/2 = {potential.gmax / 2:g}, where FLEUR's potential "
            "ends: run FLEUR with a larger Gmax, or give the path of inp.xml for a model potential"
        )
    g, has_own_basis = None, settings.k is None and kmax == basis.kmax
    if has_own_basis and SPIRAL not in features:
        with located(BASIS), hdf.opened(folder / BASIS) as file:
            g = read_g(file, run.spin, k)
    sites = [_with_cutoffs(site, settings) for site in crystal.sites]
    is_as_run = has_own_basis and sites == list(crystal.sites)
    stated = (numbers.whole(cutoffs, "lnonsphr") for cutoffs in root.iterfind(".//*[@lnonsphr]"))
    volume = cell_volume(potential.lattice)
    oracle = Oracle(folder, run.spin, settings.k_index or 0, features, volume, tuple(stated))
    return System(
        name=name,
        notes=(
            "FLEUR's potential and radial functions",
            *difference_notes(root, numbers, settings),
        ),
        digest=hdf.digest(folder / BASIS)[:8] + hdf.digest(folder / POTENTIAL)[:8],
        lattice=potential.lattice,
        positions=potential.positions,
        type_index=potential.type_index,
        rotations=potential.rotations,
        spheres=sites,
        definite=[False] * len(sites),
        kmax=float(kmax),
        k=k,
        k_points=basis.k_points if settings.k is None else k[None],
        g=make_basis(potential.lattice, k, kmax) if g is None else g,
        make_types=lambda: [run.atom_type(kind, site) for kind, site in enumerate(sites)],
        make_interstitial=run.interstitial,
        has_own_potential=True,
        spins=basis.spins,
        oracle=oracle if is_as_run else None,
    )


def _with_cutoffs(site: Site, settings: Settings) -> Site:
    lmax, lnonsph = settings.cutoffs(site.lmax, site.lnonsph)
    if lmax > site.lmax:
        raise InputError(f"{BASIS} holds radial functions only up to lmax {site.lmax}")
    return site.with_cutoffs(lmax, lnonsph)
