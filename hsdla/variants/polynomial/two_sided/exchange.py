"""Between MPI ranks: each evaluates its own lines of q, and posts the elements to their columns."""

from typing import Any

import numpy as np

from hsdla.kernels.columns import Columns
from hsdla.kernels.jit import compiled, inlined
from hsdla.kernels.simd import Lanes, address_of, load, pointer_at, prefetch_far, quartet, store
from hsdla.lapw.arrays import Integers, Reals
from hsdla.variants.polynomial.two_sided.delivery import COLUMN_SHIFT, LETTER, ROW_SHIFT
from hsdla.variants.polynomial.two_sided.staging import Staging

# How many letters ahead their places are fetched.
LOOK_AHEAD = 32


def sorted_by_owner(letters: Reals, columns: Columns, out: Reals) -> Integers:
    """Returns how many each rank gets."""
    owners = np.arange(columns.n_g) // columns.block % columns.ranks
    return _sort(letters, owners, columns.ranks, out)


@compiled
def _sort(letters: Reals, owners: Integers, ranks: int, out: Reals) -> Integers:
    counts = np.zeros(ranks, np.int64)
    for i in range(len(letters)):
        counts[owners[_column(letters[i, 0])]] += 1
    places = np.cumsum(counts) - counts
    for i in range(len(letters)):
        owner = owners[_column(letters[i, 0])]
        out[places[owner], 0] = letters[i, 0]
        store(address_of(out), LETTER * places[owner] + 1, _values(letters, i))
        places[owner] += 1
    return counts


def swap(comm: Any, letters: Reals, counts: Integers, inbox: Reals) -> Reals:
    """The letters for this rank, in `inbox` if they fit. Every rank makes this call."""
    arriving = np.empty_like(counts)
    comm.Alltoall(counts, arriving)
    total = arriving.sum()
    inbox = inbox[:total] if total <= len(inbox) else np.empty((total, LETTER))
    comm.Alltoallv([letters[: counts.sum()], counts * LETTER], [inbox, arriving * LETTER])
    return inbox


@compiled
def add_letters(staging: Staging, letters: Reals, local: Integers) -> None:
    """`local` is each column's place on this rank. Letters for other ranks are dropped."""
    for i in range(len(letters)):
        ahead = letters[min(i + LOOK_AHEAD, len(letters) - 1), 0]
        prefetch_far(pointer_at(_address(staging, ahead, local)), 0)
        if local[_column(letters[i, 0])] >= 0:
            place = pointer_at(_address(staging, letters[i, 0], local))
            store(place, 0, load(quartet(), place, 0) + _values(letters, i))


@inlined
def _column(key: float) -> int:
    return int(key) >> COLUMN_SHIFT


@inlined
def _values(letters: Reals, i: int) -> Lanes:
    return load(quartet(), address_of(letters), LETTER * i + 1)


@inlined
def _address(staging: Staging, key: float, local: Integers) -> int:
    row = int(key) % (1 << COLUMN_SHIFT) >> ROW_SHIFT
    return staging.rows[row] + max(local[_column(key)], 0) * staging.stride
