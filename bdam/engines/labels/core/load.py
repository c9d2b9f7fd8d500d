"""A third budget: each ward has a weight of its own, and the weights of a plan's wards may sum to a limit at most."""

import math
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.labels.core.prices import TICKS

STEPS = 30_000  # the most room, so that a state's weight column takes 16 bits


class Load(NamedTuple):
    """Weights count in whole steps, and the prices charge `fee` ticks for a ward and `rate` for each of its steps.

    A plan with K wards at most that keeps to the `room` is charged no more than `ceiling(K)`, whatever the fee and the
    rate. `weight` is by node of the network. It is rounded down, so a plan within a limit keeps to that limit's room.
    """

    weight: Floats
    step: float
    room: int
    fee: int = TICKS
    rate: int = 0

    @classmethod
    def of(cls, weight: Floats, most: float, typical: float, fee: float) -> "Load":
        """With room for a weight of `most`. A `typical` ward is charged about TICKS, and the `fee` is that share."""
        step = max(most / (STEPS - 1), 1e-300)
        return cls(weight, step, STEPS, round(fee * TICKS), round((1 - fee) * TICKS / max(typical / step, 8)))

    def debits(self, nodes: Ints) -> Ints:
        """A ward that is heavier than any room takes just over the most."""
        with np.errstate(over="ignore"):
            return np.clip(self.weight[nodes] / self.step * (1 - 1e-12), 0, STEPS + 1).astype(np.int64)

    def charges(self, nodes: Ints) -> Floats:
        """In plain wards. They are whole numbers of ticks."""
        return (self.fee + self.rate * self.debits(nodes)) / TICKS

    def ceiling(self, wards: int) -> int:
        return self.fee * wards + self.rate * self.room

    def up_to(self, limit: float) -> "Load":
        """The same with the least room that holds this limit, or else the most."""
        return self._replace(room=math.floor(min(max(limit / self.step, -1), STEPS)))

    @property
    def limit(self) -> float:
        """Every plan that weighs this much at most keeps to the room."""
        return (self.room + 1) * self.step * (1 - 1e-12)
