"""Putting questions to the core: which labels each gets, where its LP starts, and how it is searched."""

import dataclasses
import math
from collections.abc import Callable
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
from bdam.engines.labels.strategy.efforts import Efforts
from bdam.engines.labels.strategy.ends import TwoEnds
from bdam.engines.labels.strategy.guides import Beam
from bdam.engines.labels.strategy.rounding import rounding_unit
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.engines.team import Team
from bdam.scoring.network import Interdiction


class Questions:
    """Puts questions on one `Acyclic`, and starts each LP from the point of the last of its kind.

    Only a plan that leaves no route reaches the `ceiling`.
    """

    def __init__(self, graph: Acyclic, ceiling: float, team: Team, tuning: Tuning) -> None:
        self.ceiling, self.team, self.tuning = ceiling, team, tuning
        self.efforts = Efforts(graph)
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
        unit, allowed = (
            last.unit if last and not window and 0.5 < threshold / last.threshold < 2 else None,
            room / (5 if window else 1),
        )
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
    as rounded, and are still to be scored.
    """

    relaxation: Relaxation | None = None
    ends: TwoEnds | None = None
    load: Load | None = None
    tolerance = math.inf  # of the last pricing
    _refuting: Trail | None = None  # where the prices do so alone

    def begin(self, questions: Questions, load: Load | None) -> None:
        self._team, self._efforts, self._tuning = questions.team, questions.efforts, questions.tuning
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
        self.ends, self.tolerance = None, tolerance
        if self.relaxation and self.load:
            self.relaxation.converge(self._balances, tolerance)
            self._balances = self._tuning.final
        elif self.relaxation:
            needed = self.relaxation.converge(self._balances, tolerance, self.graph.ward_limit + margin)
            self.slack = self.graph.ward_limit - max(needed, self.graph.ward_limit - self.graph.size)
            self._balances = self._tuning.final
            if self.slack < 0 and not self.refuted:
                self._refuting = Trail(self.relaxation.guess())
                self.try_prices(self._refuting.first)

    def pricing_effort(self) -> float:
        """The states that could be searched in the time that pricing takes from the start."""
        return self._tuning.pricing_cost * float(self.model.tail_slot[-1]) if self.model else 0.0

    def tolerance_for(self, effort: float) -> float:
        """At which the last gain of the prices saves a search of this effort about as much time as it takes."""
        return max(self._tuning.tolerance * self.pricing_effort() / effort, self._tuning.final_tolerance)

    def worth_repricing(self) -> float:
        """The least effort of a search that calls for far better prices than these."""
        finest = self.tolerance <= 2 * self._tuning.final_tolerance
        return math.inf if finest else 3 * self._tuning.tolerance * self.pricing_effort() / self.tolerance

    def looks_back(self) -> bool:
        """Whether a sweep from the target is affordable: its moves try every set of a node's entering arcs."""
        return bool(self.model and np.diff(self.model.first).max(initial=0) <= self._tuning.most_backward_degree)

    def price_briefly(self, restarts: int) -> None:
        """Enough to guide a beam."""
        for balance in sorted(self._tuning.warm[:2] * restarts, reverse=True):
            if self.relaxation:
                self.relaxation.run(balance, STEPS)

    def beam(self, width: int, extra: int = 0, *, forward: bool = True) -> list[Interdiction]:
        """Keep the most promising states. Plans may have `extra` wards too many."""
        if not self.relaxation or not self.model:
            return [Interdiction()] if self.model else []
        tuning = dataclasses.replace(self._tuning, clusters=False) if self.load else self._tuning
        guess = self.relaxation.guess(tuning.balancing, len(self.model.node) * forward)
        search = FrontierSearch(self, self._team, guess, 0, extra, self.load)
        search.begin(search.allowance + 1, forward=forward)
        return Beam(search, self.relaxation, tuning, width).plans()

    def search(self, *, keeps_trail: bool) -> TwoEnds:
        """The whole search under the present prices, which goes on from where it was."""
        assert self.relaxation and self.model
        if not self.ends:
            border = int(self._tuning.middle * len(self.model.node))
            middle = min(int(np.searchsorted(self.frontier.earliest, border)), len(self.model.node) - 1)
            pooled = (
                self._efforts.pools
                and not self.load
                and abs(self.relaxation.point.rate[0] - 1) < self._tuning.pool_within
            )
            self.relaxation.point.rate[0] = 1 if pooled else self.relaxation.point.rate[0]
            guess = self.relaxation.guess(self._tuning.balancing, border)
            search = FrontierSearch(self, self._team, guess, middle, 0, self.load, pooled=pooled)
            search.keeps_trail, self.ends = (
                keeps_trail,
                TwoEnds(search, self.relaxation, self._efforts, self._tuning, two_ended=self.looks_back()),
            )
        return self.ends

    def settle(
        self, most_effort: float = math.inf, keeps_trail: bool = False, watch: Callable[[], None] = lambda: None
    ) -> list[Interdiction]:
        """Search in full, so that there are plans or else the question is refuted. Raises Overrun past that effort."""
        if not self.relaxation or self.refuted:
            return [Interdiction()] if self.model and not self.refuted else []
        plans = (ends := self.search(keeps_trail=keeps_trail)).settle(most_effort, watch)
        if ends.search.pooled and plans and not any(map(self.graph.affords, plans)):
            self.ends, self._efforts.pools = None, False
            return self.settle(most_effort, keeps_trail, watch)
        return plans

    @property
    def trail(self) -> Trail | None:
        return self.ends.search.trail if self.ends else self._refuting

    @property
    def effort(self) -> int:
        return self.ends.search.effort if self.ends else 0
