"""Putting questions to the core: which labels each gets, where its LP starts, and how it is searched."""

import dataclasses
import math
from contextlib import suppress

import numpy as np

from bdam.engines.labels.core.acyclic import Acyclic
from bdam.engines.labels.core.load import Load
from bdam.engines.labels.core.model import UnitTooFine
from bdam.engines.labels.core.question import Question, Window
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.core.trail import Trail
from bdam.engines.labels.pricing.flow import best_flow
from bdam.engines.labels.pricing.relaxation import STEPS, Relaxation
from bdam.engines.labels.strategy.ends import Saves, TwoEnds
from bdam.engines.labels.strategy.guides import Beam
from bdam.engines.labels.strategy.rounding import rounding_unit
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.engines.shelf import capacity
from bdam.engines.team import Team
from bdam.scoring.network import Interdiction


class Questions:
    """Puts questions on one `Acyclic`, and starts each LP from the point of the last of its kind.

    Only a plan that leaves no route reaches the `ceiling`.
    """

    def __init__(self, graph: Acyclic, ceiling: float, team: Team, tuning: Tuning) -> None:
        self.ceiling, self.team, self.tuning = ceiling, team, tuning
        self.two_ends = TwoEnds(tuning)
        self.last: dict[bool, PricedQuestion] = {}  # that had an LP, by whether it was complete
        self.use(graph)

    def use(self, graph: Acyclic) -> None:
        """Go on in another order."""
        self.graph, self.flow = graph, best_flow(graph, self.ceiling, self.team.limits.remaining())
        self.typical_arc = float(
            np.average(graph.length[:, 0, 0], weights=(self.flow.amount + 1e-12) * (graph.arc >= 0))
        )

    def pose(
        self, threshold: float, window: Window | None = None, load: Load | None = None, graph: Acyclic | None = None
    ) -> "PricedQuestion":
        """Lengths are exact if they have few enough sums. The last unit comes first, near its own threshold.

        A `graph` is that of a case: it has the same arcs, with other lengths and costs.
        """
        graph = graph or self.graph
        tuning, nodes, last = self.tuning, len(graph.node), self.last.get(window is None)
        room = min(tuning.most_labels, tuning.labels_a_node * nodes + 20_000)
        if (room := 2 * int(min(room, self.team.limits.free_memory() / tuning.bytes_a_label))) < 8 * nodes:
            raise MemoryError
        unit, allowed = last.unit if last and not window and 0.5 < threshold / last.threshold < 2 else None, float(room)
        while True:
            self.team.check(0)
            try:
                question = PricedQuestion(graph, threshold, room, unit, window)
                break
            except UnitTooFine:
                allowed *= 0.8
                unit = max(rounding_unit(graph, threshold, allowed, window), 1.05 * (unit or 0))
        for factor in tuning.coarser if unit and question.model and not window and not last else ():
            with suppress(UnitTooFine):  # prices for fewer labels are a far better start than the flow's
                coarse = PricedQuestion(graph, threshold, room, factor * (unit or 0))
                coarse.begin(self, load)
                coarse.price(tuning.tolerance, margin=1)
        question.begin(self, load)
        return question

    def window_around(self, centre: Interdiction | None, threshold: float, radius: float) -> Window:
        """Within that many typical arcs of a plan's distances, or else of those of the flow's relaxation."""
        reach, level = radius * self.typical_arc, self.flow.level
        if centre is None:
            level = level * threshold / (level[-1] or threshold)
            return level - reach, level + reach
        before, after = self.graph.distances(self.graph.lengths_under(centre))
        return threshold - after - reach, before + reach


class PricedQuestion(Question):
    """`slack` is the ward limit less the wards that the prices prove to be needed. Below 0, they refute it alone.

    There is no `relaxation` if there is no model, or if no arc binds. Plans reach the threshold on the forward arcs,
    as rounded, and are still to be scored. `effort` and `trail` are those of the last search, and one `headroom`
    times as large would still fit.
    """

    relaxation: Relaxation | None = None
    trail: Trail | None = None
    load: Load | None = None
    effort, headroom = 0, math.inf

    def begin(self, questions: Questions, load: Load | None) -> None:
        self._team, self._two_ends, self._tuning = questions.team, questions.two_ends, questions.tuning
        model = self.model
        self.slack, self._balances = float(self.graph.ward_limit) if model else -math.inf, self._tuning.cold
        if not model or not len(model.node):
            return
        self.load, self.relaxation = load, Relaxation(model, questions.team, load.charges(self.nodes) if load else None)
        self.relaxation.start_from_flow(questions.flow)
        if (last := questions.last.get(self.complete)) and last.relaxation:
            self.relaxation.start_from(
                last.relaxation, last.graph.arc[last.relaxation.model.arc], self.graph.arc[model.arc]
            )
            self._balances = self._tuning.warm
        questions.last[self.complete] = self

    def price(self, tolerance: float, margin: float = 0.0) -> None:
        """Improve the prices until they gain too little, or the slack is below −margin. A later call goes on gently."""
        if self.relaxation and self.load:
            self.relaxation.converge(self._balances, tolerance)
            self._balances = self._tuning.final
        elif self.relaxation:
            needed = self.relaxation.converge(self._balances, tolerance, self.graph.ward_limit + margin)
            self.slack = self.graph.ward_limit - max(needed, self.graph.ward_limit - self.graph.size)
            self._balances = self._tuning.final
            if self.slack < 0 and not self.refuted:
                self.trail = Trail(self.relaxation.guess())
                self.try_prices(self.trail.first)

    def price_briefly(self, restarts: int) -> None:
        """Enough to guide a beam."""
        for balance in sorted(self._tuning.warm[:2] * restarts, reverse=True):
            if self.relaxation:
                self.relaxation.run(balance, STEPS)

    def beam(self, width: int, extra: int = 0) -> list[Interdiction]:
        """Keep the most promising states. Plans may have `extra` wards too many."""
        if not self.relaxation:
            return [Interdiction()] if self.model else []
        tuning = dataclasses.replace(self._tuning, clusters=False) if self.load else self._tuning
        search = self.search(self.relaxation, extra)
        return search.forward(Beam(search, self.relaxation, tuning, width))

    def settle(
        self, most_effort: float = math.inf, keeps_trail: bool = False, saves: Saves | None = None
    ) -> list[Interdiction]:
        """Search in full, so that there are plans or else the question is refuted. Raises Overrun past that effort."""
        if not self.relaxation:
            return [Interdiction()] if self.model else []
        search = self.search(self.relaxation, 0)
        search.keeps_trail = keeps_trail
        try:
            return self._two_ends.settle(search, self.relaxation, most_effort, saves or Saves())
        finally:
            room = self._team.limits.free_memory() if search.exact else capacity(self._team.limits)
            self.effort, self.headroom, self.trail = search.effort, room / max(1, search.memory), search.trail

    def search(self, relaxation: Relaxation, extra: int) -> FrontierSearch:
        guess = relaxation.guess(2 * self._tuning.balancing, pivot=1.0)
        return FrontierSearch(self, self._team, guess, extra, self.load)
