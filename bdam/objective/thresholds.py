"""The label engine with each ward's price inside it: light plans that reach a threshold of H, and a bound on F."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bdam.engines.labels.weighted import WeightedWards
from bdam.engines.limits import Limits
from bdam.objective.arena import SLACK
from bdam.objective.leader import Leader
from bdam.scoring.network import Interdiction

MOST_QUESTIONS = 24  # for the bound
LOSS = 0.1  # of the gap: what the spacing of the thresholds may add to it


class Thresholds:
    """Invariant: every supplied plan whose H is at least T has w·D_U ≥ `least[T]`."""

    def __init__(self, leader: Leader, wards: WeightedWards, limits: Limits) -> None:
        self.leader, self.limits, self._wards = leader, limits, wards
        self.least = {leader.network.shortest_length(Interdiction()): 0.0}
        self._fee = 1.0  # what the ward limit adds to each ward's weight, in median weights

    def plans(self, longest: float, width: int) -> Iterator[list[Interdiction]]:
        """Light plans, at the largest H known and at steps below it, for as long as a step could beat the leader."""
        step = 0.1 * (longest - self.leader.value)
        for below in (0, 1, 2.5, 5, 8):
            threshold = longest * (1 - SLACK) - below * step
            if self.limits.expired() or threshold + step - self._least_at(threshold) <= self.leader.value:
                return
            yield self._ask(threshold, width)

    def bound(self) -> None:
        """Split the range of H that allows the largest F, until no range is much to blame for the gap."""
        leader = self.leader
        for _ in range(MOST_QUESTIONS):
            most, low, high = self._worst_range()
            floor = max(leader.value, *(threshold - self._least_at(threshold) for threshold in self.least))
            aim = floor + LOSS * (most - leader.value)
            if leader.certified or self.limits.expired() or most <= aim:
                return
            # Aim at the lowest threshold that brings the top of the range down to `aim`, by interpolation.
            rise = self._least_at(high) - self._least_at(low)
            share = 0.6 * (1 - (most - aim) / rise) if most - aim < rise < math.inf else 0.0
            self._ask(high - max(share * (high - low), min(0.5 * (high - low), LOSS * (most - leader.value))), 0)

    def _ask(self, threshold: float, width: int) -> list[Interdiction]:
        leader, network = self.leader, self.leader.network
        weight, rebate = leader.node_prices()
        fee = self._fee * float(np.median(weight[leader.arena.nodes]))
        answer = self._wards.ask(threshold, weight + fee, width)
        least = answer.least - fee * network.ward_limit * (1 + SLACK) - rebate
        self.least[threshold] = max(least, self.least.get(threshold, 0.0))
        leader.prove(max(leader.value, self._worst_range()[0] * (1 + SLACK)))
        if answer.shares.any():
            self._fee = max(0.0, self._fee + 8 * (answer.shares.sum() / network.ward_limit - 1))
        for plan in answer.plans:
            leader.offer(plan)
        return answer.plans

    def _least_at(self, threshold: float) -> float:
        return max((least for lower, least in self.least.items() if lower <= threshold), default=0.0)

    def _worst_range(self) -> tuple[float, float, float]:
        """The largest F that any range of H between two thresholds allows, and that range's ends."""
        ceiling = self.leader.arena.ceiling
        ends = [*sorted(threshold for threshold in self.least if threshold < ceiling), ceiling]
        ranges = list(pairwise(ends)) or [(ceiling, ceiling)]
        return max((high - self._least_at(low), low, high) for low, high in ranges)
