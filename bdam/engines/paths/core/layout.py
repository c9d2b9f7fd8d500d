"""How the path engine's kernels are compiled, how they share single numbers, and how lists of arrays are stored."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdam.compiled import Function, kernel
from bdam.errors import SolverError

Index = int | np.integer[Any]
Stored = tuple[dict[str, Any], dict[str, Any]]  # JSON, and arrays of numbers


def require(holds: object, fault: str) -> None:
    if not holds:
        raise SolverError(f"the path engine's core refused a step: {fault}")


def exact_kernel(function: Function) -> Function:
    """IEEE arithmetic in the order written. It allocates nothing, so it needs no reference counts."""
    return kernel(function, _nrt=False)


def loose_kernel(function: Function) -> Function:
    """One whose sums may be reordered. Only other kernels may call it, which makes it quicker to compile."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True, fastmath={"reassoc", "contract", "nsz"})


def view_kernel(function: Function) -> Function:
    """One that returns a slice. With no reference counts, Numba allows that only if it is written out in its caller."""
    return kernel(function, _nrt=False, inline="always")


def records(count: int, whole: str, real: str = "") -> Any:
    """Zeroed records with these integer and floating-point fields. Kernels change them in place."""
    fields = [(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in real.split()]
    return np.zeros(count, np.dtype(fields, align=True))


def joined(lists: Mapping[str, list[Any]], kinds: Mapping[str, type]) -> dict[str, Any]:
    """Each list of arrays as one array, and another of their sizes."""
    arrays = {name: np.concatenate([np.empty(0, kinds[name]), *each]) for name, each in lists.items()}
    return arrays | {f"{name}-sizes": np.fromiter(map(len, each), np.int64) for name, each in lists.items()}


def split(arrays: Mapping[str, Any], name: str) -> list[Any]:
    return np.split(arrays[name], np.cumsum(arrays[f"{name}-sizes"]))[:-1]
