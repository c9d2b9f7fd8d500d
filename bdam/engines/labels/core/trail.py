"""What steered a whole search. It was hard to find, and with it a checker can repeat the search."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.prices import Guess, Prices


class Shift(NamedTuple):
    """A set of prices that is the first set, but for its rate and the arcs into the nodes from `start` to `stop`.

    It comes into force before the turn of the nearest of those, and lasts until other sets come. The price at each of
    the `entries` of those arcs is `prices`, and holds up to the next.
    """

    start: int
    stop: int
    rate: int
    entries: Ints
    prices: Ints

    @classmethod
    def of(cls, model: Model, prices: Prices, start: int, stop: int) -> "Shift":
        low, high = model.tail_slot[model.first[[start, stop]]]
        own = prices.price[low:high]
        changes = np.flatnonzero(np.diff(own, prepend=own[:1] + 1))
        return cls(start, stop, prices.rate, (low + changes).astype(np.int32), own[changes])


@dataclass
class Side:
    """The caps of the last survey and the last sweep from one end, or 0 for none, and that sweep's later sets."""

    survey: int = 0
    cap: int = 0
    shifts: list[Shift] = field(default_factory=list)


@dataclass
class Trail:
    """`first` holds throughout. The sides are those of the source and of the target."""

    first: Guess
    pooled: bool = False
    middle: int = 0
    ahead: Side = field(default_factory=Side)
    behind: Side = field(default_factory=Side)
