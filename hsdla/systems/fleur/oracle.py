"""What FLEUR itself got for a problem: its matrices in hs_mat.hdf, its eigenvalues in out.xml."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from hsdla.errors import InputError, located
from hsdla.lapw.arrays import Complexes, Reals
from hsdla.systems import hdf
from hsdla.systems.fleur.features import Feature
from hsdla.text import read_text

MATRICES = "hs_mat.hdf"
MAX_OUTPUT_BYTES = 2**30
_EIGENVALUES = re.compile(r'<eigenvaluesAt\s+spin="\s*(\d+)"\s+ikpt="\s*(\d+)"[^>]*>([^<]*)</')


@dataclass(frozen=True)
class Oracle:
    """`spin` and `k_index` count from 0."""

    folder: Path
    spin: int
    k_index: int
    features: tuple[Feature, ...]

    def matrices(self) -> Complexes | None:
        """[H or S, row, column], valid in the lower triangle. Only the first problem has them."""
        path = self.folder / MATRICES
        if self.spin or self.k_index or not path.exists():
            return None
        with located(path), hdf.opened(path) as file:
            stored = hdf.entry(file, "Matrix", f"{MATRICES} of FLEUR", limited=False)
            if stored.ndim != 4 or len(stored) != 2 or stored.shape[3] > 2:
                raise InputError(f"Matrix has the shape {stored.shape}, expected (2, n, n, 1 or 2)")
        # Read this way round, FLEUR's upper triangle is the conjugate of the lower.
        return stored @ np.array([1, -1j])[: stored.shape[3]]

    def eigenvalues(self) -> Reals | None:
        """Of the last iteration. The run that writes the matrices stops before it has any, and
        renames the earlier output."""
        for path in [self.folder / "out.xml", *sorted(self.folder.glob("out-*.xml"), reverse=True)]:
            if path.is_file() and (found := _last_eigenvalues(path, path.stat().st_mtime_ns)):
                return found.get((self.spin + 1, self.k_index + 1))
        return None


@lru_cache(maxsize=2)
def _last_eigenvalues(path: Path, _changed: int) -> dict[tuple[int, int], Reals]:
    with located(path):
        text = read_text(path, MAX_OUTPUT_BYTES)
        last = text[max(text.rfind("<eigenvalues>"), 0) :]
        try:
            return {
                (int(s), int(k)): np.array(v.split(), float)
                for s, k, v in _EIGENVALUES.findall(last)
            }
        except ValueError:
            raise InputError("an eigenvalue is not a number") from None
