"""What has been proved of F, as a staircase in the plane of H and the supply cost."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from bdam.compiled import Floats
from bdam.engines.evidence import Evidence


class Stair(NamedTuple):
    """No supplied plan with H ≥ `threshold` and D_U ≤ `cost` beats the cutoff. The rest is for a proof file.

    Under these `tolls`, the plans that weigh `limit` at most were covered.
    """

    threshold: float
    cost: float
    tolls: Floats
    limit: float
    evidence: Evidence | None


class Staircase:
    """The `stairs` rise in both threshold and cost. No supplied plan has an H above `ceiling`."""

    def __init__(self, w: float, ceiling: float) -> None:
        self.w, self.ceiling = w, ceiling
        self.stairs: list[Stair] = []

    def add(self, stair: Stair) -> None:
        """It is kept only if it shows something new."""
        if stair.cost > self.cost_at(stair.threshold):
            kept = [each for each in self.stairs if each.threshold < stair.threshold or each.cost > stair.cost]
            self.stairs = sorted([*kept, stair], key=lambda each: each.threshold)

    def cost_at(self, threshold: float) -> float:
        """A plan with at least this H that beats the cutoff has a larger D_U. Before any stair it is just below 0."""
        return max((each.cost for each in self.stairs if each.threshold <= threshold), default=-math.ulp(0))

    def worst(self) -> tuple[float, float]:
        """The largest F that a plan above the cutoff can have, and the H at which it would."""
        return max(self._corners(), default=(-math.inf, self.ceiling))

    def first_open(self, aim: float) -> float | None:
        """The least H at which a plan may still have an F above `aim`, which is at least the cutoff."""
        length = aim
        while (cost := self.cost_at(length)) < math.inf and length < self.ceiling:
            if aim + self.w * cost <= length:
                return length
            length = aim + self.w * cost
        return None

    def _corners(self) -> Iterator[tuple[float, float]]:
        cost = 0.0
        for stair in self.stairs:
            yield (top := min(stair.threshold, self.ceiling)) - self.w * cost, top
            if (cost := stair.cost) == math.inf:
                return
        yield self.ceiling - self.w * cost, self.ceiling
