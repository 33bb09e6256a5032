"""Where a Problem comes from: built-in crystals, FLEUR's files, structure files."""

import os
from pathlib import Path

from hsdla.errors import InputError, located, unknown_name
from hsdla.systems.builtin import BUILTINS, find_builtin
from hsdla.systems.dump import open_dump
from hsdla.systems.system import Settings, System


def open_system(source: str | os.PathLike[str], settings: Settings | None = None) -> System:
    """A built-in system by name, or whatever the file or folder at that path holds."""
    settings = settings or Settings()
    if not isinstance(source, str | os.PathLike) or not str(source).strip():
        raise InputError(f"a system is a built-in name or a path, not {source!r}")
    if isinstance(source, str) and (builtin := find_builtin(source)):
        with located(source):
            return builtin.open(source, settings)
    path = Path(source).expanduser()
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on over-long names)
        if path.suffix or len(path.parts) > 1:
            raise InputError(f"{source}: no such file")
        raise unknown_name("system", str(source), BUILTINS)
    with located(path):
        return open_dump(path, path.name, settings)
