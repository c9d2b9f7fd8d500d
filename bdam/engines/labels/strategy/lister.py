"""The label engine's part in the search for F: how to charge the wards, and how much of a range to search."""

import logging
import math
from contextlib import suppress

import numpy as np

from bdam import clock
from bdam.compiled import Floats
from bdam.engines.labels.core import covers
from bdam.engines.labels.core.load import Load
from bdam.engines.labels.core.prices import TICKS
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.core.trail import Trail
from bdam.engines.labels.strategy.ends import Overrun
from bdam.engines.labels.strategy.proof import cover_evidence
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions
from bdam.engines.limits import Limits
from bdam.engines.protocol import Cover, Declined, TooMany, Wanted
from bdam.engines.team import Expired
from bdam.scoring.network import Interdiction, Network

log = logging.getLogger(__name__)

MOST_DEGREE = 10  # the listing tries every set of a node's entering arcs
STEP = 0.35  # wards of slack that a range's width may cost: a search grows tenfold with each
MOST_STRETCH = 1e100  # that width doubles while searches are trivial, since weights may differ by any factor
BEAM_SHARE = 0.02  # of a search's effort, for a beam before it
PLANS_A_SECOND = 100_000  # that one core lists and examines
TRIFLE = 3e5  # states: a search this small takes less time than pricing it better


class LabelLister:
    """The protocol's `Lister`. Slacks count typical wards, and each question starts from the prices of the last."""

    def __init__(self, network: Network, questions: Questions) -> None:
        graph = questions.graph
        if np.diff(graph.first).max() > MOST_DEGREE:
            raise Declined(f"the label engine lists plans only with up to {MOST_DEGREE} arcs into each node")
        self._network, self._questions, self.per_ward = network, questions, questions.flow.per_ward
        self._typical, self._odds = 0.0, 1.0  # a ward's weight, and the fee over that
        self._known: dict[float, tuple[float, float]] = {}  # both, by threshold
        self._stretch = 1.0
        self._digits = (graph.most_open() + 3) / 14  # that a ward of slack adds to the effort
        self._effort_at = 1.0, 300.0 * len(graph.node)  # a slack, and the effort there
        self._speed = questions.tuning.speed * questions.team.size / 2

    def step(self, weight: Floats) -> float:
        return STEP * self._stretch * (1 + self._odds) * self._typical_of(weight)

    def cover(self, wanted: Wanted, seconds: float, limits: Limits) -> Cover:
        self._questions.team.limits, affordable = limits, seconds * self._speed
        question = self._priced(wanted, affordable)
        if not question.relaxation or not question.load:
            if question.model:  # as rounded, even the empty plan reaches the threshold
                wanted.take(np.zeros((1, 0), np.int32), math.inf)
                self._stretch = min(2 * self._stretch, MOST_STRETCH)
            return Cover(math.inf, lambda: None)
        guess = question.relaxation.guess(1)
        load, limit = covers.by_prices(question, wanted, guess, question.load)
        priced = Cover(limit, lambda: cover_evidence(self._network, question, Trail(guess), load))
        if limit >= wanted.limit:
            return priced
        with suppress(Expired):
            if (effort := self._effort(self._slack(question, wanted.limit))) > TRIFLE:
                self._beam(question, wanted, min(effort, affordable))
            searched = self._searched(question, wanted, affordable, seconds)
            return searched if searched and searched.limit > limit else priced
        return priced

    def near(
        self, centre: Interdiction, radius: float, threshold: float, weight: Floats, width: int, limits: Limits
    ) -> list[Interdiction]:
        questions, graph = self._questions, self._questions.graph
        questions.team.limits, extra, own = limits, 2 + graph.ward_limit // 12, weight[graph.node]
        load = Load.of(weight, np.sort(own)[-graph.ward_limit - extra :].sum(), own.mean(), 0.0)
        question = questions.pose(threshold, questions.window_around(centre, threshold, radius), load)
        question.price(2 * questions.tuning.weighted_tolerance)
        return question.beam(width, extra)

    def _priced(self, wanted: Wanted, affordable: float) -> PricedQuestion:
        """The fee is best where the LP leaves as much slack in the number of wards as in their weight."""
        tuning, wards = self._questions.tuning, self._questions.graph.ward_limit
        if self._known:
            self._typical, self._odds = self._known[min(self._known, key=lambda each: abs(each - wanted.threshold))]
        for _ in range(3):
            typical = max(self._typical_of(wanted.weight), wanted.limit / max(wards, 1))
            fee = self._odds / (1 + self._odds) if typical else 1.0
            most = max(wanted.limit + 2 * (1 + self._odds) * typical, wards * typical)
            question = self._questions.pose(wanted.threshold, load=Load.of(wanted.weight, most, typical, fee))
            question.price(tuning.weighted_tolerance)
            if not question.relaxation:
                break
            shares, slack = np.maximum(question.relaxation.ward_shares(), 0), self._slack(question, wanted.limit)
            weights = np.minimum(wanted.weight[question.nodes], most)
            self._typical = float(shares @ weights / shares.sum()) if shares.sum() > 0.5 else self._typical
            searched = min(max(slack, 0), self._slack_for(affordable))
            odds, short = self._odds, max(searched, 0) - (wards - shares.sum())
            wish = min(0.5 * short, 0.8) if short > 0 else 0.2 * short  # too low a fee costs far more than too high
            self._odds = min(max(0.0, (1 + odds) * math.exp(wish) - 1), 100.0)
            log.debug("priced %.4f: slack %.2f, %.1f wards at odds %.1f", wanted.threshold, slack, shares.sum(), odds)
            if self._effort(slack) < 5 * TRIFLE or abs(math.log((1 + self._odds) / (1 + odds))) < 0.4:
                break
        self._known[wanted.threshold] = self._typical, self._odds
        if question.relaxation and self._effort(self._slack(question, wanted.limit)) > TRIFLE:
            question.price(tuning.final_tolerance)
        return question

    def _beam(self, question: PricedQuestion, wanted: Wanted, effort: float) -> None:
        """A better plan narrows the search. The beam has more room than the range, since detours are not in it."""
        width = np.clip(BEAM_SHARE * effort / len(question.graph.node), 300, 30_000)
        wanted.offer(question.beam(int(width)))

    def _searched(self, question: PricedQuestion, wanted: Wanted, affordable: float, seconds: float) -> Cover | None:
        """As much of the range as the effort allows."""
        assert question.load and question.relaxation
        load, slack, began = question.load.up_to(wanted.limit), self._slack(question, wanted.limit), clock.now()
        if self._effort(slack) > (4 if self._effort_at[1] > TRIFLE else 1000) * affordable:
            cut, slack = slack - self._slack_for(affordable), self._slack_for(affordable)
            if slack < 0.2 or not load.rate or (room := load.room - int(cut * TICKS / load.rate)) < 0:
                return None
            load = load._replace(room=room)
        question.load = load
        search = question.search(keeps_trail=wanted.keeps_evidence).search
        try:
            lightest = question.settle(4 * affordable)
        except (Overrun, MemoryError):
            self._effort_at = slack, max(3 * search.effort, self._effort(slack), 4 * affordable)
            log.debug("dropped a search of slack %.2f at %d states", slack, search.effort)
            return None
        if search.effort > TRIFLE or slack > self._effort_at[0]:
            self._effort_at = slack, max(search.effort, 1000)
        if search.effort > TRIFLE:
            self._speed = search.effort / (clock.now() - began)
        log.debug("searched slack %.2f: %d states, %d plans", slack, search.effort, len(lightest))
        wanted.offer(lightest)
        return self._listed(question, search, wanted, lightest, seconds)

    def _listed(
        self,
        question: PricedQuestion,
        search: FrontierSearch,
        wanted: Wanted,
        lightest: list[Interdiction],
        seconds: float,
    ) -> Cover:
        """Where there are too many plans, it lists only the lighter ones, and at last none."""
        assert search.load
        room, most = search.load.up_to(wanted.limit).room, PLANS_A_SECOND * seconds * search.team.size
        least = min((int(search.load.debits(np.array(plan.wards, int)).sum()) for plan in lightest), default=0)
        easy, trivial = search.effort < TRIFLE / 3, search.effort < TRIFLE / 300
        stretch = min(2 * self._stretch, MOST_STRETCH) if trivial else min(1.5 * self._stretch, 2.0 if easy else 1.0)
        while True:
            try:
                load, limit = covers.by_search(search, wanted, room, most)
                break
            except (TooMany, MemoryError):
                room = least - 1 + (min(room, search.load.room) - least) // 2 * (room > least + 8)
                stretch = min(stretch, self._stretch, 1.0) / 3
        self._stretch = stretch
        trail = search.trail
        return Cover(limit, lambda: cover_evidence(self._network, question, trail, load))

    def _typical_of(self, weight: Floats) -> float:
        """It is positive if any weight is, or the ranges would never widen."""
        own = weight[(weight > 0) & (weight < math.inf)]
        return self._typical or (float(own.mean()) if len(own) else 0.0)

    def _slack(self, question: PricedQuestion, limit: float) -> float:
        assert question.load and question.relaxation
        return question.load.up_to(limit).ceiling(question.graph.ward_limit) / TICKS - question.relaxation.bound()

    def _effort(self, slack: float) -> float:
        return self._effort_at[1] * 10 ** min(30, self._digits * (slack - self._effort_at[0]))

    def _slack_for(self, effort: float) -> float:
        return self._effort_at[0] + math.log10(max(effort, 1) / self._effort_at[1]) / self._digits
