"""A CIF, read by ASE and held against what the file itself states.

ASE takes the last block, reads NA as nitrogen, and goes by the space group's number alone. Each
of those silently gives another crystal.
"""

import io
import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from hsdla.errors import InputError

CENTRINGS: dict[str, list[tuple[float, ...]]] = {
    "A": [(0, 0.5, 0.5)],
    "B": [(0.5, 0, 0.5)],
    "C": [(0.5, 0.5, 0)],
    "I": [(0.5, 0.5, 0.5)],
    "F": [(0, 0.5, 0.5), (0.5, 0, 0.5), (0.5, 0.5, 0)],
}
SYMBOL_TAGS = (
    "_symmetry_space_group_name_h-m",
    "_space_group_name_h-m_alt",
    "_space_group.patterson_name_h-m",
)
VOLUME_TOLERANCE = 0.01


def read_cif(text: str) -> tuple[Any, list[str]]:
    """The atoms of the first block that has any, and notes."""
    from ase.io.cif import parse_cif

    blocks = [block for block in parse_cif(io.BytesIO(text.encode())) if _has_atoms(block)]
    if not blocks:
        raise ValueError("it has no block with atoms and their positions")
    block, notes = _with_clear_elements(blocks[0]), []
    if len(blocks) > 1:
        others = ", ".join(other.name for other in blocks[1:4])
        notes.append(
            f"the file has {len(blocks)} blocks; this is the first, {block.name}, and not {others}"
        )
    atoms = block.get_atoms()
    _check_centring(block, atoms)
    _check_volume(block, atoms)
    return atoms, notes + _check_contents(block, atoms)


def _has_atoms(block: Any) -> bool:
    return "_atom_site_fract_x" in block or "_atom_site_cartn_x" in block


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def element(name: str, stated: set[str]) -> str:
    """From a type or a label such as NA1, Cl1- or OW2. The file's formula settles a doubt."""
    from ase.data import chemical_symbols

    letters = re.split(r"[^A-Za-z]", name.strip())[0]
    known = {*chemical_symbols[1:], "D"}
    readings = [s for s in (letters[:2].capitalize(), letters[:1].upper()) if s in known]
    if not readings:
        raise InputError(f"the atom {name!r} is of no known element")
    return next((symbol for symbol in readings if symbol in stated), readings[0])


def _stated_formula(block: Any) -> dict[str, float]:
    formula: dict[str, float] = defaultdict(float)
    for name, count in re.findall(
        r"([A-Z][A-Za-z]?)(\d*\.?\d*)(?=\s|$)", str(block.get("_chemical_formula_sum") or "")
    ):
        formula[name.capitalize()] += float(count.strip(".") or 1)
    return dict(formula)


def _with_clear_elements(block: Any) -> Any:
    names = _listed(block.get("_atom_site_type_symbol") or block.get("_atom_site_label") or [])
    stated = set(_stated_formula(block))
    return type(block)(
        block.name, {**block, "_atom_site_type_symbol": [element(str(n), stated) for n in names]}
    )


def _check_centring(block: Any, atoms: Any) -> None:
    symbol = next((str(block[tag]).strip() for tag in SYMBOL_TAGS if tag in block), "")
    x, numbers = atoms.get_scaled_positions(), atoms.numbers
    for shift in CENTRINGS.get(symbol[:1].upper(), []):
        gaps = x - x[0] - shift
        is_image = np.abs(gaps - np.rint(gaps)).max(axis=1) < 1e-2
        if not (numbers[is_image] == numbers[0]).any():
            raise InputError(
                f"the space group {symbol} is {symbol[0]}-centred, but the {len(atoms)} atoms that "
                "ASE makes of it are not: list the symmetry operations, or use the standard setting"
            )


def _check_volume(block: Any, atoms: Any) -> None:
    stated = block.get("_cell_volume")
    is_stated = isinstance(stated, int | float) and stated > 0 and atoms.cell.rank == 3
    if is_stated and abs(atoms.get_volume() / stated - 1) > VOLUME_TOLERANCE:
        raise InputError(
            f"the cell's lengths and angles give {atoms.get_volume():.4g} A^3, "
            f"but the file states a volume of {stated:g}"
        )


def _check_contents(block: Any, atoms: Any) -> list[str]:
    """Against the formula and the sites' multiplicities. Hydrogen is often in the formula alone."""
    counts = Counter(atoms.get_chemical_symbols())
    is_ordered = all(
        value in (1, "?", ".") for value in _listed(block.get("_atom_site_occupancy", 1))
    )
    multiplicities = _listed(block.get("_atom_site_symmetry_multiplicity", "?"))
    read = f"{atoms.get_chemical_formula('metal')} was read"
    if (
        is_ordered
        and all(isinstance(m, int) for m in multiplicities)
        and sum(multiplicities) > len(atoms)
    ):
        raise InputError(
            f"{read}, but the multiplicities in the file add up to {sum(multiplicities)} atoms"
        )
    formula = _stated_formula(block)
    if not formula:
        return []
    heavy = sorted({*formula, *counts} - {"H", "D"}) or ["H"]
    cell, units = np.array([counts[s] for s in heavy]), block.get("_cell_formula_units_z")
    stated = np.array([formula.get(s, 0) for s in heavy])
    has_units = isinstance(units, int | float) and units > 0
    expected = stated * (units if has_units else cell.sum() / max(stated.sum(), 1e-9))
    if np.abs(cell - expected).max() < 0.05:
        return []
    doubt = (
        f"{read}, but the file states {block['_chemical_formula_sum']}"
        + f" with Z = {units}" * has_units
    )
    if is_ordered:
        raise InputError(doubt)
    return [doubt]
