"""How kernels are compiled, and the array types that they take.

Numba's cache notices a change only in a kernel's own file. So a kernel calls kernels of its own file alone, apart
from `scoring.dijkstra`; after editing that one, delete the `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile once, cache on disk, and release the interpreter lock. Arithmetic is IEEE, so infinity works."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inner_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so it needs no reference counts, which threads would fight over.

    Its sums may be reordered so that they vectorise. It is inlined into the kernels that call it.
    """
    options = {"fastmath": {"reassoc", "contract", "nsz", "nnan", "arcp"}, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
