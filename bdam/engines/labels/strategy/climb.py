"""Which thresholds to ask about, and when to look for a better plan instead."""

import logging
import math

from bdam import clock
from bdam.engines.checkpoint import Section
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.core.bounds import Cases, prove_by_flow, prove_by_question
from bdam.engines.labels.strategy.beams import Beams
from bdam.engines.labels.strategy.cases import take_case
from bdam.engines.labels.strategy.ends import Overrun
from bdam.engines.labels.strategy.forecast import Forecast
from bdam.engines.labels.strategy.mending import Mender
from bdam.engines.labels.strategy.proof import flow_evidence, question_evidence
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions
from bdam.engines.labels.strategy.rungs import Rungs
from bdam.engines.labels.strategy.saving import CheckpointSaves

log = logging.getLogger(__name__)


class Climb:
    """Raises the incumbent's value and lowers its bound until they meet, from the flow's or from what was `saved`.

    It asks for the certificate as soon as that is within reach, and until then the thresholds come down in rungs.
    Efforts count states, so the clock matters only when the time runs short.
    """

    def __init__(self, questions: Questions, incumbent: Incumbent, saved: Section | None = None) -> None:
        self.questions, self.incumbent, self.tuning = questions, incumbent, questions.tuning
        self.rungs, self.cases = Rungs(questions, incumbent), Cases(incumbent)
        self.mender = Mender(self.rungs)
        self._take_flow()
        if not saved and not incumbent.certified and self.mender.follow_flow():
            self._take_flow()
        self.beams, self.forecast, efforts = Beams(self.mender), Forecast(questions), questions.efforts
        self._searched, self._search_seconds = 0, 0.0
        self._aside: PricedQuestion | None = None  # the certifying question, while it is out of reach
        self.saves = CheckpointSaves(
            self.rungs, [self.rungs, self.beams, self.forecast, efforts, efforts.ahead, efforts.behind]
        )
        if saved:
            self.saves.restore(saved)
            self.forecast.go_on(saved.facts["cores"], saved.facts["spent"])

    def step(self) -> bool:
        """Do the next thing, which takes a few seconds at most, and say whether there was one."""
        if not self.rungs.any_left(self.forecast.per_ward):
            return self._take_case()
        rung = self.rungs.next()
        if self._beams_pay(rung):
            self.beams.run_stage(begun=self.saves.save)
        elif not rung:
            self.rungs.put(self._price_next_rung())
        elif self._effort(rung) > self._reach(rung):
            self._aside = rung if rung.threshold <= self.rungs.lowest() else self._aside
            self.saves.end_search()
            self.forecast.note_overrun()
        elif self._effort(rung) > self._worth_repricing(rung):
            self._price(rung, rung.tolerance_for(self._effort(rung)))
        else:
            self._search(rung)
        return True

    def poised(self) -> bool:
        rung = self.rungs.next()
        return bool(rung and self._effort(rung) <= self.forecast.affordable())

    def _effort(self, rung: PricedQuestion) -> float:
        """That is still to come."""
        return rung.ends.left() if rung.ends else self.questions.efforts.effort(rung.slack)

    def _reach(self, rung: PricedQuestion) -> float:
        """A search is set aside only once surveys have measured it, and for an easier one that can lower the bound.

        Where a checkpoint keeps its sweep for a later solve, it goes on.
        """
        forecast, affordable = self.forecast, self.forecast.affordable()
        if not rung.ends or not rung.effort or rung.threshold >= self.rungs.worth_asking(self._highest()):
            return math.inf
        kept = self.incumbent.checkpoint and len(rung.ends.search) and not rung.ends.search.surveys
        if kept or affordable < 2 * (forecast.last_effort + forecast.pricing_effort):
            return math.inf
        return max(forecast.reach(), min(4 * rung.effort, affordable), rung.effort)

    def _worth_repricing(self, rung: PricedQuestion) -> float:
        """New prices begin the search again."""
        return max(rung.worth_repricing(), 5 * rung.effort)

    def _highest(self) -> float:
        return self.rungs.top() - 0.05 * max(self.forecast.per_ward, self.rungs.top() - self.rungs.lowest())

    def _take_flow(self) -> None:
        incumbent, graph, flow = self.incumbent, self.questions.graph, self.questions.flow
        mix = self.questions.ceiling, flow.wish, flow.per_cost
        prove_by_flow(incumbent, graph, *mix, lambda: flow_evidence(incumbent.network, graph, flow))
        if incumbent.network.allows(flow.plan):
            incumbent.offer(flow.plan)

    def _take_case(self) -> bool:
        needed = self.rungs.overspent and len(self.cases) > 0 and not self.incumbent.certified
        return needed and take_case(self.cases, self.mender, self.forecast.reach())

    def _beams_pay(self, rung: PricedQuestion | None) -> bool:
        """At first, while they gain, and then before a search that takes far longer."""
        window, forecast = self.questions.last.get(False), self.forecast
        if self.beams.stage < (2 if window and window.unit else 1):  # rounded labels are slow to price
            return True
        if rung:
            return max(self._effort(rung), 3 * rung.effort) > self._worth_beams()  # it may be far longer than foreseen
        certifying = self.questions.efforts.effort(forecast.slack(self.rungs.lowest()))
        return not self.beams.fruitless and min(certifying, forecast.reach()) > self._worth_beams()

    def _worth_beams(self) -> float:
        """The least effort of a search that the next stage of beams is worth taking before. Failures raise it."""
        effort, share = self.beams.next_effort(), self.tuning.beam_share / (1 + self.beams.fruitless / 2)
        return effort / share if effort < 2 * share * self.forecast.affordable() else math.inf

    def _price_next_rung(self) -> PricedQuestion:
        """The certifying question, if that may be in reach. Before a long search comes a bound from prices alone."""
        tuning, forecast, questions, least = self.tuning, self.forecast, self.questions, self.rungs.lowest()
        if (aside := self._aside) and (aside.threshold != least or aside.graph is not questions.graph):
            aside = self._aside = None
        effort = self._effort(aside) if aside else questions.efforts.effort(forecast.slack(least))
        if not forecast.pricing_effort and effort > tuning.quick / 3:
            return self._price(questions.pose(self.rungs.worth_asking(forecast.threshold(0.0))), tuning.tolerance)
        doubt = 1 if aside else tuning.doubt if questions.efforts.ahead.measured else tuning.doubt**2
        if effort > doubt * forecast.reach():
            return self._price_near(questions.efforts.slack_for(min(forecast.next_effort(), effort / 8)))
        self._aside = None
        return aside or self._price(questions.pose(least), tuning.tolerance)

    def _price_near(self, aim: float) -> PricedQuestion:
        """Up to three thresholds are priced, to get near that slack. It falls in steps, so a miss widens the next."""
        tuning, threshold, asked = self.tuning, self.forecast.threshold(aim), list[PricedQuestion]()
        for attempt in range(3):
            threshold = self.rungs.worth_asking(min(threshold, self._highest()))
            if any(threshold == each.threshold or (threshold < each.threshold and each.slack > aim) for each in asked):
                break
            asked.append(self._price(self.questions.pose(threshold), tuning.tolerance))
            if abs(miss := max(asked[-1].slack, -tuning.flow_excess) - aim) <= tuning.miss:
                break
            threshold += miss * self.forecast.per_ward * (2**attempt if miss > 0 else 0.7)
        return min(asked, key=lambda each: (max(each.slack, aim + tuning.miss), each.threshold))

    def _price(self, question: PricedQuestion, tolerance: float) -> PricedQuestion:
        question.price(tolerance)
        self._prove(question)
        self.forecast.note_pricing(question)
        log.debug("priced %.4f: slack %.2f", question.threshold, question.slack)
        return question

    def _prove(self, question: PricedQuestion) -> None:
        prove_by_question(self.incumbent, question, lambda: question_evidence(self.incumbent.network, question))

    def _search(self, rung: PricedQuestion) -> None:
        """Go on with its search for one step's time, unless it proves to be worth more beams or better prices."""
        began, before = clock.now(), rung.effort

        def watch() -> None:
            self.saves.save(if_due=True)
            if clock.now() > began + self.tuning.step_seconds and rung.ends and len(rung.ends.search):
                self.incumbent.advance(rung.effort / (rung.effort + self._effort(rung) + 1))
                raise Overrun

        reach = self._reach(rung) if rung.effort else self.forecast.reach()
        try:
            plans = rung.settle(
                min(reach, self._worth_beams(), self._worth_repricing(rung)), self.incumbent.wants_proof, watch
            )
        except Overrun:
            return
        except MemoryError:
            self.saves.end_search()
            if self.forecast.note_overflow(rung.effort + self._effort(rung)):
                return
            raise
        finally:
            self._searched += max(0, rung.effort - before)
            self._search_seconds += clock.now() - began
            self.forecast.note_pace(self._searched, self._search_seconds)
        self.forecast.last_effort = max(self.forecast.last_effort, rung.effort)
        log.debug("searched %d states, and found %d plans", rung.effort, len(plans))
        self._prove(rung)
        self.saves.end_search()
        if self.mender.take(plans, decisive=True):
            self.beams.follow_up()
        elif not rung.refuted:  # the plans reach it only as rounded, over the budget, or in an order that stays spoilt
            self.rungs.floor = max(self.rungs.floor, rung.threshold)
            self.rungs.overspent |= not all(map(self.incumbent.network.allows, plans))
