"""How every loop in the package is compiled."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
# Fused multiply-adds are allowed; reordering sums and assuming finite values are not.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


@cache
def _kernel_sources() -> str:
    parts = ("lapw", "kernels", "variants")
    files = [path for part in parts for path in (_PACKAGE / part).rglob("*.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:8]


def compiled(function: Function) -> Function:
    """A kernel that releases the GIL and is cached on disk, per instruction set."""
    # numba watches only the kernel's own file, and would keep running a helper's old code.
    function.__qualname__ += f"_{_kernel_sources()}"
    return cast(Function, njit(cache=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper of kernels, inlined so that its vectors stay in registers."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
