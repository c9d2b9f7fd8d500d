"""A solve whose kernels are not all in the cache: spare cores compile them, and a small network does not wait."""

import logging
import threading
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

from bdam import clock, compiled
from bdam.compilers import COMPILER_BYTES, Compilers
from bdam.engines.limits import Limits, available_cores
from bdam.methods.options import OF_EXACT
from bdam.model.instance import Instance

Answer = TypeVar("Answer")

SMALL = 300  # edges: in a larger network, hardly any search ends as plain Python before its kernels are compiled
STAGE, OBJECTIVE = "bdam.methods.warm:stage", "the scoring of F"

log = logging.getLogger(__name__)


class _NeedsCompiling(Exception):
    """A kernel does something that plain Python cannot imitate."""


class ColdStart:
    """`allowance` is the CPU seconds that this process may still spend on kernels as plain Python.

    It starts at about what compiling them takes, so a search that turns out long loses no more than that.
    """

    allowance = 25.0

    def __init__(self, instance: Instance, limits: Limits, method: str = "anchor") -> None:
        self._limits, self._submitted = limits, set[tuple[str, Any]]()
        self._small = method in OF_EXACT and len(instance.edges) <= SMALL and not instance.demands
        self._later = [OBJECTIVE] if method == "best" and instance.supply else []
        self._strangers = set(threading.enumerate()) - {threading.current_thread()}
        self._compilers: Compilers | None = None
        self._lock = threading.Lock()

    def run(self, attempt: Callable[[], Answer]) -> Answer:
        """A kernel that fails as plain Python may have changed its arrays, so the attempt then begins again."""
        if ColdStart.allowance <= 0:
            return attempt()
        compiled.stand_ins.append(self._stand_in)
        try:
            try:
                return attempt()
            except _NeedsCompiling:
                log.debug("the solve begins again, with compiled kernels", exc_info=True)
                self._small = False
            return attempt()
        finally:
            compiled.stand_ins.remove(self._stand_in)
            if self._compilers:
                self._compilers.__exit__()

    def _stand_in(self, kernel: Any, signature: Any) -> Callable[..., Any] | None:
        if threading.current_thread() in self._strangers:
            return None
        if self._small and ColdStart.allowance > 0:
            _announce()
            self._submit(f"{kernel.__module__}:{kernel.__name__}.compile", signature)
            return partial(_interpreted, kernel)
        for name in self._later:
            self._submit(STAGE, name)
        return None

    def _submit(self, function: str, argument: Any) -> None:
        """Once, and only if a core is to spare. Should the child fail, this process compiles the kernel in its turn."""
        with self._lock:
            if not self._submitted and not compiled.unwritable():
                cores = min(self._limits.threads, available_cores()) - 1
                spare = int(min(cores, self._limits.free_memory() / COMPILER_BYTES))
                self._compilers = Compilers(spare) if spare > 0 else None
            if self._compilers and (function, argument) not in self._submitted:
                self._compilers.submit(function, argument)
            self._submitted.add((function, argument))


def _interpreted(kernel: Any, *given: Any) -> Any:
    """The clock stands still, as it does for compiling, so the search takes the steps that it would when compiled."""
    from bdam.interpreted import interpret

    began = time.thread_time()
    try:
        with clock.held():
            return interpret(kernel, *given)
    except Exception as error:
        raise _NeedsCompiling from error
    finally:
        ColdStart.allowance -= time.thread_time() - began


@cache
def _announce() -> None:
    logging.getLogger("bdam").warning(
        "bdam: the kernels are not compiled yet, so this solve is slower, which does not count against the time limit. "
        "`bdam warm` compiles them all."
    )
