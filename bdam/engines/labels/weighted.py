"""The label engine's prices and beam where each ward has a weight of its own, such as the cost of supplying it."""

import math
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.engine import ceiling_of, forward_parts
from bdam.engines.labels.prices import TICKS
from bdam.engines.labels.question import Asker, Question
from bdam.engines.labels.search import MOST_SLACK, Pruning, Search
from bdam.engines.labels.team import Expired, Team
from bdam.engines.limits import Limits
from bdam.scoring.network import Interdiction, Network


class Answer(NamedTuple):
    """Every plan within the edge budget that reaches the threshold has wards that weigh `least` or more, however many.

    `shares` is each node's share of a ward in the LP. `plans` are light ones within both budgets, still to be scored.
    """

    least: float
    shares: Floats
    plans: list[Interdiction]


class WeightedWards:
    """Raises Declined where the label engine would. Each question starts from the prices of the last."""

    def __init__(self, network: Network, limits: Limits) -> None:
        bound = network.shortest_length(network.everything())
        self.network, self.graph = network, forward_parts(network, bound)[0]
        self._asker = Asker(self.graph, ceiling_of(network, bound), Team(limits), Pruning())

    def ask(self, threshold: float, weight: Floats, width: int = 0, tolerance: float = 0.02) -> Answer:
        """`weight` is finite and at least 0. The LP stops once it gains less than `tolerance` of an average weight.

        With a `width`, a beam looks for plans. When the limits expire, the answer holds what has been proved by then.
        """
        scale = float(weight[self.network.can_ward].mean()) if self.network.can_ward.any() else 0.0
        scale, shares, question = scale or 1.0, np.zeros(self.network.node_count), None
        plans: list[Interdiction] = []
        try:
            question = self._asker.pose(threshold, weight=weight / scale)
            question.price(tolerance, margin=math.inf)
            plans = self._beam(question, width) if width else []
        except Expired:
            pass
        if question is None or question.relaxation is None:
            return Answer(math.inf if question and question.slack < 0 else 0.0, shares, plans)
        shares[self.graph.node[question.relaxation.model.node]] = question.relaxation.ward_shares()
        return Answer(max(0, question.relaxation.prices(rounds=1).bound) / TICKS * scale * (1 - 1e-12), shares, plans)

    def _beam(self, question: Question, width: int) -> list[Interdiction]:
        if question.relaxation:
            search = Search(question.relaxation, self.graph.ward_limit, MOST_SLACK, Pruning(clusters=False))
            plans = question.answer(search, search.forward(width, beam=True)).plans
        else:
            plans = question.beam(width).plans
        return [plan for plan in plans if self.network.allows(plan)]
