"""Which thresholds to ask about, and when to look for a better plan instead."""

import logging

from bdam import clock
from bdam.engines.checkpoint import Section
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.core.bounds import Cases, prove_by_flow, prove_by_question
from bdam.engines.labels.strategy.beams import Beams
from bdam.engines.labels.strategy.cases import take_case
from bdam.engines.labels.strategy.forecast import Forecast
from bdam.engines.labels.strategy.guides import Overrun
from bdam.engines.labels.strategy.mending import Mender
from bdam.engines.labels.strategy.proof import flow_evidence, question_evidence
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions
from bdam.engines.labels.strategy.rungs import Rungs
from bdam.engines.labels.strategy.saving import CheckpointSaves

log = logging.getLogger(__name__)


class Climb:
    """Raises the incumbent's value and lowers its bound until they meet, from the flow's or from what was `saved`.

    A whole search grows five- to thirtyfold with each ward of slack, so the thresholds come down in rungs, and each
    rung's effort predicts the next. Efforts count states, so the clock matters only when the time runs short.
    """

    def __init__(self, questions: Questions, incumbent: Incumbent, saved: Section | None = None) -> None:
        self.questions, self.incumbent, self.tuning = questions, incumbent, questions.tuning
        self.rungs, self.cases = Rungs(questions, incumbent), Cases(incumbent)
        self.mender = Mender(self.rungs)
        self._take_flow()
        if not saved and not incumbent.certified and self.mender.follow_flow():
            self._take_flow()
        self.beams, self.forecast = Beams(self.mender), Forecast(questions)
        self.saves = CheckpointSaves(self.rungs, [self.rungs, self.beams, self.forecast, questions.two_ends])
        if saved:
            self.saves.restore(saved)
            self.forecast.go_on(saved.facts["cores"], saved.facts["spent"])

    def step(self) -> bool:
        """Do the next thing, and say whether there was one."""
        if not self.rungs.any_left(self.forecast.per_ward):
            return self._take_case()
        rung = self._waiting_rung()
        if rung and self.saves.saved_search(rung):
            self._search(rung)
        elif self._beams_pay(rung):
            self.beams.run_stage(begun=self.saves.save)
        elif not rung:
            self.rungs.put(self._price_next_rung())
        else:
            self._search(rung)
        return True

    def poised(self) -> bool:
        rung = self._waiting_rung()
        return bool(rung and self.forecast.effort(rung.slack) <= self.forecast.affordable())

    def _waiting_rung(self) -> PricedQuestion | None:
        return self.rungs.next(begun=bool(self.saves.saved_search(self.rungs.waiting)))

    def _take_flow(self) -> None:
        incumbent, graph, flow = self.incumbent, self.questions.graph, self.questions.flow
        mix = self.questions.ceiling, flow.wish, flow.per_cost
        prove_by_flow(incumbent, graph, *mix, lambda: flow_evidence(incumbent.network, graph, flow))
        if incumbent.network.allows(flow.plan):
            incumbent.offer(flow.plan)

    def _take_case(self) -> bool:
        most_effort = max(self.tuning.quick, self.tuning.leap * self.forecast.last_effort)
        needed = self.rungs.overspent and len(self.cases) > 0 and not self.incumbent.certified
        return needed and take_case(self.cases, self.mender, most_effort)

    def _beams_pay(self, rung: PricedQuestion | None) -> bool:
        """At first, before a long search, and in place of one that cannot end in time.

        They come before pricing too: once searches are long, or while each stage gains and the way is long.
        """
        tuning, forecast, affordable = self.tuning, self.forecast, self.forecast.affordable()
        window = self.questions.last.get(False)
        if self.beams.stage < (2 if window and window.unit else 1):  # rounded labels are slow to price
            return True
        certifying = forecast.effort(forecast.slack(self.rungs.lowest()))
        gaining = self.beams.gaining and forecast.pricing_effort() > 0 and certifying > tuning.long_way
        if gaining and self.beams.next_effort() < tuning.beam_share * min(certifying, affordable):
            return True
        if not rung and forecast.last_effort <= tuning.quick:
            return False
        effort = forecast.effort(rung.slack) if rung else forecast.next_effort()
        hopeless = effort > max(tuning.quick, 1.5 * affordable) and self.beams.next_effort() < affordable
        rungs = 3 * max(effort, tuning.first_rung) + forecast.pricing_effort()
        ahead = min(certifying, rungs, max(tuning.quick, 0.6 * affordable))
        return hopeless or self.beams.next_effort() < tuning.beam_share * ahead

    def _price_next_rung(self) -> PricedQuestion:
        """The certifying question if that is in reach. Otherwise up to three are priced, to get near the aim."""
        tuning, forecast, rungs, least = self.tuning, self.forecast, self.rungs, self.rungs.lowest()
        large_and_unpriced = len(self.questions.graph.node) > tuning.early_from and not forecast.pricing_effort()
        if large_and_unpriced and (early := self._price_early()):
            return early
        reach = max(tuning.quick, 4 * tuning.rung_growth * forecast.last_effort)
        reach = min(reach, 0.9 * forecast.affordable(), 0.9 * forecast.fitting())
        aim, long = forecast.slack_for(forecast.next_effort()), forecast.last_effort > tuning.quick
        asked: list[PricedQuestion] = []
        for doubt in (tuning.doubt if long else 1, 1, 1):
            certifying = forecast.effort(forecast.slack(least)) <= doubt * reach
            highest = rungs.top() - 0.05 * max(forecast.per_ward, rungs.top() - least)
            threshold = least if certifying else max(least, rungs.worth_asking(min(forecast.threshold(aim), highest)))
            if any(threshold <= each.threshold for each in asked if each.slack > aim):
                break
            asked.append(question := self._price(threshold))
            if certifying and forecast.effort(question.slack) <= reach:
                return question
            timid = long and threshold > least and question.slack < aim - tuning.miss
            if question.slack <= aim + tuning.miss and not timid:
                break
        return min(asked, key=lambda each: (max(each.slack, aim + tuning.miss), each.threshold))

    def _price_early(self) -> PricedQuestion | None:
        """A bound at about the lowest threshold that prices refute with no search. Returns a question that gave one."""
        forecast, refuted = self.forecast, None
        for slack, margin in ((-1.0, 0.5), (-0.3, 0.0)):
            if (threshold := forecast.threshold(slack)) < self.rungs.top() - 0.3 * forecast.per_ward:
                question = self._price(self.rungs.worth_asking(threshold), margin)
                refuted = question if question.refuted else refuted
        return refuted

    def _price(self, threshold: float, margin: float = 0.0) -> PricedQuestion:
        began, question = clock.now(), self.questions.pose(threshold)
        question.price(self.tuning.tolerance, margin)
        if self.forecast.effort(question.slack) > self.tuning.first_rung:
            question.price(self.tuning.final_tolerance)
        self._prove(question)
        self.forecast.note_pricing(question, clock.now() - began)
        log.debug("priced %.4f: slack %.2f", threshold, question.slack)
        return question

    def _prove(self, question: PricedQuestion) -> None:
        prove_by_question(self.incumbent, question, lambda: question_evidence(self.incumbent.network, question))

    def _search(self, rung: PricedQuestion) -> None:
        """Search in full. One that takes far more than was foreseen is dropped, for a bound that is surer to come."""
        forecast, saves = self.forecast, self.saves
        saves.search_started = clock.now()
        try:
            plans = rung.settle(forecast.most_effort(rung.slack), self.incumbent.wants_proof, saves)
        except Overrun:
            saves.end_search()
            log.debug("dropped a search of %d states", rung.effort)
            forecast.note_overrun(rung)
            self._price_early()
            return
        except MemoryError:
            saves.end_search()
            if forecast.note_overflow(rung.slack):
                return
            raise
        forecast.note_search(rung, clock.now() - saves.search_started)
        log.debug("searched %d states, and found %d plans", rung.effort, len(plans))
        self._prove(rung)
        saves.end_search()
        if self.mender.take(plans, decisive=True):
            self.beams.follow_up()
        elif not rung.refuted:  # the plans reach it only as rounded, over the budget, or in an order that stays spoilt
            self.rungs.floor = max(self.rungs.floor, rung.threshold)
            self.rungs.overspent |= not all(map(self.incumbent.network.allows, plans))
