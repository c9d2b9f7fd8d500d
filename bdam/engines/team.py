"""Threads for kernels that release the interpreter lock."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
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
        self.limits, self.size = limits, min(limits.threads, available_cores())
        self._pool = ThreadPoolExecutor(max(1, self.size - 1), "bdam")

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
