"""A copy of a user's FLEUR calculation, set up for one iteration of our problem."""

import copy
import shutil
from fnmatch import fnmatch
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from hsdla.lapw.arrays import Reals
from hsdla.systems.fleur.document import Numbers, child
from hsdla.systems.fleur.inp import read_input, read_kmax
from hsdla.systems.fleur.structure import read_groups, read_site
from hsdla.systems.system import Settings

# What a run may start from. Everything that inp.xml includes is written into the copy itself.
INPUTS = ("cdn*", "n_mmp_mat*", "enpara", "sym.out", "kpts", "nocoinp", "rhomat_inp")


def copy_inputs(source: Path, target: Path) -> None:
    for file in source.iterdir():
        if file.is_file() and any(fnmatch(file.name, pattern) for pattern in INPUTS):
            shutil.copyfile(file, target / file.name)


def one_iteration(path: Path, settings: Settings) -> Element:
    root = read_input(path)
    numbers, setup = Numbers(root), child(root, "calculationSetup")
    for loop in setup.iterfind("scfLoop"):
        loop.set("itmax", "1")
    for modes in setup.iterfind("expertModes"):
        # Writing the basis and the potential is no part of an ordinary iteration.
        modes.attrib |= {name: "0" for name in ("spex", "gw") if name in modes.attrib}
    cutoffs, own = child(setup, "cutoffs"), read_kmax(root, numbers)
    if settings.kmax and settings.kmax != own:
        cutoffs.set("Kmax", f"{settings.kmax:.10f}")
        for name in ("Gmax", "GmaxXC"):
            if 0 < numbers.real(cutoffs, name, 0.0) < 2 * settings.kmax:
                cutoffs.set(name, f"{numbers.real(cutoffs, name) * settings.kmax / own:.10f}")
    if settings.lmax is not None or settings.lnonsph is not None:
        groups = read_groups(root)
        wanted = [
            settings.cutoffs((site := read_site(*pair, numbers)).lmax, site.lnonsph)
            for pair in groups
        ]
        for pair, (lmax, lnonsph) in zip(groups, wanted, strict=True):
            for element in (found for owner in pair for found in owner.iterfind("atomicCutoffs")):
                element.attrib |= {"lmax": str(lmax), "lnonsphr": str(lnonsph)}
    return root


def at_one_k_point(root: Element, k: Reals) -> Element:
    """Bases differ from k-point to k-point, and FLEUR's timers add them all up."""
    root = copy.deepcopy(root)
    integration = child(root, ".//bzIntegration")
    selection = integration.find("kPointListSelection")
    integration.set("mode", "hist")
    integration[:] = [] if selection is None else [selection]
    if selection is None:
        listed = SubElement(integration, "kPointList", posScale="1.0", weightScale="1.0", count="1")
    else:
        name = selection.get("listName", "")
        listed = SubElement(
            SubElement(integration, "kPointLists"), "kPointList", name=name, count="1"
        )
    SubElement(listed, "kPoint", weight="1.0").text = " ".join(f"{part:.16f}" for part in k)
    for band in root.iterfind("output/unfoldingBand"):
        band.set("unfoldBand", "F")
    return root


def write_input(root: Element, folder: Path) -> None:
    # FLEUR reads the k-points line by line, and takes zeros for those that share a line.
    indent(root, "   ")
    ElementTree(root).write(folder / "inp.xml", encoding="UTF-8", xml_declaration=True)
