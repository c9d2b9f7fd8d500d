"""What a check may use."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")


class Unfinished(Exception):
    """The check could not be finished, which says nothing against the proof. The message says why."""


@dataclass(frozen=True)
class Means:
    """`memory` is in bytes, for the arrays of the check."""

    threads: int = 1
    memory: float = 2**32
    held: float = 0

    def claim(self, size: float) -> None:
        """Call this before so many bytes are held at once."""
        if self.held + size > self.memory:
            raise Unfinished(f"checking the proof takes more than {self.memory / 2**30:.3g} GB (--memory-limit)")

    def less(self, size: float) -> "Means":
        """What is left while so many bytes are held."""
        self.claim(size)
        return replace(self, held=self.held + size)

    def map(self, work: Callable[[Piece], Outcome], pieces: Iterable[Piece]) -> list[Outcome]:
        """The outcomes in order. An error or Ctrl-C waits only for the pieces that have begun."""
        pieces = list(pieces)
        if self.threads == 1 or len(pieces) < 2:
            return [work(piece) for piece in pieces]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, pieces))
