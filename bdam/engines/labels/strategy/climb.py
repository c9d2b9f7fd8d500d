"""Which thresholds to ask about. A bound comes only from the flow, or from a question that the core has refuted."""

import logging

from bdam import clock
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.strategy.beams import Beams
from bdam.engines.labels.strategy.forecast import Forecast
from bdam.engines.labels.strategy.proof import proof_document
from bdam.engines.labels.strategy.questions import PricedQuestion, Questioner

log = logging.getLogger(__name__)


class Climb:
    """Raises the incumbent's value and lowers its bound until they meet.

    A whole search grows five- to thirtyfold with each ward of slack, so the thresholds come down in rungs, and each
    rung's effort predicts the next. Efforts count states, so the clock matters only when the time runs short.
    """

    def __init__(self, questioner: Questioner, incumbent: Incumbent) -> None:
        self.questioner, self.incumbent, self.tuning = questioner, incumbent, questioner.tuning
        self.beams, self.forecast = Beams(questioner, incumbent), Forecast(questioner)

    def run(self) -> PricedQuestion | None:
        """None once the incumbent is certified. Otherwise a *spoilt* question, which this climb cannot settle.

        A plan reaches its threshold on the forward arcs, as rounded, and falls short on the whole network.
        """
        self._first_plan_and_bound()
        while self._open_after_beams():
            question = self._next_rung()
            if not question.refuted and not self._beams_improve_before(question) and self._spoilt(question):
                return question
        return None

    def tighten(self, spoilt: float, halvings: int = 3) -> None:
        """Bring the bound near a spoilt threshold."""
        for _ in range(halvings):
            if not self.incumbent.certified and spoilt < self._top():
                question = self._price((spoilt + self._top()) / 2)
                spoilt = question.threshold if not question.refuted and self._spoilt(question) else spoilt

    def _first_plan_and_bound(self) -> None:
        flow, incumbent = self.questioner.flow, self.incumbent
        if flow.bound < self.questioner.ceiling:
            incumbent.prove(flow.bound)
        if incumbent.network.allows(flow.plan):
            incumbent.offer(flow.plan)
        self.beams.run_stage()
        if incumbent.wants_prices:
            self._price_for_proof()
        elif not incumbent.certified and len(self.questioner.graph.node) > self.tuning.early_from:
            self._price_alone()

    def _price_alone(self) -> None:
        """An early bound, at about the lowest threshold that prices refute with no search."""
        for slack, margin in ((-1.0, 0.5), (-0.3, 0.0)):
            if (threshold := self.forecast.threshold(slack)) < self._top() - 0.3 * self.forecast.per_ward:
                self._price(max(threshold, self._least()), 0.01, margin)

    def _price_for_proof(self, steps: int = 6) -> None:
        """Close in on the lowest threshold that prices refute with no search."""
        low, high = self._least(), self.questioner.flow.bound + self.forecast.per_ward
        for _ in range(steps):
            guess = min(max(self.forecast.threshold(-0.05), low + 0.1 * (high - low)), high - 0.1 * (high - low))
            low, high = (low, guess) if self._price(guess, 0.005, margin=0.3).refuted else (guess, high)

    def _open_after_beams(self) -> bool:
        """Once searches are long, a better plan is sought before the next is even priced."""
        while self.forecast.last_effort > self.tuning.quick and self._beams_pay(self.forecast.next_effort()):
            self.beams.run_stage()
        return not self.incumbent.certified

    def _beams_improve_before(self, question: PricedQuestion) -> bool:
        value = self.incumbent.value
        while self.incumbent.value == value and self._beams_pay(self.forecast.effort(question.slack)):
            self.beams.run_stage()
        return self.incumbent.value > value

    def _beams_pay(self, effort: float) -> bool:
        """Before a long search, and in place of one that cannot end in time."""
        tuning, forecast, affordable = self.tuning, self.forecast, self.forecast.affordable()
        hopeless = effort > max(tuning.quick, 1.5 * affordable) and self.beams.next_effort() < affordable
        certifying = forecast.effort(forecast.slack(self._least()))
        ahead = min(certifying, 3 * max(effort, tuning.first_rung), max(tuning.quick, 0.6 * affordable))
        return not self.incumbent.certified and (hopeless or self.beams.next_effort() < tuning.beam_share * ahead)

    def _next_rung(self) -> PricedQuestion:
        """The certifying question if that is in reach. Otherwise up to three are priced, to get near the aim."""
        tuning, forecast, least = self.tuning, self.forecast, self._least()
        reach = max(tuning.quick, 4 * tuning.rung_growth * forecast.last_effort)
        reach = min(reach, 0.9 * forecast.affordable(), 0.9 * forecast.fitting())
        aim, long = forecast.slack_for(forecast.next_effort()), forecast.last_effort > tuning.quick
        asked: list[PricedQuestion] = []
        for doubt in (tuning.doubt if long else 1, 1, 1):
            certifying = forecast.effort(forecast.slack(least)) <= doubt * reach
            highest = self._top() - 0.05 * max(forecast.per_ward, self._top() - least)
            threshold = least if certifying else max(least, min(forecast.threshold(aim), highest))
            if any(threshold <= each.threshold for each in asked if each.slack > aim):
                break
            asked.append(question := self._price(threshold))
            if certifying and forecast.effort(question.slack) <= reach:
                return question
            timid = long and threshold > least and question.slack < aim - tuning.miss
            if question.slack <= aim + tuning.miss and not timid:
                break
        return min(asked, key=lambda each: (max(each.slack, aim + tuning.miss), each.threshold))

    def _price(self, threshold: float, tolerance: float | None = None, margin: float = 0.0) -> PricedQuestion:
        began, question, incumbent = clock.now(), self.questioner.pose(threshold), self.incumbent
        question.price(tolerance or self.tuning.tolerance, margin)
        if self.forecast.effort(question.slack) > self.tuning.first_rung:
            question.price(self.tuning.final_tolerance)
        if question.refuted:
            incumbent.prove(threshold)
            if incumbent.wants_prices and not (incumbent.prices and incumbent.prices["threshold"] <= threshold):
                incumbent.prices = proof_document(incumbent.network.instance, question) or incumbent.prices
        self.forecast.note_pricing(question, clock.now() - began)
        log.debug("priced %.4f: slack %.2f", threshold, question.slack)
        return question

    def _spoilt(self, question: PricedQuestion) -> bool:
        """Search in full, and say whether that ended with neither a better plan nor a better bound."""
        began, incumbent, value = clock.now(), self.incumbent, self.incumbent.value
        try:
            plans = question.settle()
        except MemoryError:
            if self.forecast.note_overflow(question.slack):
                return False
            raise
        self.forecast.note_search(question, clock.now() - began)
        if question.refuted:
            incumbent.prove(question.threshold)
        for plan in filter(incumbent.network.allows, plans):
            incumbent.offer(plan)
        log.debug("searched %d states: bound %.4f, best %.4f", question.effort, incumbent.bound, incumbent.value)
        if incumbent.value > value:
            self.beams.follow_up()
        return not question.refuted and incumbent.value == value

    def _least(self) -> float:
        return min(self.incumbent.least_better(), self.questioner.ceiling)

    def _top(self) -> float:
        return min(self.incumbent.bound, self.questioner.ceiling)
