"""An engine with each ward's price inside it: light plans that reach a threshold of H, and a bound on F."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bdam.engines.limits import Limits
from bdam.engines.protocol import WeightedSearch
from bdam.objective.arena import ROUNDING
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.scoring.network import Interdiction

MOST_QUESTIONS = 30  # in one round of bounding
LOSS = 0.3  # of the gap: what the spacing of the thresholds may add to it, at first


class Thresholds:
    """Invariant: every supplied plan whose H is at least T has w·D_U ≥ `least[T]`."""

    def __init__(self, incumbent: SuppliedIncumbent, wards: WeightedSearch, limits: Limits) -> None:
        self.incumbent, self.limits, self._wards = incumbent, limits, wards
        self.least = {incumbent.network.shortest_length(Interdiction()): 0.0}
        self._fees = dict.fromkeys(self.least, 0.0)  # what the ward limit adds to each weight, in median weights
        self._loss = 2 * LOSS

    def plans(self, longest: float, width: int) -> Iterator[list[Interdiction]]:
        """Light plans, at the largest H known and at steps below it, for as long as a step could beat the incumbent."""
        step = 0.1 * (longest - self.incumbent.value)
        for below in (0, 1, 2.5, 5, 8):
            threshold = longest * (1 - ROUNDING) - below * step
            if self.limits.expired() or threshold + step - self._least_at(threshold) <= self.incumbent.value:
                return
            yield self._ask(threshold, width)

    def bound(self, longest: float) -> None:
        """Add thresholds until no range between two allows much more F than the thresholds themselves do.

        The first question, at the largest H known, shows what to aim for. Each call aims closer than the last.
        """
        incumbent, threshold = self.incumbent, longest * (1 - ROUNDING)
        self._loss /= 2
        for _ in range(MOST_QUESTIONS):
            if incumbent.certified or self.limits.expired() or threshold <= 0:
                return
            before, fee = self._floor(), self._fee_at(threshold)
            self._ask(threshold, 0)
            if self._floor() > before and abs(self._fee_at(threshold) - fee) > 0.3:
                self._ask(threshold, 0)
            most, low = self._worst_range()
            gap = max(self._floor() - incumbent.value, 0.1 * (incumbent.arena.ceiling - incumbent.value))
            aim = self._floor() + self._loss * gap
            if most <= aim * (1 + ROUNDING):
                return
            threshold = aim + self._least_at(low)

    def _ask(self, threshold: float, width: int) -> list[Interdiction]:
        incumbent, network = self.incumbent, self.incumbent.network
        weight, rebate = incumbent.node_prices()
        fee = self._fee_at(threshold) * float(np.median(weight[incumbent.arena.nodes]))
        answer = self._wards.ask(threshold, weight + fee, width)
        least = answer.least - fee * network.ward_limit * (1 + ROUNDING) - rebate
        self.least[threshold] = max(least, self.least.get(threshold, 0.0))
        incumbent.prove(max(incumbent.value, self._worst_range()[0] * (1 + ROUNDING)))
        if answer.shares.any():
            excess = float(answer.shares.sum()) / network.ward_limit - 1
            self._fees[threshold] = max(0.0, self._fee_at(threshold) + 8 * excess)
        for plan in answer.plans:
            incumbent.offer(plan)
        return answer.plans

    def _fee_at(self, threshold: float) -> float:
        asked = sorted(self._fees)
        return float(np.interp(threshold, asked, [self._fees[each] for each in asked])) if len(asked) > 1 else 1.0

    def _floor(self) -> float:
        """What the bound would be, were the thresholds ever so close."""
        return max(self.incumbent.value, *(threshold - self._least_at(threshold) for threshold in self.least))

    def _least_at(self, threshold: float) -> float:
        return max((least for lower, least in self.least.items() if lower <= threshold), default=0.0)

    def _worst_range(self) -> tuple[float, float]:
        """The largest F that any range of H between two thresholds allows, and that range's lower end."""
        ceiling = self.incumbent.arena.ceiling
        ends = [*sorted(threshold for threshold in self.least if threshold < ceiling), ceiling]
        ranges = list(pairwise(ends)) or [(ceiling, ceiling)]
        return max((high - self._least_at(low), low) for low, high in ranges)
