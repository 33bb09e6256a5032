"""The one module that binds BLAS and LAPACK: scipy's, called in place through leading dimensions.

`scipy.linalg.blas` would copy every operand that is a row block of a larger matrix.
"""

import ctypes
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack
from threadpoolctl import ThreadpoolController

from hsdla.lapw.arrays import Complexes

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def limited(threads: int) -> AbstractContextManager[Any]:
    return _controller().limit(limits=threads, user_api="blas")


@cache
def _routine(name: str, count: int) -> Callable[..., None]:
    capsule = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}[name]
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)
    return prototype(_capsule_pointer(capsule, _capsule_name(capsule)))


def _leading_dimension(matrix: Complexes) -> int:
    rows, columns = matrix.shape
    leading = matrix.strides[1] // 16 if columns > 1 else rows
    if matrix.dtype != np.complex128 or (rows > 1 and matrix.strides[0] != 16) or leading < rows:
        raise ValueError("BLAS needs complex128 matrices stored by column")
    return leading


def _call(name: str, *arguments: Any) -> None:
    """Pass everything by reference, and each matrix as its address and leading dimension."""
    references: list[Any] = []
    for value in arguments:
        if isinstance(value, np.ndarray):
            references += [value.ctypes.data, ctypes.byref(ctypes.c_int(_leading_dimension(value)))]
        elif isinstance(value, str):
            references.append(value.encode())
        elif isinstance(value, int):
            references.append(ctypes.byref(ctypes.c_int(value)))
        elif isinstance(value, float | complex):
            # A real scalar is read from the first half of the pair.
            references.append((ctypes.c_double * 2)(value.real, value.imag))
        else:
            references.append(ctypes.byref(value))
    _routine(name, len(references))(*references)


def herk(A: Complexes, *, out: Complexes) -> None:
    """out += A^H A, in the lower triangle."""
    if A.size:
        _call("zherk", "L", "C", A.shape[1], A.shape[0], 1.0, A, 1.0, out)


def her2k(A: Complexes, B: Complexes, *, out: Complexes) -> None:
    """out += A^H B + B^H A, in the lower triangle."""
    if A.size:
        _call("zher2k", "L", "C", A.shape[1], A.shape[0], 1.0, A, B, 1.0, out)


def gemm(A: Complexes, B: Complexes, *, out: Complexes, keep: float = 1.0) -> None:
    """out = A^H B + keep · out."""
    if A.size and B.size:
        _call("zgemm", "C", "N", *out.shape, A.shape[0], 1.0, A, B, keep, out)


def hemm(T: Complexes, B: Complexes, *, out: Complexes, scale: float, keep: float) -> None:
    """out = scale · T B + keep · out, for Hermitian T."""
    _call("zhemm", "L", "L", *out.shape, scale, T, B, keep, out)


def trmm(C: Complexes, *, out: Complexes) -> None:
    """out = C^H out, for lower triangular C."""
    _call("ztrmm", "L", "L", "C", "N", *out.shape, 1.0, C, out)


def cholesky(T: Complexes) -> Complexes | None:
    """C with T = C C^H in its lower triangle, or None if T is not positive definite."""
    C, status = np.array(T, order="F"), ctypes.c_int()
    _call("zpotrf", "L", len(C), C, status)
    return C if status.value == 0 else None
