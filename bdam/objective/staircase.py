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
    """The `stairs` rise in both threshold and cost. No supplied plan has an H above `ceiling`, and no
    plan has one between 0 and `least`.
    """

    def __init__(self, w: float, least: float, ceiling: float) -> None:
        self.w, self.least, self.ceiling = w, least, ceiling
        self.stairs: list[Stair] = []

    def add(self, stair: Stair) -> None:
        """It is kept only if it shows something new."""
        if stair.cost > self.cost_at(stair.threshold):
            kept = [each for each in self.stairs if each.threshold < stair.threshold or each.cost > stair.cost]
            self.stairs = sorted([*kept, stair], key=lambda each: each.threshold)

    def cost_at(self, threshold: float) -> float:
        """A plan with at least this H that beats the cutoff has a larger D_U. Before any stair it is just below 0."""
        return max((each.cost for each in self.stairs if each.threshold <= threshold), default=-math.ulp(0))

    def promise(self, length: float) -> float:
        """The largest F that a plan with just this H can have, if it beats the cutoff."""
        return length - self.w * max(0.0, cost) if (cost := self.cost_at(length)) < math.inf else -math.inf

    def open_length(self, aim: float) -> float:
        """The summed width of the ranges of H in which a plan may still have an F above `aim`. It is 0 if infinite."""
        bottom, total = aim, 0.0
        for most, top in self._corners():
            total, bottom = total + max(0.0, min(most - aim, top - bottom)), max(top, aim)
        return total if total < math.inf else 0.0

    def bound(self) -> float:
        """The largest F that a plan above the cutoff can have."""
        return max(self._corners())[0]

    def first_open(self, aim: float) -> float | None:
        """The least H at which a plan may still have an F above `aim`, which is at least the cutoff."""
        length = max(aim, self.least)
        while (cost := self.cost_at(length)) < math.inf and length < self.ceiling:
            if aim + self.w * cost <= length:
                return length
            length = aim + self.w * cost
        return None

    def _corners(self) -> Iterator[tuple[float, float]]:
        """For each range between two stairs, its largest F and its largest H."""
        cost = 0.0
        for stair in self.stairs:
            top = min(stair.threshold, self.ceiling) if stair.threshold > self.least else 0.0
            yield top - self.w * cost, top
            if (cost := stair.cost) == math.inf:
                return
        yield self.ceiling - self.w * cost, self.ceiling
