"""FLEUR's inp.xml as a system: its crystal, cutoffs and k-points, with the model potential."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hsdla.errors import InputError, positive_number, unknown_name
from hsdla.lapw.arrays import Reals
from hsdla.systems.fleur.document import Numbers, child, is_true, read_with_includes
from hsdla.systems.fleur.structure import read_crystal, read_groups
from hsdla.systems.model import DEFAULT_K, model_system
from hsdla.systems.system import Settings, System


def open_inp(path: Path, name: str, settings: Settings) -> System:
    root = read_with_includes(path)
    if root.tag != "fleurInput":
        raise InputError(f"not a FLEUR input file: it begins with <{root.tag}>, not <fleurInput>")
    numbers = Numbers(root)
    crystal, notes = read_crystal(root, numbers)
    k_points = read_k_points(root, numbers)
    if k_points is None:
        k_points = DEFAULT_K * [1, 1, root.find("cell/filmLattice") is None]
        notes.append(f"the file lists no k-points, so the default is {k_points[0].tolist()}")
    notes.insert(0, f"not modelled: {', '.join(_not_modelled(root, numbers))}")
    kmax = read_kmax(root, numbers)
    return model_system(name, crystal, settings, kmax=kmax, k_points=k_points, notes=notes)


def read_kmax(root: Element, numbers: Numbers) -> float:
    return positive_number("Kmax", numbers.real(child(root, "calculationSetup/cutoffs"), "Kmax"))


def read_k_points(root: Element, numbers: Numbers) -> Reals | None:
    """The selected list. None if the file only gives a mesh or a count, for FLEUR to expand."""
    integration = root.find(".//bzIntegration")
    if integration is None:
        return None
    lists = integration.findall("kPointLists/kPointList") + integration.findall("kPointList")
    selection = integration.find("kPointListSelection")
    if selection is not None and lists:
        named = {element.get("name", "").strip(): element for element in reversed(lists)}
        wanted = selection.get("listName", "").strip()
        if wanted not in named:
            raise unknown_name("k-point list", wanted, named)
        lists = [named[wanted]]
    if not lists or lists[0].find("kPoint") is None:
        return None
    scale = positive_number("posScale", numbers.real(lists[0], "posScale", 1.0))
    k_points = np.array([numbers.vector(point, 3) for point in lists[0].iterfind("kPoint")]) / scale
    if np.abs(k_points).max() > 100:
        raise InputError("k-points are fractional, and must lie between -100 and 100")
    return k_points


def has_local_orbitals(root: Element) -> bool:
    return any(element.find("lo") is not None for pair in read_groups(root) for element in pair)


def is_non_collinear(root: Element) -> bool:
    return is_true(root.find("calculationSetup/magnetism"), "l_noco")


def _not_modelled(root: Element, numbers: Numbers) -> list[str]:
    magnetism = root.find("calculationSetup/magnetism")
    spins = 1 if magnetism is None else numbers.whole(magnetism, "jspins", 1)
    features = {
        "the interstitial part": True,
        "the vacuum part": root.find("cell/filmLattice") is not None,
        "local orbitals": has_local_orbitals(root),
        "non-collinear spin" if is_non_collinear(root) else "the second spin": spins > 1,
        "spin-orbit coupling": is_true(root.find("calculationSetup/soc"), "l_soc"),
        "DFT+U": root.find("atomSpecies/species/ldaU") is not None,
    }
    return [feature for feature, present in features.items() if present]
