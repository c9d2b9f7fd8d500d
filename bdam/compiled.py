"""How kernels are compiled and kept, and the array types that they take.

Numba's own cache notices a change only in a kernel's own file. Ours names each compiled kernel by a digest of all
that went into it, so an entry is never stale, and any number of installs, processes and nodes can share one folder.
"""

import hashlib
import inspect
import itertools
import logging
import os
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import bytecode, caching, compiler, event, serialize
from numba.core.dispatcher import OmittedArg
from numpy.typing import NDArray

from bdam import clock
from bdam.files import write_atomically

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}  # their versions stand for their source

# Each is asked about a kernel that Python calls and the cache lacks, with its signature. It may answer with a function
# to call in its place this once. Otherwise the kernel is compiled.
stand_ins: list[Callable[[Any, Any], Callable[..., Any] | None]] = []


def kernel(function: Function, **options: Any) -> Function:
    """Compile once, cache on disk, and release the interpreter lock. Arithmetic is IEEE, so infinity works."""
    stated = {"fastmath": False, "forceinline": False, "_nrt": True} | options  # or it takes its first caller's
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **stated)(function)
    dispatcher._cache = _Cache(dispatcher)
    # Numba would compile it again for each constant that another kernel passes, and for the 0 that starts a counter.
    if exact := getattr(dispatcher, "get_call_template", None):  # there is none under NUMBA_DISABLE_JIT
        dispatcher.get_call_template = lambda given, named: exact(tuple(map(numba.types.unliteral, given)), named)
        dispatcher._compile_for_args = partial(_when_missing, dispatcher, dispatcher._compile_for_args)
    return cast(Function, dispatcher)


def _when_missing(dispatcher: Any, load_or_compile: Callable[..., Any], *given: Any) -> Any:
    """Numba asks this what to call, for arguments of types that the kernel has not yet met in this process."""
    if stand_ins and not any(isinstance(each, OmittedArg) for each in given):
        signature = tuple(map(dispatcher.typeof_pyval, given))
        for stand_in in [] if os.path.exists(dispatcher._cache.path(signature)) else stand_ins.copy():  # noqa: PTH110
            if function := stand_in(dispatcher, signature):
                return function
    return load_or_compile(*given)


def plain_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so it needs no reference counts. Its arithmetic is exactly as written."""
    return kernel(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so it needs no reference counts, which threads would fight over.

    Its sums may be reordered so that they vectorise. It is inlined into the kernels that call it.
    """
    return kernel(function, fastmath={"reassoc", "contract", "nsz", "nnan", "arcp"}, forceinline=True, _nrt=False)


def cache_root() -> Path:
    """The kernels are in the folder `bdam` below this one."""
    return Path(numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111


def unwritable() -> str | None:
    """Why compiled kernels cannot be kept, if that is so."""
    folder = next(path for path in (cache_root() / "bdam" / "any").absolute().parents if os.path.exists(path))  # noqa: PTH110
    usable = folder.is_dir() and os.access(folder, os.W_OK)
    return None if usable else f"{folder} is not writable: set NUMBA_CACHE_DIR to a folder that is"


class _Cache(caching.NullCache):
    """One file for each kernel and signature, which appears whole or not at all. So it needs no index and no lock."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self.path = dispatcher, cache(self._path)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            payload = pickle.loads(self.path(signature).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        context.refresh()
        return compiler.CompileResult._rebuild(context, *payload)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with clock.held(), suppress(OSError):  # with no writable folder, each process compiles for itself
            if not compiled.library.has_dynamic_globals:  # addresses hold for one process only
                (path := self.path(signature)).parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, serialize.dumps(compiled._reduce()))

    def _path(self, signature: Any) -> Path:
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        tools = (sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK, numba.config.OPT)
        words = _contents((self._dispatcher, signature, processor, tools), {})
        digest = hashlib.sha256("\0".join(words).encode()).hexdigest()[:32]
        return cache_root() / "bdam" / f"{self._dispatcher.__name__}-{digest}"


def _contents(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    """Words for all that compiling this value reads. Paths, line numbers and a kernel's docstring are left out."""
    if isinstance(value, tuple | list):
        yield f"{len(value)} items"
        for item in (*([type(value)] if hasattr(value, "_fields") else []), *value):
            yield from _contents(item, seen)
    elif isinstance(value, set | frozenset | dict):
        yield from _contents(sorted(value.items() if isinstance(value, dict) else value, key=str), seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.tolist()}"
    elif isinstance(value, CodeType):
        yield from _contents((value.co_code, value.co_names, value.co_varnames, value.co_consts), seen)
    elif isinstance(value, numba.types.Type):
        yield str(value)
        yield from _contents((type(value), value.key if isinstance(value, numba.types.BaseTuple) else None), seen)
    elif isinstance(value, ModuleType) or callable(value):
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None) or "builtins"
        yield f"{home} {getattr(value, '__qualname__', type(value).__name__)}"
        if id(value) in seen:
            yield f"as number {list(seen).index(id(value))}"
        elif home.partition(".")[0] not in LIBRARIES:
            seen[id(value)] = value
            yield from _contents(_parts(value), seen)
    else:
        yield repr(value)


def _parts(value: Any) -> Any:
    """What one of our own modules, kernels, named tuples or extensions of Numba is made of."""
    if isinstance(value, ModuleType):
        return None  # `_function_parts` has the attributes that are used
    if numba.extending.is_jitted(value):
        return value.targetoptions, _function_parts(value.py_func)
    if hasattr(value, "_fields"):
        return value._fields, value._field_defaults
    # An intrinsic, a type or an overloaded function. What its file registers with Numba counts too.
    inner, text = inspect.unwrap(value), inspect.getsource(sys.modules[value.__module__])
    return text, _function_parts(inner) if isinstance(inner, FunctionType) else None


def _function_parts(function: FunctionType) -> Any:
    code, names = function.__code__, _names(function.__code__)
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    for owner in used:  # it grows, so `package.module.CONSTANT` is followed to its end
        if isinstance(owner, ModuleType) and owner.__name__.partition(".")[0] not in LIBRARIES:
            found = [vars(owner)[name] for name in names if name in vars(owner)]
            used += [each for each in found if not (isinstance(each, ModuleType) and any(each is old for old in used))]
    constants = code.co_consts[1:] if function.__doc__ else code.co_consts
    return code.co_code, code.co_names, code.co_varnames, constants, function.__defaults__, used


def _names(code: CodeType) -> list[str]:
    inner = (name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant))
    return [*code.co_names, *inner]


class _Compiling(event.Listener):
    """Stops the clock while one of our kernels compiles. Loading one from the cache raises no such event."""

    def on_start(self, compiling: Any) -> None:
        if isinstance(compiling.data["dispatcher"]._cache, _Cache):
            clock.hold(1)
            _announce()

    def on_end(self, compiling: Any) -> None:
        if isinstance(compiling.data["dispatcher"]._cache, _Cache):
            clock.hold(-1)


@cache
def _announce() -> None:
    logging.getLogger("bdam").warning(
        "bdam: compiling kernels, which can take a minute or two and does not count against the time limit. %s",
        f"Every run will, since {why}." if (why := unwritable()) else "Later runs reuse them.",
    )


event.register("numba:compile", _Compiling())
# Numba tells closures of one name apart by a counter. Kernels from many processes are linked together here, so no
# two processes may count alike.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(60))
