"""out += [A; B]^H T [A; B] for one atom, as plain nested loops: no BLAS and no blocking.

Real and imaginary parts lie in separate arrays with t running fastest, so the innermost loop
has unit stride and the compiler vectorises it. Threads take columns in turn.
"""

import numpy as np

from hsdla.kernels.context import Context
from hsdla.kernels.jit import compiled
from hsdla.kernels.steps.stack import new_buffer
from hsdla.lapw.arrays import Complexes, Integers, Reals
from hsdla.lapw.matching import Matching


def loop_memory(height: int, n_g: int, outputs: int, threads: int) -> int:
    """The coefficients in both layouts, each thread's sums, and T while it is rearranged."""
    return (64 * height + 16 * outputs * threads) * n_g + 3 * 64 * outputs * height**2


class AtomLoops:
    def __init__(self, matching: Matching, context: Context) -> None:
        self._matching, self._context = matching, context
        height, n_g = matching.heights.max(), context.columns.n_g
        self._A, self._B = new_buffer(height, n_g), new_buffer(height, n_g)
        self._planes = np.empty((height, 4, n_g))

    def add(self, atom: int, outputs: tuple[Complexes, ...], T: list[Complexes]) -> None:
        """outputs[i] += [A; B]^H T[i] [A; B], in one sweep over the coefficients."""
        context, planes = self._context, self._planes[: self._matching.heights[atom]]

        def create(part: slice) -> None:
            top = np.array([0])
            self._matching.fill(np.array([atom]), self._A, top, self._B, top, part)
            separate(self._A, self._B, planes, part.start, part.stop)

        with context.phase("coefficients"):
            context.spread(context.columns.n_g, create)
        with context.phase("loops"):
            by_column = np.ascontiguousarray(np.transpose(T, (0, 2, 1)))
            columns, step = context.columns.indices, context.threads
            context.each(
                range(step), lambda first: _add(outputs, by_column, planes, columns, first, step)
            )


@compiled
def separate(A: Complexes, B: Complexes, planes: Reals, first: int, stop: int) -> None:
    """planes[L, :, t] = the real and imaginary parts of A[L, t], then of B[L, t]."""
    for t in range(first, stop):
        for L in range(len(planes)):
            planes[L, 0, t], planes[L, 1, t] = A[L, t].real, A[L, t].imag
            planes[L, 2, t], planes[L, 3, t] = B[L, t].real, B[L, t].imag


@compiled
def add_conjugate_products(
    real: Reals, imaginary: Reals, planes: Reals, first: int, a: complex, b: complex
) -> None:
    """sum[t'] += conj(A[t']) a + conj(B[t']) b, for t' from `first` on."""
    a_re, a_im = planes[0, first:], planes[1, first:]
    b_re, b_im = planes[2, first:], planes[3, first:]
    for i in range(len(a_re)):
        ar, ai, br, bi = a_re[i], a_im[i], b_re[i], b_im[i]
        real[i] = real[i] + ar * a.real + ai * a.imag + br * b.real + bi * b.imag
        imaginary[i] = imaginary[i] + ar * a.imag - ai * a.real + br * b.imag - bi * b.real


@compiled
def _add(
    outputs: tuple[Complexes, ...],
    T_by_column: Complexes,
    planes: Reals,
    columns: Integers,
    first: int,
    step: int,
) -> None:
    height, _, n_g = planes.shape
    x = np.empty((len(outputs), 2 * height), np.complex128)
    sums = np.empty((len(outputs), 2, n_g))
    for local in range(first, len(columns), step):
        t = columns[local]
        x[:] = 0
        for L in range(height):
            a = complex(planes[L, 0, t], planes[L, 1, t])
            b = complex(planes[L, 2, t], planes[L, 3, t])
            for m in range(len(outputs)):
                for i in range(2 * height):
                    x[m, i] += T_by_column[m, L, i] * a + T_by_column[m, height + L, i] * b

        sums[:, :, : n_g - t] = 0
        for L in range(height):
            for m in range(len(outputs)):
                add_conjugate_products(
                    sums[m, 0], sums[m, 1], planes[L], t, x[m, L], x[m, height + L]
                )
        for m in range(len(outputs)):
            out = outputs[m]
            for i in range(n_g - t):
                out[t + i, local] += complex(sums[m, 0, i], sums[m, 1, i])
