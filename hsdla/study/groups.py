"""A study, expanded: a group of competing variants per problem, instruction set and cores."""

import hashlib
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hsdla.errors import InputError
from hsdla.lapw.sizes import Sizes
from hsdla.machine.description import short_hash
from hsdla.machine.libraries import SCIPYS, Blas, find_blas
from hsdla.precision import Goal
from hsdla.store.records import Cost, Machine, ProblemInfo, Rates, point_key
from hsdla.study import axes
from hsdla.study.definition import SETTINGS, Study, SystemEntry
from hsdla.study.entrants import Entrant, enter, enter_fleur
from hsdla.study.prediction import estimate
from hsdla.systems import fleur_input, open_system
from hsdla.systems.system import Settings, System

MAX_POINTS = 20_000


@dataclass(frozen=True)
class Group:
    """Each point gets `repeats` samples, and with a `goal` as many more as that asks for."""

    source: str
    settings: Settings
    problem: ProblemInfo
    sizes: Sizes
    isa: str
    threads: int
    ranks: int
    repeats: int
    entrants: tuple[Entrant, ...]
    blas: Blas = SCIPYS
    goal: Goal | None = None

    def key(self, entrant: Entrant) -> str:
        return point_key(
            self.problem.id, self.isa, self.threads, self.ranks, entrant.label, self.blas.label
        )

    def source_of(self, entrant: Entrant) -> str:
        """A hash of the code behind a point that is not ours."""
        return entrant.source + self.blas.digest

    def cost(self, entrant: Entrant, rates: Rates | None = None) -> Cost:
        if entrant.is_ours:
            return estimate(entrant.variant, self.sizes, self.threads, self.ranks, rates)
        # Of other code only the matrices are certain. FLEUR has its eigenvectors too.
        matrix = 16 * (self.sizes.n_g + self.sizes.n_lo * (entrant.whole or entrant.is_fleur)) ** 2
        return Cost(memory_bytes=(3 if entrant.is_fleur else 2) * matrix, matrix_bytes=2 * matrix)

    def __str__(self) -> str:
        parts = [f"{self.problem.system}, K_max {self.problem.kmax:g}, {self.threads} thr"]
        parts += [f"{self.ranks} ranks"] * (self.ranks > 1) + [self.isa] * (self.isa != "native")
        return ", ".join(parts + [self.blas.label] * bool(self.blas.path))


def expand(study: Study, machine: Machine) -> list[Group]:
    """Opens every system, so a mistake in any of them shows before anything runs."""
    groups: dict[tuple[object, ...], Group] = {}
    digests: dict[str, str] = {}
    points = 0
    for entry in study.entries():
        entrants = enter(entry.variants, entry.whole)
        threads = axes.resolve_threads(entry.threads, machine)
        setups = list(product(_libraries(entry), entry.isa, entry.ranks, threads))
        if max(entry.ranks) > 1 and not all(entrant.is_ours for entrant in entrants):
            raise InputError("a function of your own builds all of H and S, so it runs on one rank")
        kmaxes: list[float | None] = [*entry.kmax] if entry.kmax else [None]
        points += len(setups) * len(kmaxes) * len(entrants)
        if points > MAX_POINTS:
            raise InputError(f"the study has more than {MAX_POINTS} points")
        for kmax in kmaxes:
            settings = entry.settings(kmax)
            system = open_system(entry.system, settings)
            if system.has_own_potential and kmax == kmaxes[0]:
                system.problem()  # Checks the rest of the file.
            sizes = system.sizes()
            info = describe_problem(system, settings, sizes, system_label(entry, system))
            if digests.setdefault(info.system, info.digest) != info.digest:
                raise InputError(f"two different systems are called {info.system}: give one a name")
            for blas, isa, ranks, count in setups:
                key = (info.id, blas, isa, ranks, count)
                earlier = groups.get(key)
                rivals = {e.label: e for e in (*(earlier.entrants if earlier else ()), *entrants)}
                repeats = max(entry.repeats or 1, earlier.repeats if earlier else 0)
                groups[key] = Group(
                    entry.system,
                    settings,
                    info,
                    sizes,
                    isa,
                    count,
                    ranks,
                    repeats,
                    tuple(rivals.values()),
                    blas,
                    _stricter(entry.goal, earlier.goal if earlier else None),
                )
    return _with_fleur(study, list(groups.values()))


def _stricter(one: Goal | None, other: Goal | None) -> Goal | None:
    if one and other:
        return Goal(
            min(one.precision, other.precision),
            max(one.budget_s, other.budget_s),
            max(one.most_samples, other.most_samples),
            max(one.cheap_s, other.cheap_s),
        )
    return one or other


def _libraries(entry: SystemEntry) -> list[Blas]:
    libraries = sorted(map(find_blas, entry.blas), key=lambda blas: blas != SCIPYS)
    if len({blas.label for blas in libraries}) < len(libraries):
        raise InputError("two BLAS libraries have the same file name: link one to another name")
    return libraries


def share_out(groups: list[Group], count: int) -> list[list[Group]]:
    """Parts of about equal work. A problem stays whole, so that its scaling comes from one node."""
    problems: dict[str, list[Group]] = {}
    for group in groups:
        problems.setdefault(group.problem.id, []).append(group)
    work = {
        key: same[0].sizes.stacked_rows * same[0].sizes.n_g ** 2 for key, same in problems.items()
    }
    loads, part_of = [0] * count, {}
    for key in sorted(work, key=work.__getitem__, reverse=True):
        part_of[key] = loads.index(min(loads))
        loads[part_of[key]] += work[key]
    return [[g for g in groups if part_of[g.problem.id] == part] for part in range(count)]


def _with_fleur(study: Study, groups: list[Group]) -> list[Group]:
    """FLEUR joins each comparison that it can take part in: with its own instructions and BLAS,
    on one rank, and on a crystal that its input describes."""
    joined, seen = [], set()
    for group in groups:
        is_same_crystal = not group.settings.displace and group.settings.supercell is None
        setting = (group.problem.id, group.threads)
        is_plain = (group.isa, group.ranks) == ("native", 1) and setting not in seen
        if study.fleur and is_plain and is_same_crystal and fleur_input(group.source):
            seen.add(setting)
            group = replace(
                group, entrants=(enter_fleur(study.fleur, group.settings.whole), *group.entrants)
            )
        joined.append(group)
    if study.fleur and not seen:
        raise InputError(
            "--fleur needs a system given as a FLEUR folder or inp.xml, without displace or "
            "supercell, on one rank and with the native instruction set"
        )
    return joined


def system_label(entry: SystemEntry, system: System) -> str:
    """The system's name, with whatever was changed about it apart from K_max."""
    values = {name: getattr(entry, name) for name in SETTINGS}
    changes = [
        f"{name} {' '.join(f'{part:g}' for part in np.atleast_1d(value))}"
        for name, value in values.items()
        if value is not None
    ] + ["whole"] * entry.whole
    return entry.name or (f"{system.name} ({', '.join(changes)})" if changes else system.name)


def problem_digest(system: System, settings: Settings) -> str:
    """The same for the same work, whatever the order of G and whichever machine made it."""
    basis = hashlib.sha256(np.unique(system.g, axis=0).tobytes()).hexdigest()
    cutoffs = [(sphere.lmax, sphere.lnonsph) for sphere in system.spheres]
    identity: list[object] = [system.digest, basis, system.k.round(10).tolist(), cutoffs]
    if settings.whole:
        identity.append([sphere.orbital_degrees for sphere in system.spheres])
    if settings.spin == 2:
        identity.append("spin 2")
    return short_hash(*identity)


def describe_problem(system: System, settings: Settings, sizes: Sizes, label: str) -> ProblemInfo:
    return ProblemInfo(
        id=f"{problem_digest(system, settings)}-{short_hash(label, system.kmax)[:4]}",
        system=label,
        digest=system.digest,
        kmax=system.kmax,
        n_atoms=sizes.n_atoms,
        n_types=sum(species.types for species in sizes.species),
        n_g=sizes.n_g,
        lmax=sizes.lmax,
        lnonsph=sizes.lnonsph,
        notes=list(system.notes),
        whole=settings.whole,
        n_lo=sizes.n_lo * settings.whole,
    )
