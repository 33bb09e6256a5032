"""Elements, as files spell them: NA, Cl1-, OW2, Na_pv."""

import re
from collections import defaultdict
from collections.abc import Container

from hsdla.errors import InputError

COUNT = r"(\d*\.?\d*)"


def readings(name: str) -> list[str]:
    """The elements that a name may stand for, the longer symbol first."""
    from ase.data import chemical_symbols

    letters = re.split(r"[^A-Za-z]", name.strip())[0]
    if letters.lower() == "wat":
        return ["O"]
    symbols = dict.fromkeys((letters[:2].capitalize(), letters[:1].upper()))
    return [symbol for symbol in symbols if symbol in (*chemical_symbols[1:], "D")]


def element(name: str, stated: Container[str] = ()) -> str:
    """The elements that the file states elsewhere settle a doubt."""
    if not (possible := readings(name)):
        raise InputError(f"the atom {name!r} is of no known element")
    return next((symbol for symbol in possible if symbol in stated), possible[0])


def is_doubtful(label: str) -> bool:
    """CA may be calcium, or a carbon atom's label."""
    return label[:2].isupper() and len(readings(label)) > 1


def read_formula(text: str) -> dict[str, float]:
    """From "Cl Na", "CL4 NA4" or "NaCl"; empty if any of it is not understood."""
    formula: dict[str, float] = defaultdict(float)
    words = re.sub(r"[()]", " ", text).split()
    for word in words:
        is_one = len(words) > 1 and re.fullmatch(rf"[A-Za-z]{{1,2}}{COUNT}", word)
        spelled = word.capitalize() if is_one else word
        parts = re.findall(rf"([A-Z][a-z]?){COUNT}", spelled)
        if "".join(map("".join, parts)) != spelled or any(s not in readings(s) for s, _ in parts):
            return {}
        for symbol, count in parts:
            formula[symbol] += float(count.rstrip(".") or 1)
    return dict(formula)


def proper_poscar(text: str) -> str:
    """The elements stand in the sixth line. Older files have them in the title, among words."""
    lines = text.split("\n")
    if len(lines) < 6:
        return text
    if lines[5].strip()[:1].isalpha():
        lines[5] = re.sub(r"\b([A-Za-z]{1,2})(?![A-Za-z])\S*", _capitalised, lines[5])
        return "\n".join(lines)
    words = lines[0].split()[: (count := len(lines[5].split()))]
    if len(words) == count and all(w.isupper() and w.capitalize() in readings(w) for w in words):
        lines[0] = " ".join(words).title()
    return "\n".join(lines)


def _capitalised(match: re.Match[str]) -> str:
    return match[1].capitalize()


def respelled(text: str, name: str) -> str:
    """With the proper symbol wherever an atom is called as this one is, whatever its number."""
    letters = re.split(r"[^A-Za-z]", name)[0]
    if letters.capitalize() not in readings(name):
        return text
    return re.sub(
        rf"(?<!\S)({letters})[\d+-]*(?![A-Za-z])",
        lambda match: _capitalised(match).ljust(len(match[0])),
        text,
        flags=re.IGNORECASE,
    )
