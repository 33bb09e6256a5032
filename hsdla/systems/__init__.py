"""Where a Problem comes from: built-in crystals, FLEUR's files, structure files."""

import os
from collections.abc import Callable
from pathlib import Path

from hsdla.errors import InputError, located, unknown_name
from hsdla.systems.builtin import BUILTINS, find_builtin
from hsdla.systems.dump import open_dump
from hsdla.systems.fleur.inp import open_inp
from hsdla.systems.structure_file import open_structure
from hsdla.systems.system import Settings, System
from hsdla.text import decode, expand_home

IN_A_FOLDER = ("inp.xml", "fleur_dump.h5")
# Files that every calculation calls the same are named after their folder too.
COMMON_NAMES = (*IN_A_FOLDER, "inp", "POSCAR", "CONTCAR")


def open_system(source: str | os.PathLike[str], settings: Settings | None = None) -> System:
    """A built-in system by name, or whatever the file or folder at that path holds."""
    settings = settings or Settings()
    if not isinstance(source, str | os.PathLike) or not str(source).strip():
        raise InputError(f"a system is a built-in name or a path, not {source!r}")
    if isinstance(source, str) and (builtin := find_builtin(source)):
        with located(source):
            return builtin.open(source, settings)
    try:
        path = _find_file(source)
        with located(path):
            return _reader(path)(path, short_name(path), settings)
    except OSError as error:
        raise InputError(f"{str(source)[:200]}: cannot read the file: {error.strerror}") from None


def short_name(path: Path) -> str:
    """What results call a file. The home folder is left out: its name is the user's."""
    folder = path.resolve().parent
    if path.name in COMMON_NAMES and folder != expand_home("~").resolve():
        return f"{folder.name}/{path.name}"
    return path.name


def _find_file(source: str | os.PathLike[str]) -> Path:
    path = expand_home(source)
    if path.is_dir():
        for name in IN_A_FOLDER:
            if (path / name).is_file():
                return path / name
        raise InputError(f"{source}: this folder holds no {' or '.join(IN_A_FOLDER)}")
    if path.is_file():
        return path
    if path.exists():
        raise InputError(f"{source}: not a regular file")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{source}: no such file")
    raise unknown_name("system", str(source), BUILTINS)


def _reader(path: Path) -> Callable[[Path, str, Settings], System]:
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError("the file is empty")
    if start.startswith(b"\x89HDF") or path.suffix.lower() in (".h5", ".hdf5", ".hdf"):
        return open_dump
    is_xml = path.suffix.lower() == ".xml" and not path.name.startswith("vasprun")
    return open_inp if is_xml or "<fleurInput" in decode(start)[0] else open_structure
