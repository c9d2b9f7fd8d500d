"""The label engine's prices and beams where each ward has a weight of its own, such as the cost of supplying it."""

import math
from contextlib import suppress

import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.strategy.questions import Questions
from bdam.engines.protocol import Weighing
from bdam.engines.team import Expired
from bdam.scoring.network import Interdiction, Network


class WeightedWards:
    """The protocol's `WeightedSearch`. Each question starts from the prices of the last."""

    def __init__(self, network: Network, questions: Questions) -> None:
        self.network, self._questions, self.per_ward = network, questions, questions.flow.per_ward

    def ask(self, threshold: float, weight: Floats, width: int = 0) -> Weighing:
        scale = (float(weight[self.network.can_ward].mean()) if self.network.can_ward.any() else 0.0) or 1.0
        shares, question, plans = np.zeros(self.network.node_count), None, []
        with suppress(Expired):
            question = self._questions.pose(threshold, weight=weight / scale)
            question.price(self._questions.tuning.weighted_tolerance, margin=math.inf)
            plans = list(filter(self.network.allows, question.beam(width))) if width else []
        if question is None or (relaxation := question.relaxation) is None:
            return Weighing(math.inf if question and question.refuted else 0.0, shares, plans)
        nodes = question.graph.node[relaxation.model.node]
        shares[nodes] = relaxation.ward_shares()
        return Weighing(question.least_weight(relaxation.guess(rounds=1), weight[nodes], scale), shares, plans)

    def near(
        self, centre: Interdiction, radius: float, threshold: float, weight: Floats, width: int
    ) -> list[Interdiction]:
        questions, graph = self._questions, self._questions.graph
        if threshold <= 0:
            return []
        with suppress(Expired):
            window = questions.window_around(centre, threshold, radius)
            question = questions.pose(threshold, window, weight / (weight[graph.node].mean() or 1.0))
            question.price(2 * questions.tuning.weighted_tolerance, margin=math.inf)
            return question.beam(width, extra=2 + graph.ward_limit // 12)
        return []
