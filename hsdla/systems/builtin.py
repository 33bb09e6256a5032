"""The built-in systems: rock salt and rutile, in supercells of any size."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hsdla.systems.crystal import Crystal, Site
from hsdla.systems.model import model_system
from hsdla.systems.system import Settings, System

DISPLACEMENT = 0.05


def rock_salt(a: float, radius: float, lmax: int, lnonsph: int) -> Crystal:
    face_centres = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2
    return Crystal(
        lattice=a * np.eye(3),
        positions=np.concatenate([face_centres, (face_centres + 0.5) % 1]),
        sites=(Site(11, radius, lmax, lnonsph), Site(17, radius, lmax, lnonsph)),
        type_index=np.repeat([0, 1], 4),
        rotations=np.tile(np.eye(3), (8, 1, 1)),
    )


def rutile(a: float, c: float, u: float) -> Crystal:
    titanium = [[0, 0, 0], [0.5, 0.5, 0.5]]
    oxygen = [[u, u, 0], [0.5 - u, 0.5 + u, 0.5], [-u, -u, 0], [0.5 + u, 0.5 - u, 0.5]]
    # The 4₂ screw axis takes each atom to the next of its type; this turns it back.
    quarter_turn = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    return Crystal(
        lattice=np.diag([a, a, c]),
        positions=np.array(titanium + oxygen),
        sites=(Site(22, 2.1, 8, 6), Site(8, 1.29, 8, 6)),
        type_index=np.repeat([0, 1], [2, 4]),
        rotations=np.array([np.linalg.matrix_power(quarter_turn, n) for n in (0, 1, 0, 1, 2, 3)]),
    )


@dataclass(frozen=True)
class Builtin:
    description: str
    cell: Crystal
    kmax: float
    repeats: tuple[int, ...] = (1, 1, 1)
    notes: tuple[str, ...] = ()

    def open(self, name: str, settings: Settings) -> System:
        crystal = self.cell.repeated(self.repeats)
        return model_system(
            name, crystal, settings, kmax=self.kmax, displace=DISPLACEMENT, notes=self.notes
        )


FAMILIES = {
    "nacl": Builtin("rock salt", rock_salt(10.66, 2.5, 8, 6), 3.0),
    "tio2": Builtin("rutile", rutile(8.681, 5.591, 0.305), 3.6),
}
BUILTINS = {
    **{f"nacl-{8 * n**3}": replace(FAMILIES["nacl"], repeats=(n, n, n)) for n in (1, 2, 3, 4)},
    **{
        f"tio2-{6 * n * n * m}": replace(FAMILIES["tio2"], repeats=(n, n, m))
        for n, m in ((1, 1), (2, 2), (2, 4), (4, 4))
    },
    "paper-nacl": Builtin(
        "rock salt squeezed to the paper's sizes",
        rock_salt(5.11, 1.2, 6, 4),
        2.5,
        (4, 4, 4),
        ("has the dimensions of the paper's NaCl and is no real material",),
    ),
    "paper-tio2": Builtin("rutile of the paper's size", FAMILIES["tio2"].cell, 2.5, (4, 4, 4)),
}


def find_builtin(name: str) -> Builtin | None:
    """A listed system, or a supercell written like nacl-2x2x3."""
    match = re.fullmatch(r"(nacl|tio2)-([1-9]\d{0,4})x([1-9]\d{0,4})x([1-9]\d{0,4})", name)
    if match:
        return replace(FAMILIES[match[1]], repeats=tuple(map(int, match.groups()[1:])))
    return BUILTINS.get(name)
