"""A study, expanded: a group of competing variants per problem, instruction set and cores."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from hsdla.errors import InputError
from hsdla.lapw.sizes import Sizes
from hsdla.machine.description import short_hash
from hsdla.store.records import Machine, ProblemInfo, point_key
from hsdla.study import axes
from hsdla.study.definition import SETTINGS, Study, SystemEntry
from hsdla.systems import open_system
from hsdla.systems.system import Settings, System
from hsdla.variants import LOCATIONS, make_variant
from hsdla.variants.base import Variant

MAX_POINTS = 20_000


@dataclass(frozen=True)
class Entrant:
    """A variant with its options. One that is entered again gets "#2" added to its label."""

    label: str
    name: str
    options: axes.Options = field(compare=False)

    @property
    def variant(self) -> Variant:
        return make_variant(self.name, self.options)


@dataclass(frozen=True)
class Group:
    source: str
    settings: Settings
    problem: ProblemInfo
    sizes: Sizes
    isa: str
    threads: int
    ranks: int
    repeats: int
    entrants: tuple[Entrant, ...]

    def key(self, entrant: Entrant) -> str:
        return point_key(self.problem.id, self.isa, self.threads, self.ranks, entrant.label)

    def __str__(self) -> str:
        parts = [f"{self.problem.system}, K_max {self.problem.kmax:g}, {self.threads} thr"]
        parts += [f"{self.ranks} ranks"] * (self.ranks > 1) + [self.isa] * (self.isa != "native")
        return ", ".join(parts)


def expand(study: Study, machine: Machine) -> list[Group]:
    """Opens every system, so a mistake in any of them shows before anything runs."""
    groups: dict[tuple[object, ...], Group] = {}
    digests: dict[str, str] = {}
    points = 0
    for entry in study.entries():
        entrants = enter(entry.variants)
        threads = axes.resolve_threads(entry.threads, machine)
        setups = list(product(entry.isa, entry.ranks, threads))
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
            info = describe_problem(system, sizes, system_label(entry, system))
            if digests.setdefault(info.system, info.digest) != info.digest:
                raise InputError(f"two different systems are called {info.system}: give one a name")
            for isa, ranks, count in setups:
                key = (info.id, isa, ranks, count)
                earlier = groups.get(key)
                rivals = {e.label: e for e in (*(earlier.entrants if earlier else ()), *entrants)}
                repeats = max(entry.repeats, earlier.repeats if earlier else 0)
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
                )
    return list(groups.values())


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


def enter(variants: list[str] | None) -> tuple[Entrant, ...]:
    seen: Counter[str] = Counter()
    entrants = []
    for text in variants or LOCATIONS:
        seen[text] += 1
        label = text if seen[text] == 1 else f"{text}#{seen[text]}"
        entrants.append(Entrant(label, *axes.split_variant(text)))
    return tuple(entrants)


def system_label(entry: SystemEntry, system: System) -> str:
    """The system's name, with whatever was changed about it apart from K_max."""
    values = {name: getattr(entry, name) for name in SETTINGS}
    changes = [
        f"{name} {' '.join(f'{part:g}' for part in np.atleast_1d(value))}"
        for name, value in values.items()
        if value is not None
    ]
    return entry.name or (f"{system.name} ({', '.join(changes)})" if changes else system.name)


def problem_digest(system: System) -> str:
    """The same for the same work, whatever the order of G and whichever machine made it."""
    basis = hashlib.sha256(np.unique(system.g, axis=0).tobytes()).hexdigest()
    cutoffs = [(sphere.lmax, sphere.lnonsph) for sphere in system.spheres]
    return short_hash(system.digest, basis, system.k.round(10).tolist(), cutoffs)


def describe_problem(system: System, sizes: Sizes, label: str) -> ProblemInfo:
    return ProblemInfo(
        id=f"{problem_digest(system)}-{short_hash(label, system.kmax)[:4]}",
        system=label,
        digest=system.digest,
        kmax=system.kmax,
        n_atoms=sizes.n_atoms,
        n_types=sum(species.types for species in sizes.species),
        n_g=sizes.n_g,
        lmax=sizes.lmax,
        lnonsph=sizes.lnonsph,
        notes=list(system.notes),
    )
