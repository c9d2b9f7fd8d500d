"""Which thresholds to ask about, and how hard. A bound comes only from a refuted question with no window."""

import logging
import math
import time

import numpy as np

from bdam.engines.incumbent import MARGIN, Incumbent
from bdam.engines.labels.acyclic import Acyclic
from bdam.engines.labels.flow import best_flow
from bdam.engines.labels.question import Answer, Asker, Question
from bdam.engines.labels.search import Pruning
from bdam.engines.labels.team import Team
from bdam.scoring.network import Interdiction

COLD, FAR, NEAR = (30, 10, 4), (10, 4, 2), (4, 2)  # the LP's balances, by how far it starts from its answer
EASY = 3.2  # the slack times the logarithm of the states a ward of slack brings, up to which a whole search is quick
RUNG = 1.3  # the least slack at which a whole search is tried
HALVINGS = 3
ROUNDS = 8  # of finding the first plans

log = logging.getLogger(__name__)


class Climb:
    """Raises the incumbent's value and lowers its bound until they meet. No route is as long as `ceiling`."""

    def __init__(self, graph: Acyclic, incumbent: Incumbent, team: Team, pruning: Pruning, ceiling: float) -> None:
        self.graph, self.incumbent, self.team, self.ceiling = graph, incumbent, team, ceiling
        self.started = time.monotonic()
        self.flow = best_flow(graph, ceiling, team.limits.remaining())
        self.asker = Asker(graph, self.flow, team, pruning)
        self.shortest = float(graph.length[graph.length > 0].min(initial=ceiling))
        if self.flow.bound < ceiling:
            self._prove(self.flow.bound)
        self.per_ward = self.flow.per_ward or (self._top() - incumbent.value) / 4

    def run(self) -> float | None:
        """None once the incumbent is certified. Otherwise a *spoilt* threshold, which this climb cannot settle.

        A plan reaches that one on the forward arcs, as rounded, and falls short on the whole network.
        """
        self._offer(self.flow.plan)
        self._first_plans()
        while not self.incumbent.certified:
            question = self._improve()
            if question and (spoilt := self._descend(question)):
                return spoilt
        return None

    def tighten(self, spoilt: float) -> None:
        """Bring the bound near a spoilt threshold, by halving the distance."""
        for _ in range(HALVINGS):
            if not self.incumbent.certified and spoilt < self._top():
                question = self._priced((spoilt + self._top()) / 2, 0.01)
                spoilt = spoilt if self._take(question, question.settle()).refuted else question.threshold

    def _first_plans(self) -> None:
        """Beams that may use too many wards. How many they use says where to ask next."""
        limit, reached = self.graph.ward_limit, False
        threshold = self._top() - min(4, 0.15 * limit + 0.5) * self.per_ward
        for _ in range(ROUNDS):
            if self.incumbent.certified:
                return
            question = self._priced(min(max(threshold, self._next()), self._top()), 0.04)
            short = max(1.0, 1 - question.slack) if question.slack > -math.inf else 1.0
            if question.slack > -1:
                plans = self._take(question, question.beam(300, extra=4 + limit // 8)).plans
                short = min((len(plan.wards) for plan in plans), default=limit + 2) - limit
                reached = reached or short <= 0
            if (reached and short >= 0) or (question.threshold <= self._next() and short > 0):
                return
            threshold = question.threshold - (short + 0.2 * np.sign(short)) * self.per_ward

    def _improve(self) -> Question | None:
        """Try ever harder for a better plan, while that is cheaper than a whole search. Returns the last question."""
        while not self.incumbent.certified:
            best = self.incumbent.best
            if self.asker.last and len(self.asker.last.model.value) > 10_000:
                self._polish(0.5)
                if self.incumbent.best != best:
                    continue
            question = self._priced(self._next(), 0.01)
            hardness = self._hardness(question.slack)
            for width, dive, needed in ((1000, False, 1.5), (3000, True, EASY), (20_000, True, EASY + 1.2)):
                if hardness > needed and self.incumbent.best == best and not self.incumbent.certified:
                    self._take(question, question.beam(width, dive=dive))
            if hardness > EASY and self.incumbent.best == best and not self.incumbent.certified:
                self._polish(0.75)
            if self.incumbent.best == best and not self.incumbent.certified:
                return question
        return None

    def _polish(self, radius: float) -> None:
        """Search only the labels near the best plan's, within `radius` times the length of a typical arc."""
        threshold, lengths = self._next(), self.graph.lengths_under(self.incumbent.best)
        before, after = self.graph.distances(lengths)
        reach = radius * float(np.average(self.graph.length[:, 0, 0], weights=self.flow.amount + 1e-12))
        question = self.asker.pose(threshold, (threshold - after - reach, before + reach))
        question.price(FAR, 0.02)
        answer = question.beam(2000)
        self._take(question, answer._replace(refuted=False))

    def _descend(self, last: Question) -> float | None:
        """Whole searches at a rising slack, down to the `last` question. Each that refutes lowers the bound."""
        best, slack = self.incumbent.best, RUNG
        while self.incumbent.best == best and not self.incumbent.certified:
            threshold = last.threshold + (last.slack - slack) * self.per_ward
            threshold = min(threshold, self.incumbent.bound - 0.1 * self.per_ward)
            direct = self._hardness(last.slack) <= EASY or last.slack - slack < 0.4 or threshold <= last.threshold
            question = last if direct else self._priced(threshold, 0.005)
            if direct and self._hardness(last.slack) > 1.5:
                last.price((2, 1), 0.005)
            began = time.monotonic()
            answer = self._take(question, question.settle())
            if not answer.refuted and self.incumbent.best == best:
                return question.threshold
            spare = self.team.limits.remaining() / (time.monotonic() - began + 0.05)
            slack = max(slack, question.slack) + float(np.clip(math.log10(spare / 2 + 1) / 1.2, 0.1, 1.0))
        return None

    def _hardness(self, slack: float) -> float:
        """Roughly the digits of a whole search's width."""
        return slack * (self.asker.last.frontier.width / 12 if self.asker.last else 0.0) if slack > 0 else 0.0

    def _priced(self, threshold: float, tolerance: float) -> Question:
        moved = abs(threshold - self.asker.threshold) / self.per_ward
        question = self.asker.pose(threshold)
        question.price(COLD if moved == math.inf else FAR if moved > 0.7 else NEAR, tolerance)
        if question.slack < 0:
            self._prove(question.threshold)
        self._say("priced", question)
        return question

    def _take(self, question: Question, answer: Answer) -> Answer:
        if answer.refuted:
            self._prove(question.threshold)
        for plan in answer.plans:
            self._offer(plan)
        self._say(f"refuted={answer.refuted} wards={[len(plan.wards) for plan in answer.plans]}", question)
        return answer

    def _offer(self, plan: Interdiction) -> None:
        """Rounded costs and spare wards can put a plan over a budget."""
        if self.incumbent.network.allows(plan):
            self.incumbent.offer(plan)

    def _prove(self, bound: float) -> None:
        """Any H below the shortest positive length is 0."""
        self.incumbent.prove(bound if bound >= self.shortest else 0.0)

    def _next(self) -> float:
        """The least threshold that would be an improvement."""
        return max(self.incumbent.value * (1 + MARGIN), self.shortest / 2)

    def _top(self) -> float:
        return min(self.incumbent.bound, self.ceiling)

    def _say(self, event: str, question: Question) -> None:
        figures = (self.incumbent.value, self.incumbent.bound, question.threshold, question.slack)
        log.debug(
            "%6.2f s: best %.4f, bound %.4f, asked %.4f, slack %.2f: %s",
            time.monotonic() - self.started,
            *figures,
            event,
        )
