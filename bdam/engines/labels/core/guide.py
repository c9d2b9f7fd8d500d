"""The choices that a search leaves to a strategy, and what the strategy may see of it."""

from typing import Protocol

from bdam.compiled import Ints
from bdam.engines.labels.core.layer import Layer, Sift
from bdam.engines.labels.core.pieces import Pieces
from bdam.engines.labels.core.prices import Guess


class LiveStates:
    """The live states of a search. It hands out only copies."""

    def __init__(self, layer: Layer | Pieces) -> None:
        self._layer = layer

    def __len__(self) -> int:
        return len(self._layer)

    def sample(self, count: int = 0) -> tuple[Ints, Ints]:
        """About that many states and their losses. With no count, all those of a layer that is not in pieces."""
        return self._layer.sample(count or len(self) + 1)


class Guide(Protocol):
    """Its choices change the time of a search, or cost that search the right to say no."""

    def more_prices(self, node: int, live: LiveStates, limit: Ints) -> tuple[list[Guess], int] | None:
        """Guesses to replace every set of prices but the first, and the node at which they stop."""

    def sift(self, node: int, count: int, memory: int) -> Sift:
        """The rule for the `count` states that are live after this node's turn, and take that many bytes."""

    def cut(self, node: int, live: LiveStates, limit: Ints) -> Ints | None:
        """The positions of the states to go on with, or None for all. A search that is cut refutes nothing."""

    def spreads(self, node: int, count: int) -> bool:
        """Whether to go on in pieces from this node's turn."""

    def next_stretch(self, node: int, count: int, *, forward: bool) -> tuple[list[Sift], int]:
        """The sift after each turn from this node's on, and the size of a piece. With no turn, the search gives up."""
