"""What to measure: a TOML file, flags, or both. docs/studies.md lists the keys."""

import os
import re
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from hsdla.errors import InputError, located, unknown_name
from hsdla.lapw.problem import MAX_L
from hsdla.machine.isa import INSTRUCTION_SETS
from hsdla.study import axes
from hsdla.systems.builtin import find_builtin
from hsdla.systems.system import Settings
from hsdla.text import decode, expand_home, read_bytes
from hsdla.variants import LOCATIONS, make_variant

SHIPPED = Path(__file__).with_name("shipped")
MAX_FILE_BYTES = 2**20
FLEUR = "fleur"
SETTINGS = ("k", "k_index", "lmax", "lnonsph", "displace", "supercell")


def _variants(value: Any) -> list[str]:
    """Each as "name:option=value", checked."""
    entries = []
    for entry in axes.items(value):
        if entry == "all":
            entries += list(LOCATIONS)
            continue
        name, options = axes.split_variant(entry)
        make_variant(name, options)
        entries.append(":".join([name, *(f"{k}={v}".lower() for k, v in sorted(options.items()))]))
    return entries


def _baseline(value: Any) -> str:
    """A variant as results label it, or FLEUR."""
    name, mark, repeat = _text(value).partition("#")
    if axes.split_variant(name)[0] == FLEUR:
        return name
    first, *more = _variants(name)
    if more:
        raise InputError(f"expected one variant, not {value!r}")
    return first + mark + repeat


def _text(value: Any, pattern: str = r".{1,200}", allowed: str = "one line of text") -> str:
    if not (
        isinstance(value, str) and value.isprintable() and re.fullmatch(pattern, value.strip())
    ):
        raise InputError(f"{value!r} is not allowed here; expected {allowed}")
    return value.strip()


def _systems(value: Any) -> list[Any]:
    entries = value if isinstance(value, list) else [value]
    if not entries:
        raise InputError("the list is empty")
    return [{"system": entry} if isinstance(entry, str) else entry for entry in entries]


def _setup(value: Any) -> list[str]:
    if not isinstance(value, list):
        raise InputError("expected a list of shell lines")
    # A leading # could pass for a directive, and a trailing \ would swallow the next line.
    allowed = "one shell line that neither starts with # nor ends with \\"
    return [_text(line, r"(?!#).{0,2000}[^\\]", allowed) for line in value]


def _minutes(value: Any) -> int:
    """Minutes, Slurm's [days-]hours:minutes:seconds, or a number with a unit."""
    if match := re.fullmatch(r"\s*(?:(\d+)-)?(\d+):(\d\d):(\d\d)\s*", str(value)):
        days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
        value = (days * 24 + hours) * 60 + minutes + (seconds > 0)
    elif isinstance(value, str) and value.strip()[-1:].isalpha():
        value = -(-axes.seconds(value) // 60)
    return axes.count(value, high=10**6)


def _by(convert: Callable[..., Any], /, **keywords: Any) -> BeforeValidator:
    def validate(value: Any) -> Any:
        return convert(value, **keywords)

    return BeforeValidator(validate)


_WORD = _by(_text, pattern=r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", allowed="letters, digits and _.-")
_WORDS = _by(_text, pattern=r"[A-Za-z0-9][A-Za-z0-9_.,-]*", allowed="letters, digits and _.,-")
_FEATURES = _by(
    _text, pattern=r"[A-Za-z0-9\[(][A-Za-z0-9_.,:&|*\[\]()-]*", allowed="a Slurm constraint"
)


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Axes(_Table):
    """Keys that stand at the top of a study, or in one system's table to override them."""

    kmax: Annotated[list[float] | None, _by(axes.kmax_values)] = None
    threads: Annotated[list[int | str], _by(axes.thread_values)] = [1]
    ranks: Annotated[list[int], _by(axes.counts)] = [1]
    variants: Annotated[list[str] | None, _by(_variants)] = None
    isa: Annotated[
        list[str], _by(partial(axes.names, "instruction set"), known=INSTRUCTION_SETS)
    ] = ["native"]
    repeats: Annotated[int, _by(axes.count, high=1000)] = 5
    k: Annotated[list[float] | None, _by(axes.triple, convert=axes.number)] = None
    k_index: Annotated[int | None, _by(axes.count, low=0, high=10**7)] = None
    lmax: Annotated[int | None, _by(axes.count, low=0, high=MAX_L)] = None
    lnonsph: Annotated[int | None, _by(axes.count, low=0, high=MAX_L)] = None
    displace: Annotated[float | None, _by(axes.number)] = None
    supercell: Annotated[list[int] | None, _by(axes.triple, convert=axes.count)] = None

    def settings(self, kmax: float | None) -> Settings:
        return Settings(kmax, **{name: getattr(self, name) for name in SETTINGS})


class SystemEntry(Axes):
    system: Annotated[str, _by(_text, pattern=r".{1,4096}")]
    name: Annotated[str | None, _by(_text)] = None


class Target(_Table):
    """Where a study runs under Slurm. These values reach a job script, so each has a grammar."""

    name: Annotated[str, _WORD]
    partition: Annotated[str | None, _WORDS] = None
    constraint: Annotated[str | None, _FEATURES] = None
    account: Annotated[str | None, _WORD] = None
    qos: Annotated[str | None, _WORD] = None
    time: Annotated[int, _by(_minutes)] = 60
    nodes: Annotated[int, _by(axes.count)] = 1
    jobs: Annotated[int, _by(axes.count, high=256)] = 1
    setup: Annotated[list[str], _by(_setup)] = []


class Study(Axes):
    name: Annotated[str, _by(_text)] = "study"
    systems: Annotated[list[SystemEntry], _by(_systems)]
    baseline: Annotated[str | None, _by(_baseline)] = None
    machine: Annotated[str | None, _by(_text)] = None
    time_limit: Annotated[float | None, _by(axes.seconds)] = None
    memory_limit: Annotated[float | None, _by(axes.size_in_bytes)] = None
    launcher: Literal["mpiexec", "srun"] = "mpiexec"
    targets: list[Target] = []

    def entries(self) -> list[SystemEntry]:
        """The systems, each completed with the study's own keys."""
        shared = {key: getattr(self, key) for key in self.model_fields_set & set(Axes.model_fields)}
        return [
            entry.model_copy(update={k: shared[k] for k in shared.keys() - entry.model_fields_set})
            for entry in self.systems
        ]

    def lacks_baseline(self) -> bool:
        """Whether it names one that it does not measure. FLEUR's runs may be imported later."""
        wanted = (self.baseline or FLEUR).partition("#")[0]
        entered = [name for entry in self.entries() for name in entry.variants or LOCATIONS]
        names = {*entered, *(name.partition(":")[0] for name in entered)}
        return wanted not in names and wanted.partition(":")[0] != FLEUR


def load_study(source: str | None, flags: dict[str, Any]) -> Study:
    """The study in a file or shipped under that name, with the flags that were given on top."""
    study = _merged(source, flags)
    if not study.lacks_baseline():
        return study
    if not flags.get("baseline") and (flags.get("variants") or flags.get("systems")):
        # The flags have left the file's baseline out.
        return study.model_copy(update={"baseline": None})
    raise InputError(f"the baseline {study.baseline} is not among the variants to measure")


def _merged(source: str | None, flags: dict[str, Any]) -> Study:
    flags = {key: value for key, value in flags.items() if value not in (None, [])}
    overrides = _validated({"systems": "-", **flags}, _flag_name)
    if source is None and "systems" in flags:
        return _located_systems(overrides, Path.cwd())
    path = _find(source or "default")
    with located(path):
        fields = _read_toml(path)
        study = _validated({"name": path.stem, **fields}, _key_name)
    study = _located_systems(study, path.parent)
    if "systems" in flags:
        overrides = _located_systems(overrides, Path.cwd())
    given = {key: getattr(overrides, key) for key in flags}
    for_entries = {key: given[key] for key in given.keys() & Axes.model_fields.keys()}
    systems = [entry.model_copy(update=for_entries) for entry in study.systems]
    return study.model_copy(update={"systems": systems, **given})


def shipped_studies() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def _find(source: str) -> Path:
    path = Path(source)
    if source in shipped_studies() and not path.is_file():
        return SHIPPED / f"{source}.toml"
    if find_builtin(source) or path.suffix in (".h5", ".xml"):
        raise InputError(f"{source} is a system, not a study file: write --system {source}")
    if not path.suffix and len(path.parts) == 1 and not path.exists():
        raise unknown_name("study", source, shipped_studies())
    return path


def _read_toml(path: Path) -> dict[str, Any]:
    text, guessed = decode(read_bytes(path, MAX_FILE_BYTES))
    try:
        fields = tomllib.loads(text.replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        quoted = f": {text.split(chr(10))[int(line[1]) - 1].strip()[:60]}" if line else ""
        raise InputError(f"not valid TOML: {error}{quoted}") from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: a value is nested too deeply or is too long") from None
    if guessed and not str(fields).isascii():
        raise InputError(
            "a value has accents in an unknown code page, so they may be misread: "
            "save the file as UTF-8"
        )
    return fields


def _located_systems(study: Study, folder: Path) -> Study:
    """Paths count from the study file. Unknown names stay as they are, for the error message."""
    for entry in study.systems:
        path = expand_home(entry.system)
        is_path = bool(path.suffix) or len(path.parts) > 1 or os.path.lexists(folder / path)
        if is_path and not find_builtin(entry.system):
            entry.system = str((folder / path).absolute())
    return study


def _flag_name(location: tuple[int | str, ...]) -> str:
    return "--" + str(location[0]).replace("_", "-").replace("systems", "system")


def _key_name(location: tuple[int | str, ...]) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "key " + "".join(parts).lstrip(".")


def _validated(fields: dict[str, Any], name: Callable[[tuple[int | str, ...]], str]) -> Study:
    try:
        study = Study.model_validate(fields)
    except ValidationError as failure:
        # A misspelt key also leaves the right one missing, and is the better message.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        location = error["loc"]
        if error["type"] == "extra_forbidden":
            tables: dict[Any, type[BaseModel]] = {"systems": SystemEntry, "targets": Target}
            table = tables[location[0]] if len(location) > 1 else Study
            raise unknown_name("key", name(location)[4:], table.model_fields) from None
        cause = "is missing" if error["type"] == "missing" else error["msg"]
        raise InputError(f"{name(location)}: {cause.removeprefix('Value error, ')}") from None
    if len({target.name for target in study.targets}) < len(study.targets):
        raise InputError("key targets: two targets have the same name")
    return study
