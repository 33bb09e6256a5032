"""Takes elements to their places, in batches.

The places of a batch are fetched from memory all at once, and then added to. An element above
the diagonal goes to its mirror image, conjugated. On MPI ranks a batch goes into an outbox
instead, and `exchange` takes that to the owners of the columns.
"""

from typing import NamedTuple

import numpy as np

from hsdla.kernels.jit import compiled, inlined
from hsdla.kernels.simd import (
    VECTOR,
    Lanes,
    address_of,
    aligned_zeros,
    halves,
    interleave,
    load,
    pointer_at,
    prefetch_far,
    quartet,
    store,
)
from hsdla.lapw.arrays import Integers, Reals
from hsdla.variants.polynomial.geometry import Lines
from hsdla.variants.polynomial.two_sided.staging import Staging

BATCH_ELEMENTS = 256
# In an outbox: an element's key, then its values of H and S. The key holds column and row.
LETTER = 5
COLUMN_SHIFT, ROW_SHIFT = 21, 1
_CONJUGATE = np.array([1.0, 1, 1, 1, 1, -1, 1, -1])


class Batch(NamedTuple):
    """Lane by lane. `places` are addresses or keys, plus 1 for a conjugate; `values` has H and S.

    `rows[starts[line] + i]` is the basis function at point i of a line and its own part of a
    place; it is −1 in holes and for a vector's length beyond both ends. Column t adds t · `stride`.
    Idle lanes go to the place `nowhere`. `outbox` is empty without ranks, and `posted[0]` is how
    much of it is used.
    """

    places: Integers
    values: Reals
    rows: Integers
    starts: Integers
    stride: int
    nowhere: int
    outbox: Reals
    posted: Integers


def new_batch(lines: Lines, staging: Staging, letters: int) -> Batch:
    size = BATCH_ELEMENTS + VECTOR * (int((lines.high - lines.low).max()) + 1)
    values = aligned_zeros(size + 1, 4)
    if letters:
        own, stride, nowhere = lines.points << ROW_SHIFT, 1 << COLUMN_SHIFT, -2
    else:
        own, stride, nowhere = staging.rows[lines.points], staging.stride, values[-1].ctypes.data
    margins = VECTOR * np.arange(1, len(lines.start) + 1)
    rows = np.full((len(own) + margins[-1], 2), -1)
    rows[np.arange(len(own)) + np.repeat(margins[:-1], np.diff(lines.start))] = np.stack(
        [lines.points, own], 1
    )
    outbox = np.empty((letters + 1 if letters else 0, LETTER))
    return Batch(
        np.zeros(size, np.int64),
        values,
        rows,
        lines.start + margins,
        stride,
        nowhere,
        outbox,
        np.zeros(1, np.int64),
    )


@inlined
def announce(batch: Batch, used: int, column: int, first: int) -> None:
    """For the column `rows[column]`, and a vector of rows from `rows[first]` on."""
    t, mirrored = batch.rows[column, 0], batch.rows[column, 1] + 1
    for lane in range(VECTOR):
        row, own = batch.rows[first + lane, 0], batch.rows[first + lane, 1]
        place = own + t * batch.stride if row >= t else mirrored + row * batch.stride
        place = place if row >= 0 else batch.nowhere
        batch.places[used + lane] = place


@inlined
def keep(batch: Batch, used: int, H: Lanes, S: Lanes) -> None:
    """Each as a vector of real parts joined with one of imaginary parts."""
    (h_real, h_imaginary), (s_real, s_imaginary) = halves(H), halves(S)
    pairs = interleave(interleave(h_real, s_real), interleave(h_imaginary, s_imaginary))
    store(address_of(batch.values), 4 * used, pairs)


@compiled
def flush(batch: Batch, used: int) -> None:
    zero, values, outbox, posted = (
        quartet(),
        address_of(batch.values),
        batch.outbox,
        batch.posted[0],
    )
    for i in range(0 if len(outbox) else used):
        prefetch_far(pointer_at(batch.places[i]), 0)
    for i in range(used):
        conjugate, place = batch.places[i] & 1, batch.places[i] & ~1
        value = load(zero, values, 4 * i) * load(zero, address_of(_CONJUGATE), 4 * conjugate)
        if len(outbox):
            outbox[posted, 0] = place
            store(address_of(outbox), LETTER * posted + 1, value)
            posted += place >= 0
        else:
            store(pointer_at(place), 0, load(zero, pointer_at(place), 0) + value)
    batch.posted[0] = posted
