"""The model potential: screened nuclei, superposed.

Each nucleus contributes −Z/r · Σ_s c_s exp(−λ_s r), Molière's fit to Thomas–Fermi screening.
Inside another atom's sphere, at distance d, each such term has the closed form

    exp(−λ|r − d|) / |r − d| = 8λ Σ_L i_l(λr) k_l(λd) conj Y_L(d̂) Y_L(r̂)
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import spherical_in, spherical_kn

from hsdla.lapw.arrays import Complexes, Integers, Reals
from hsdla.lapw.basis import make_basis
from hsdla.lapw.harmonics import harmonics
from hsdla.lapw.problem import AtomType, degrees
from hsdla.lapw.radial import SUBSTEPS, OrbitalFunctions, log_mesh, solve_radial
from hsdla.lapw.tmatrix import nonspherical_blocks
from hsdla.systems.crystal import Crystal, Neighbours, Site
from hsdla.systems.system import Settings, System

MODEL_NOTE = "model potential (screened nuclei, superposed), not a self-consistent one"
DEFAULT_K = np.array([[1 / 8, 1 / 4, 3 / 8]])
SCREENING_WEIGHTS = np.array([0.35, 0.55, 0.10])
SCREENING_RATES = np.array([0.3, 1.2, 6.0]) / 0.8853
# In bohr. Not a round number, so that no shell of a simple lattice lies exactly on it.
NEIGHBOUR_RANGE = 10.0137
MESH_STEP, MESH_POINTS = 0.04, 311
# Energy parameters for s, p, d and higher l, in the range that FLEUR finds. Non-metals have
# bound s and p levels, which makes their T^AA indefinite.
METAL_ENERGIES = (0.15, 0.27, 0.41, 0.57)
NONMETAL_ENERGIES = (-0.56, -0.13, 0.29, 0.48)
# A local orbital lies this far from E_l, like a semicore state. Further ones of that l lie higher.
ORBITAL_OFFSET, ORBITAL_SPACING = -1.5, 4.0
NONMETALS = frozenset({1, 2, 6, 7, 8, 9, 10, 15, 16, 17, 18, 34, 35, 36, 53, 54, 85, 86})


def model_system(
    name: str,
    crystal: Crystal,
    settings: Settings,
    *,
    kmax: float,
    k_points: Reals = DEFAULT_K,
    displace: float = 0.0,
    notes: Sequence[str] = (),
    spins: int = 1,
) -> System:
    """The crystal with the model potential. The keywords are defaults that `settings` override."""
    settings.spin_index(spins)
    sites = tuple(
        site.with_cutoffs(*settings.cutoffs(site.lmax, site.lnonsph)) for site in crystal.sites
    )
    crystal = replace(crystal, sites=sites)
    if settings.supercell is not None:
        crystal = crystal.repeated(settings.supercell)
    displace = displace if settings.displace is None else settings.displace
    if displace:
        crystal = crystal.displaced(displace)
    kmax, k = settings.kmax or kmax, settings.k_point(k_points)
    g = make_basis(crystal.lattice, k, kmax)
    crystal.check_spheres()
    return System(
        name=name,
        notes=(MODEL_NOTE, *notes),
        digest=crystal.digest(),
        lattice=crystal.lattice,
        positions=crystal.positions,
        type_index=crystal.type_index,
        rotations=crystal.rotations,
        spheres=crystal.sites,
        definite=[site.atomic_number not in NONMETALS for site in crystal.sites],
        kmax=float(kmax),
        k=k,
        k_points=k_points if settings.k is None else k[None],
        g=g,
        make_types=lambda: model_types(crystal),
        spins=spins,
    )


def model_types(crystal: Crystal) -> list[AtomType]:
    charges = np.array([site.atomic_number for site in crystal.sites])[crystal.type_index]
    neighbours = Neighbours(crystal.lattice, crystal.positions, NEIGHBOUR_RANGE)
    elements = tuple(sorted(set(charges.tolist()) - {0})) or (1,)
    types = []
    for kind, site in enumerate(crystal.sites):
        atom = int(np.argmax(crystal.type_index == kind))
        others, offsets = neighbours.around(atom)
        local_offsets = offsets @ crystal.rotations[atom].T
        strengths = _strengths(elements, charges[others], local_offsets, 2 * site.lnonsph)
        types.append(_atom_type(site, _shapes(elements, site.radius, 2 * site.lnonsph), strengths))
    return types


def screening_rates(charge: int) -> Reals:
    return SCREENING_RATES * np.cbrt(charge)


def _strengths(
    elements: tuple[int, ...], charges: Integers, offsets: Reals, lmax: int
) -> Complexes:
    """The factor of i_l(λ_s r) Y_L(r̂) in the neighbours' potential, as [s, L]."""
    strengths = []
    for charge in elements:
        vectors = offsets[charges == charge]
        distances = np.linalg.norm(vectors, axis=1)
        Y = harmonics(lmax, vectors).conj()
        for weight, rate in zip(SCREENING_WEIGHTS, screening_rates(charge), strict=True):
            decay = spherical_kn(np.arange(lmax + 1), rate * distances[:, None])
            strengths.append(-8 * charge * weight * rate * (decay[:, degrees(lmax)] * Y).sum(0))
    return np.array(strengths)


@lru_cache(maxsize=16)
def _shapes(elements: tuple[int, ...], radius: float, lmax: int) -> Reals:
    """i_l(λ_s r) as [s, l, r], on the mesh of the radial functions."""
    r = log_mesh(radius, MESH_STEP / SUBSTEPS, SUBSTEPS * (MESH_POINTS - 1) + 1)
    rates = np.concatenate([screening_rates(charge) for charge in elements])
    return spherical_in(np.arange(lmax + 1)[:, None], rates[:, None, None] * r)


def _atom_type(site: Site, shapes: Reals, strengths: Complexes) -> AtomType:
    r = log_mesh(site.radius, MESH_STEP, MESH_POINTS)
    screening = SCREENING_WEIGHTS @ np.exp(-screening_rates(site.atomic_number)[:, None] * r)
    potential = -site.atomic_number * screening / r
    potential += strengths[:, 0].real @ shapes[:, 0, ::SUBSTEPS] / np.sqrt(4 * np.pi)
    # The muffin-tin zero: energies count from the potential at the sphere's boundary.
    potential -= potential[-1]
    levels = NONMETAL_ENERGIES if site.atomic_number in NONMETALS else METAL_ENERGIES
    energy = np.array(levels)[np.minimum(np.arange(site.lmax + 1), 3)]
    radial = solve_radial(site.radius, MESH_STEP, r * potential, energy)
    if site.orbital_degrees:
        l = np.array(site.orbital_degrees)
        earlier = np.tril(l[:, None] == l, -1).sum(axis=1)
        own = energy[l] + ORBITAL_OFFSET + ORBITAL_SPACING * earlier
        v = solve_radial(site.radius, MESH_STEP, r * potential, own, l)
        radial = replace(
            radial, orbitals=OrbitalFunctions(l, own, v.large[0], v.small[0], v.slope[0])
        )

    def integrate(densities: Reals) -> Complexes:
        integrals = (densities @ shapes.reshape(-1, len(radial.r)).T).reshape(-1, *shapes.shape[:2])
        return (integrals[..., degrees(2 * site.lnonsph)] * strengths).sum(axis=1)

    return radial.atom_type(*nonspherical_blocks(radial, site.lnonsph, integrate))
