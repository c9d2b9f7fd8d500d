"""Threads for kernels that release the interpreter lock."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from bdam.engines.limits import Limits, available_cores

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
TRIFLE = 2**20  # bytes that are not worth asking the system about


class Expired(Exception):
    """The time is up, or the user has interrupted."""


class Team:
    """The calling thread and the others that the limits allow, which end when the team is dropped."""

    def __init__(self, limits: Limits) -> None:
        self.limits, self._cores = limits, available_cores()
        self._pool = ThreadPoolExecutor(max(1, self._cores - 1), "bdam")

    @property
    def size(self) -> int:
        """It follows the limits, which may be replaced between two turns."""
        return min(self.limits.threads, self._cores)

    def check(self, wanted: float) -> None:
        """Raise Expired at the limits, or MemoryError if this many more bytes would not fit."""
        if self.limits.expired():
            raise Expired
        if wanted > TRIFLE and wanted > self.limits.free_memory():
            raise MemoryError

    def map(self, work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The outcomes in order. Each thread takes the next item when it is free."""
        return _mapped(work, items, self._pool, self.size)

    @property
    def executor(self) -> "Executor":
        return Executor(self)


class Executor:
    """Works on pieces: on the limits' cluster if there is one, which makes it `remote`, or on the team's threads."""

    def __init__(self, team: Team) -> None:
        self._team, self._cluster = team, team.limits.cluster
        self.remote, self.cores = bool(self._cluster), max(1, self._cluster.cores()) if self._cluster else team.size

    def map(
        self,
        work: Callable[[Any, Any], Any],
        shared: Any,
        items: Sequence[Any],
        load: Callable[[Any], Any] = lambda item: item,
        keep: Callable[[Any], Any] = lambda outcome: outcome,
    ) -> list[Any]:
        """`keep(work(shared, load(item)))` for each item, in order. Only `work` may run elsewhere: see `Cluster.bind`.

        It does not look at the limits. `load` comes just before an item's turn, so that is the place to.
        """
        call = self._cluster.bind(work, shared) if self._cluster else partial(work, shared)
        if not self._cluster:
            return self._team.map(lambda item: keep(call(load(item))), items)
        with ThreadPoolExecutor(2 * self.cores, "bdam") as pool:  # so that a core's next item is already on its way
            return _mapped(lambda item: keep(call(load(item))), items, pool, 2 * self.cores)


def _mapped(
    work: Callable[[Item], Outcome], items: Sequence[Item], pool: ThreadPoolExecutor, size: int
) -> list[Outcome]:
    outcomes: list[Any] = [None] * len(items)
    waiting = iter(range(len(items)))

    def take_turns() -> None:
        try:
            for index in waiting:
                outcomes[index] = work(items[index])
        finally:
            deque(waiting, 0)  # after an error, no thread begins another item

    others = [pool.submit(take_turns) for _ in range(min(size, len(items)) - 1)]
    try:
        take_turns()
    finally:
        for other in others:
            if not other.cancel():  # one that has not begun may wait behind the very task that called this
                other.result()
    return outcomes
