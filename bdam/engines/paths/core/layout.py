"""How the path engine's kernels are compiled, and how they share single numbers."""

from typing import Any

import numpy as np

from bdam.compiled import Function, kernel

Index = int | np.integer[Any]


def exact_kernel(function: Function) -> Function:
    """IEEE arithmetic in the order written. It allocates nothing, so it needs no reference counts."""
    return kernel(function, _nrt=False)


def loose_kernel(function: Function) -> Function:
    """One whose sums may be reordered. Only other kernels may call it, which makes it quicker to compile."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True, fastmath={"reassoc", "contract", "nsz"})


def records(count: int, whole: str, real: str = "") -> Any:
    """Zeroed records with these integer and floating-point fields. Kernels change them in place."""
    fields = [(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in real.split()]
    return np.zeros(count, np.dtype(fields, align=True))
