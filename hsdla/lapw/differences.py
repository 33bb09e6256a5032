"""The differences ΔG between basis vectors, laid out on a grid."""

from functools import cached_property

import numpy as np
from scipy import fft

from hsdla.lapw.arrays import Integers


class DifferenceGrid:
    """A box that holds every ΔG. Its last axis is the longest, so that runs of G are long.

    code[t] − code[t'] + centre is the place of G_t − G_t' in the flattened box.
    """

    def __init__(self, g: Integers) -> None:
        self.axes = np.argsort(np.ptp(g, axis=0), kind="stable")
        self.g: Integers = (g - g.min(axis=0))[:, self.axes]
        self.reach: Integers = self.g.max(axis=0)
        x, y, z = (2 * int(reach) + 1 for reach in self.reach)
        self.shape = (x, y, z)
        self.size = x * y * z
        self.centre = self.size // 2
        self.code: Integers = self.g @ [y * z, z, 1]

    @property
    def compact_size(self) -> int:
        """The size, or 0 for a scattered basis, whose box is mostly empty and may be huge."""
        return self.size if self.size <= 64 * len(self.g) + 4096 else 0

    @cached_property
    def order(self) -> Integers:
        """The basis functions in lexicographic order."""
        return np.argsort(self.code)

    @cached_property
    def run_starts(self) -> Integers:
        """Where, in that order, each run of neighbours along the last axis begins."""
        g = self.g[self.order]
        continues = (np.diff(g, axis=0) == [0, 0, 1]).all(axis=1)
        return np.flatnonzero(np.concatenate([[True], ~continues]))

    @cached_property
    def pair_counts(self) -> Integers:
        """How many ordered pairs have each ΔG: the autocorrelation of the basis."""
        padded = [fft.next_fast_len(length, real=True) for length in self.shape]
        occupied = np.zeros(padded)
        occupied[tuple(self.g.T)] = 1
        counts = fft.irfftn(np.abs(fft.rfftn(occupied)) ** 2, padded)
        box = np.ix_(*(np.arange(-reach, reach + 1) for reach in self.reach))
        return np.rint(counts[box]).astype(np.int64)

    def half_space(self) -> Integers:
        """code[t] − code[t'] ≥ 0 for every ΔG that occurs; the rest are their negatives."""
        return np.flatnonzero(self.pair_counts.ravel()[self.centre :])
