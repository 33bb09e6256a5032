"""A CIF, read by ASE and held against what the file itself states.

ASE takes the last block, reads NA as nitrogen, and goes by the space group's number alone. Each
of those silently gives another crystal, so it is handed a block that leaves no such choice.
"""

import io
import re
from collections import Counter
from contextlib import suppress
from typing import Any

import gemmi
import numpy as np

from hsdla.errors import InputError
from hsdla.systems import space_group, symbols

Tags = dict[str, Any]

OPERATIONS = ("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
HALL = ("_space_group_name_hall", "_symmetry_space_group_name_hall")
SYMBOL = (
    *(f"_space_group_name_h-m_{form}" for form in ("alt", "full", "ref")),
    "_symmetry_space_group_name_h-m",
    "_space_group_patterson_name_h-m",
)
NUMBER = ("_space_group_it_number", "_symmetry_int_tables_number")
ORIGIN = ("_space_group_it_coordinate_system_code", "_symmetry_space_group_setting")
CELL = [f"_cell_length_{axis}" for axis in "abc"] + [
    f"_cell_angle_{angle}" for angle in ("alpha", "beta", "gamma")
]
UNKNOWN = ("?", ".", "")
VOLUME_TOLERANCE = 0.01


def read_cif(text: str) -> tuple[Any, list[str]]:
    """The atoms of the first block that has any, and notes."""
    from ase.io.cif import CIFBlock, parse_cif

    # What precedes the first block, such as a line from a web page, is no part of it.
    text = re.sub(r"(?ims)\A.*?^[ \t]*(?=data_)", "", text, count=1)
    parsed = [(block.name, _known(block)) for block in parse_cif(io.BytesIO(text.encode()))]
    blocks = [b for b in parsed if {"_atom_site_fract_x", "_atom_site_cartn_x"} & b[1].keys()]
    if not blocks:
        raise ValueError("it has no block with atoms and their positions")
    (name, tags), notes = blocks[0], []
    if len(blocks) > 1:
        others = ", ".join(other for other, _ in blocks[1:4])
        notes.append(
            f"the file has {len(blocks)} blocks; this is the first, {name}, and not {others}"
        )
    if missing := [tag for tag in CELL if tag not in tags]:
        raise InputError(f"the structure has no three-dimensional cell: {missing[0]} is missing")
    cell = gemmi.UnitCell(*(float(tags[tag]) for tag in CELL))
    _check_volume(tags, cell)
    group = _stated_group(tags, cell, notes)
    plain = {tag: value for tag, value in tags.items() if tag.startswith(("_cell", "_atom_site"))}
    plain |= _sites(tags, notes) | _symmetry(tags, group, cell)
    atoms = CIFBlock(name, plain).get_atoms()
    if group and space_group.fits(group, cell):
        space_group.check_centring(group, atoms)
    _check_multiplicities(tags, atoms)
    return atoms, notes + _check_formula(tags, atoms)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _known(block: Any) -> Tags:
    """Without placeholders, and with the newer, dotted tags in their older spelling."""
    return {
        tag.replace(".", "_"): value
        for tag, value in block.items()
        if any(str(entry).strip() not in UNKNOWN for entry in _listed(value))
    }


def _first(tags: Tags, names: tuple[str, ...]) -> Any:
    return next((tags[name] for name in names if name in tags), "")


def _formula(tags: Tags) -> dict[str, float]:
    return symbols.read_formula(str(tags.get("_chemical_formula_sum", "")))


def _sites(tags: Tags, notes: list[str]) -> Tags:
    labels = _listed(_first(tags, ("_atom_site_label", "_atom_site_type_symbol")))
    types = _listed(tags.get("_atom_site_type_symbol", ["?"] * len(labels)))
    names = [str(a if b in UNKNOWN else b) for a, b in zip(labels, types, strict=True)]
    elements = [symbols.element(name, _formula(tags)) for name in names]
    guesses = [
        f"{name} as {symbol}"
        for name, symbol, kind in zip(names, elements, types, strict=True)
        if kind in UNKNOWN and symbols.is_doubtful(name)
    ]
    if guesses and not _formula(tags):
        notes.append(f"with no types and no formula, labels were read: {', '.join(guesses[:6])}")
    for tag in (f"_atom_site_fract_{axis}" for axis in "xyz"):
        for name, value in zip(names, _listed(tags.get(tag, [])), strict=False):
            if isinstance(value, str):
                raise InputError(f"the atom {name} has {value!r} for {tag}, which is no decimal")
    sites: Tags = {"_atom_site_type_symbol": elements}
    if "_atom_site_occupancy" in tags:
        sites["_atom_site_occupancy"] = _occupancies(tags)
    return sites


def _occupancies(tags: Tags) -> list[Any]:
    return [1 if v in UNKNOWN else v for v in _listed(tags.get("_atom_site_occupancy", 1))]


def _stated_group(tags: Tags, cell: gemmi.UnitCell, notes: list[str]) -> gemmi.SpaceGroup | None:
    symbol, number = str(_first(tags, SYMBOL)), str(_first(tags, NUMBER))
    origin = {"1": "1", "2": "2"}.get(str(_first(tags, ORIGIN))[:1], "")
    if hall := _first(tags, HALL):
        with suppress(RuntimeError):
            if exact := gemmi.find_spacegroup_by_ops(gemmi.symops_from_hall(str(hall))):
                return exact
    group = space_group.by_symbol(symbol, cell, origin)
    is_listed, is_known = bool(_first(tags, OPERATIONS)), group is not None
    group = group or space_group.by_symbol(number, cell, origin)
    if is_listed:
        return group
    if symbol and group is None:
        raise InputError(f"the space group {symbol!r} is unknown: list its symmetry operations")
    if group and symbol and not is_known:
        notes.append(f"the symbol {symbol!r} is unknown, so number {number} was read as {group.hm}")
    if group and group.ext == "1" and not origin and not space_group.stated_origin(symbol):
        notes.append(f"the file does not say which origin of {group.hm} it has; this is the first")
    return group


def _symmetry(tags: Tags, group: gemmi.SpaceGroup | None, cell: gemmi.UnitCell) -> Tags:
    """With number 1, ASE applies the operations and adds none of its own."""
    if operations := _first(tags, OPERATIONS):
        return {NUMBER[0]: 1, OPERATIONS[0]: operations} | _exact_thirds(tags, operations)
    if group is None:
        return {}
    if not space_group.fits(group, cell):
        raise InputError(f"the cell's lengths and angles do not fit the space group {group.xhm()}")
    operations = space_group.triplets(group.operations())
    if space_group.is_standard(group):
        return {NUMBER[0]: group.number} | _exact_thirds(tags, operations)
    return {NUMBER[0]: 1, OPERATIONS[0]: operations} | _exact_thirds(tags, operations)


def _exact_thirds(tags: Tags, operations: Any) -> Tags:
    """A hexagonal cell's threefold axis would make three atoms of one at (0.333, 0.667)."""
    axes = ("_atom_site_fract_x", "_atom_site_fract_y")
    if tags[CELL[-1]] != 120 or len(_listed(operations)) < 3 or axes[0] not in tags:
        return {}
    xy = np.array([_listed(tags[axis]) for axis in axes], float)
    exact = np.rint(3 * xy) / 3
    miss = np.abs(xy - exact)
    is_rounded = ((miss > 2e-4) & (miss < 1e-3)).all(axis=0)
    return dict(zip(axes, np.where(is_rounded, exact, xy).tolist(), strict=True))


def _check_volume(tags: Tags, cell: gemmi.UnitCell) -> None:
    stated = tags.get("_cell_volume")
    is_stated = isinstance(stated, int | float) and stated > 0
    if is_stated and abs(cell.volume / tags["_cell_volume"] - 1) > VOLUME_TOLERANCE:
        raise InputError(
            f"the cell's lengths and angles give {cell.volume:.4g} A^3, "
            f"but the file states a volume of {stated:g}"
        )


def _is_ordered(tags: Tags) -> bool:
    return all(occupancy == 1 for occupancy in _occupancies(tags))


def _check_multiplicities(tags: Tags, atoms: Any) -> None:
    """SHELX puts the order of a site's symmetry under this tag, but then states a formula."""
    stated = _listed(tags.get("_atom_site_symmetry_multiplicity", "?"))
    if _formula(tags) or not _is_ordered(tags) or not all(isinstance(n, int) for n in stated):
        return
    # Some programs write 1 for every site.
    if sum(stated) != len(atoms) and max(stated) > 1:
        raise InputError(
            f"{atoms.get_chemical_formula('metal')} was read, but the multiplicities in the file "
            f"add up to {sum(stated)} atoms"
        )


def _check_formula(tags: Tags, atoms: Any) -> list[str]:
    """Hydrogen is often in the formula alone, and pymatgen's formula is that of the whole cell."""
    if not (formula := _formula(tags)):
        return []
    counts, units = Counter(atoms.get_chemical_symbols()), tags.get("_cell_formula_units_z")
    heavy = sorted({*formula, *counts} - {"H", "D"}) or ["H"]
    cell, stated = np.array([(counts[s], formula.get(s, 0)) for s in heavy]).T
    has_units = isinstance(units, int | float) and units > 0
    factors = (units, 1) if has_units else (cell.sum() / max(stated.sum(), 1e-9),)
    if any(np.abs(cell - factor * stated).max() < 0.05 for factor in factors):
        return []
    doubt = (
        f"{atoms.get_chemical_formula('metal')} was read, but the file states "
        f"{tags['_chemical_formula_sum']}" + f" with Z = {units}" * has_units
    )
    if _is_ordered(tags):
        raise InputError(doubt)
    return [doubt]
