"""From a structure file, however it is named, packed or spelled, to ASE's atoms and notes."""

import io
import lzma
import tempfile
import warnings
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from hsdla.errors import InputError, missing_extra
from hsdla.systems import symbols
from hsdla.systems.cif import read_cif
from hsdla.systems.formats import compression, identify
from hsdla.systems.space_group import with_stated_symmetry
from hsdla.text import decode, read_bytes
from hsdla.units import format_bytes

MAX_FILE_BYTES = 16 * 2**20


def read_atoms(path: Path) -> tuple[Any, list[str]]:
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        import ase.io  # noqa: F401
    except ImportError:
        feature = "this is no FLEUR dump or inp.xml, and reading a structure file"
        raise missing_extra(feature, "ase", "ase") from None
    name, data = _unpacked(path, data)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (copy := Path(folder, name)).write_bytes(data)
        # An old POSCAR leaves the names of its elements to this file.
        if name != "POTCAR" and (potcar := path.with_name("POTCAR")).is_file():
            Path(folder, "POTCAR").symlink_to(potcar.resolve())
        kind, by_content = identify(copy)
        if kind != "structure":
            raise InputError("this is a compressed file of FLEUR: unpack it")
        if (by_name := _guess(copy)) and by_content not in (None, by_name):
            # An output may quote its input, and then only the name tells.
            with suppress(InputError):
                return _read_as(by_name, copy, data)
        if (chosen := by_content or by_name) is None:
            raise InputError(
                "unknown format: not a FLEUR dump, an inp.xml or a structure file that ASE knows"
            )
        return _read_as(chosen, copy, data)


def _read_as(kind: str, copy: Path, data: bytes) -> tuple[Any, list[str]]:
    from ase.io.formats import ioformats

    # ASE's readers expect plain ASCII with Unix line ends.
    text = decode(data)[0].replace("\u00a0", " ").replace("−", "-")
    text = text.encode("ascii", "replace").decode()
    try:
        if kind == "cif":
            return read_cif(text)
        if ioformats[kind].isbinary or data.startswith(b"SQLite"):
            return _last_frame(copy, kind)
        atoms, notes = _read_text(
            copy, symbols.proper_poscar(text) if kind == "vasp" else text, kind
        )
        return with_stated_symmetry(atoms, text, kind), notes
    except InputError:
        raise
    # ASE's parsers raise anything from AssertionError to StopIteration.
    except Exception as error:
        cause = str(error).replace(str(copy.parent), "") or type(error).__name__
        raise InputError(f"ASE cannot read this as {kind}: {cause[:200]}") from None


def _read_text(path: Path, text: str, kind: str) -> tuple[Any, list[str]]:
    """ASE raises a KeyError that holds the name of an atom which it does not know."""
    while True:
        path.write_text(text)
        try:
            return _last_frame(path, kind)
        except KeyError as error:
            if text == (text := symbols.respelled(text, str(error.args[0]))):
                raise


def _unpacked(path: Path, data: bytes) -> tuple[str, bytes]:
    """With the file's name, less a suffix of compression."""
    name = path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name
    if (opener := compression(data)) is None:
        return name, data
    try:
        with opener.open(io.BytesIO(data)) as file:
            unpacked = file.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"cannot unpack the file: {error}") from None
    if len(unpacked) > MAX_FILE_BYTES:
        raise InputError(f"unpacked, the file has more than {format_bytes(MAX_FILE_BYTES)}")
    return name, unpacked


def _guess(path: Path) -> str | None:
    from ase.io.formats import filetype, ioformats

    with suppress(Exception):
        kind = filetype(str(path))
        # ASE gives these formats every file with a common name; their content would have told.
        if ioformats[kind].can_read and kind not in ("aims", "octopus-in"):
            return str(kind)
    return None


def _last_frame(path: Path, kind: str) -> tuple[Any, list[str]]:
    from ase.io import read

    frames = read(path, index=":", format=kind, do_not_split_by_at_sign=True)
    if not frames:
        raise InputError(f"read as {kind}, the file has no structure")
    if frames[-1].cell.rank < 3:
        raise InputError("the structure has no three-dimensional cell")
    if not frames[-1].numbers.all():
        raise InputError("an atom is of no known element")
    return frames[-1], [f"the file has {len(frames)} structures; this is the last"] * (
        len(frames) > 1
    )
