"""Where a search in pieces stands between two stretches. With its trail and reserves, it can go on from there."""

from dataclasses import dataclass

from bdam.compiled import Ints
from bdam.engines.labels.core.pieces import Pieces
from bdam.engines.labels.core.prices import Guess


@dataclass
class Behind:
    """From the target: the first `left` nodes are undecided, and `lost` is the least loss after each turn so far."""

    pieces: Pieces
    left: int
    cap: int
    lost: Ints


@dataclass
class Ahead:
    """From the source: it is the turn of `node`, and the later sets are the `guesses` from `start` to `stop`.

    Pieces keep no history. A state's ancestor is a row of `origins`, the states at the turn of the node `origin`.
    """

    pieces: Pieces
    node: int
    guesses: list[Guess]
    start: int
    stop: int
    allowance: Ints
    origin: int
    origins: Ints
