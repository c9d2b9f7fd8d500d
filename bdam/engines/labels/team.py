"""Threads for kernels that release the interpreter lock."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from numba import types
from numba.extending import intrinsic

from bdam.compiled import Ints, inner_kernel
from bdam.engines.limits import Limits, available_cores

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
SPINS = 200  # looks at a barrier before a thread offers its core to others
TRIFLE = 2**20  # bytes that are not worth asking the system about
_yield_core = types.ExternalFunction("sched_yield", types.int32())


class Expired(Exception):
    """The time is up, or the user has interrupted."""


class Team:
    """The calling thread and the others that the limits allow, which end when the team is dropped."""

    def __init__(self, limits: Limits) -> None:
        self.limits, self.size = limits, min(limits.threads, available_cores())
        self._pool = ThreadPoolExecutor(max(1, self.size - 1), "bdam-labels")

    def check(self, wanted: float) -> None:
        """Raise Expired at the limits, or MemoryError if this many more bytes would not fit."""
        if self.limits.expired():
            raise Expired
        if wanted > TRIFLE and wanted > self.limits.free_memory():
            raise MemoryError

    def map(self, work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The outcomes in order. Each thread takes the next item when it is free."""
        outcomes: list[Any] = [None] * len(items)
        waiting = iter(range(len(items)))

        def take_turns() -> None:
            for index in waiting:
                outcomes[index] = work(items[index])

        others = [self._pool.submit(take_turns) for _ in range(min(self.size, len(items)) - 1)]
        try:
            take_turns()
        finally:
            for other in others:
                other.result()
        return outcomes


@intrinsic
def _add_atomically(typing: Any, counter: Any, amount: Any) -> tuple[Any, Callable[..., Any]]:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", data, values[1], "seq_cst")

    return types.int64(counter, types.int64), build


@inner_kernel
def meet(arrivals: Ints, members: int) -> None:
    """A barrier: return once all the members have called this as often as this one. `arrivals[0]` starts at 0."""
    awaited, spins = (_add_atomically(arrivals, 1) // members + 1) * members, 0
    while _add_atomically(arrivals, 0) < awaited:
        spins += 1
        if spins > SPINS:
            _yield_core()
