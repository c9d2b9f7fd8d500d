"""Large steps among plans: a beam of the label engine, over only the labels near those of the last plan."""

import math
import random
from contextlib import suppress

import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.search import MOST_SLACK, Pruning, Search
from bdam.engines.labels.team import Expired
from bdam.engines.labels.weighted import WeightedWards
from bdam.engines.limits import Limits
from bdam.objective.annealing import anneal, trimmed
from bdam.objective.arena import SLACK
from bdam.objective.leader import Leader
from bdam.scoring.network import Interdiction

PATIENCE = 16  # steps without a gain, after which the walk ends
MOVES = 25  # of annealing after a step, for each ward
RADII = (0.35, 0.42, 0.5, 0.6)  # of a window, in typical arcs
RISES = (-0.5, 0.0, 0.1, 0.5, 1.0)  # of the threshold, in what one ward buys
FEES = (1, 2, 2, 4)  # what the ward limit adds to each ward's weight, in median weights


class Windows(WeightedWards):
    """A window leaves plans out, so what is found in one proves nothing. Raises Declined as the label engine would."""

    def __init__(self, leader: Leader, limits: Limits) -> None:
        super().__init__(leader.network, limits)
        self.leader = leader

    def walk(self, width: int, rng: random.Random, limits: Limits) -> None:
        """The walk may pass through plans with too many wards, and then asks for less H at its next step."""
        leader, network, per_ward = self.leader, self.network, self._asker.flow.per_ward
        centre, idle = leader.best, 0
        while idle < PATIENCE and not leader.certified and not limits.expired():
            before, (weight, _) = leader.value, leader.node_prices()
            rise = per_ward * (0.7 * min(2, network.ward_limit - len(centre.wards)) + rng.choice(RISES))
            threshold = min(network.shortest_length(centre) + rise, leader.arena.ceiling * (1 - 1e-6)) * (1 - SLACK)
            fee = rng.choice(FEES) * float(np.median(weight[leader.arena.nodes]))
            worth = {
                plan: network.shortest_length(plan)
                - weight[list(plan.wards)].sum()
                - per_ward * max(-1, len(plan.wards) - network.ward_limit)
                for plan in self._near(centre, rng.choice(RADII), threshold, weight + fee, width)
            }
            if worth:
                centre = max(worth, key=worth.__getitem__)
                fitting = [plan for plan in worth if network.allows(plan)] or [trimmed(leader, centre)]
                value, start = max((leader.weigh(leader.arena.flags(plan))[0], plan) for plan in fitting)
                if value > before - per_ward:
                    anneal(leader, start, MOVES * (4 + len(start.wards)), rng, limits)
            if not worth or leader.value > before or rng.random() < 0.15:
                centre = leader.best
            idle = 0 if leader.value > before else idle + 1

    def _near(
        self, centre: Interdiction, radius: float, threshold: float, weight: Floats, width: int
    ) -> list[Interdiction]:
        """Light plans that reach the threshold with labels near the centre's."""
        graph, asker = self.graph, self._asker
        before, after = graph.distances(graph.lengths_under(centre))
        reach = radius * float(np.average(graph.length[:, 0, 0], weights=asker.flow.amount + 1e-12))
        with suppress(Expired):
            window, scale = (threshold - after - reach, before + reach), weight[graph.node].mean() or 1.0
            if threshold > 0 and (question := asker.pose(threshold, window, weight / scale)).relaxation:
                question.price(0.04, margin=math.inf)
                wards = graph.ward_limit + 2 + graph.ward_limit // 12
                search = Search(question.relaxation, wards, MOST_SLACK, Pruning(clusters=False))
                return question.answer(search, search.forward(width, beam=True)).plans
        return []
