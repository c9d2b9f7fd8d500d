"""What steered a whole search. It was hard to find, and with it a checker can repeat the search."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.prices import Guess, Prices


class Shift(NamedTuple):
    """A set of prices that is the first set, but for the arcs into the nodes from `start` to `stop`.

    The price at each of the `entries` of those arcs is `prices`, and holds up to the next. The set comes into force
    before the turn of `start`, and is dropped when a set with a later start comes.
    """

    start: int
    stop: int
    rate: int
    entries: Ints
    prices: Ints

    @classmethod
    def of(cls, prices: Prices, start: int, stop: int, low: int, high: int) -> "Shift":
        """Those arcs' entries run from `low` to `high`."""
        own = prices.price[low:high]
        changes = np.flatnonzero(np.diff(own, prepend=own[:1] + 1))
        return cls(start, stop, prices.rate, (low + changes).astype(np.int32), own[changes])


@dataclass
class Trail:
    """`first` holds throughout. With no `caps` there was no search from the target.

    After the turn of node v, that search kept only the states that had lost less than `caps[v]` ticks.
    """

    first: Guess
    caps: Ints | None = None
    shifts: list[Shift] = field(default_factory=list)
