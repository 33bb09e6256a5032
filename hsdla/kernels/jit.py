"""How every loop in the package is compiled."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import binding
from numba import njit
from numba.core import config

from hsdla.kernels.cache import KernelCache, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are allowed; reordering sums and assuming finite values are not.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


# numba leaves AVX unused on these CPUs, though not when told to compile for them elsewhere.
if binding.get_host_cpu_name() in ("sandybridge", "ivybridge"):
    os.environ.setdefault("NUMBA_ENABLE_AVX", "1")
    config.reload_config()


def compiled(function: Function) -> Function:
    """A kernel that releases the GIL and is cached on disk."""
    function.__qualname__ += f"_{source_digest(function.__module__)}"
    kernel = njit(**_OPTIONS)(function)
    kernel._cache = KernelCache(f"{function.__module__}.{function.__qualname__}")
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """A helper of kernels, inlined so that its vectors stay in registers."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
