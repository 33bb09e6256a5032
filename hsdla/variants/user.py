"""A user's function, `build(problem, threads) -> (H, S)`, entered like any variant."""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hsdla.errors import BuildFailure, WrongResult
from hsdla.kernels.columns import Columns
from hsdla.kernels.context import Context
from hsdla.kernels.work import Work
from hsdla.lapw.problem import Problem
from hsdla.lapw.sizes import Sizes
from hsdla.variants.base import Matrices, Variant


@dataclass(frozen=True)
class UserFunction(Variant):
    """Its file runs in the worker alone. With `whole`, a function that has a parameter of that
    name builds everything; any other builds the spheres' part, and that is copied."""

    uses_blas = True
    path: str
    name: str
    whole: bool = False

    @cached_property
    def function(self) -> Callable[..., Any]:
        path = Path(self.path)
        spec = importlib.util.spec_from_file_location(f"entered_{path.stem}", path)
        assert spec is not None and spec.loader is not None
        sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
        sys.path.insert(0, str(path.parent))
        with self._guarded():
            spec.loader.exec_module(module)
            return getattr(module, self.name)

    @property
    def builds_whole(self) -> bool:
        with self._guarded():
            return self.whole and "whole" in inspect.signature(self.function).parameters

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Whatever it raises fails its own point, and is no bad input to the study."""
        try:
            yield
        except BuildFailure:
            raise
        except SystemExit as error:
            raise BuildFailure(f"the function exited with {error.code!r}") from None
        except Exception as error:
            frames = [
                f for f in traceback.extract_tb(error.__traceback__) if f.filename == self.path
            ]
            line = f" (line {frames[-1].lineno})" if frames else ""
            raise BuildFailure(f"{type(error).__name__}: {error}{line}") from None

    def build(self, problem: Problem, context: Context) -> Matrices:
        keywords = {"whole": True} if self.builds_whole else {}
        with context.phase("function"), self._guarded():
            result = self.function(problem, context.threads, **keywords)
        H, S = _checked(result, problem.n_g + problem.n_lo * self.builds_whole)
        if not self.whole or self.builds_whole:
            return H, S
        copies = context.new_matrix(), context.new_matrix()
        with context.phase("copy"):
            for copy, matrix in zip(copies, (H, S), strict=True):
                for t in range(problem.n_g):
                    copy[t : problem.n_g, t] = matrix[t:, t]
        return copies

    def warm_up(self, problem: Problem, threads: int) -> None:
        """On the problem itself: nothing says that the function takes any other."""
        self.run(problem, threads)

    def stated_flops(self, problem: Problem) -> float | None:
        """From the function's attribute `flops`: a number, or a function of the problem."""
        with self._guarded():
            stated = getattr(self.function, "flops", None)
            flops = (
                None if stated is None else float(stated(problem) if callable(stated) else stated)
            )
        if flops is not None and not 0 < flops < np.inf:
            raise BuildFailure(f"its flops are {flops!r}, not a positive number")
        return flops

    def work(self, sizes: Sizes, columns: Columns) -> dict[str, Work]:
        return {}

    def memory(self, sizes: Sizes, columns: Columns, threads: int) -> int:
        """Only what is certain."""
        return 2 * columns.matrix_bytes


def _checked(result: Any, order: int) -> Matrices:
    try:
        H, S = map(np.asarray, result)
    except (TypeError, ValueError):
        raise WrongResult(f"it returned {type(result).__name__}, not the pair (H, S)") from None
    if not H.shape == S.shape == (order, order):
        raise WrongResult(f"H and S have the shapes {H.shape} and {S.shape}, not {(order, order)}")
    if H.dtype.kind not in "fc" or S.dtype.kind not in "fc":
        raise WrongResult(f"H and S hold {H.dtype} and {S.dtype}, not complex numbers")
    return H, S
