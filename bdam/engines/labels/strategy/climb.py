"""Which thresholds to ask about. A bound comes only from the flow, or from a question that the core has refuted."""

import logging

from bdam import clock
from bdam.engines.checkpoint import Section
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.strategy.beams import Beams
from bdam.engines.labels.strategy.forecast import Forecast
from bdam.engines.labels.strategy.guides import Overrun
from bdam.engines.labels.strategy.judge import Judge
from bdam.engines.labels.strategy.proof import flow_evidence, question_evidence
from bdam.engines.labels.strategy.questions import PricedQuestion, Questioner
from bdam.engines.labels.strategy.saving import Saver

log = logging.getLogger(__name__)


class Climb:
    """Raises the incumbent's value and lowers its bound until they meet.

    A whole search grows five- to thirtyfold with each ward of slack, so the thresholds come down in rungs, and each
    rung's effort predicts the next. Efforts count states, so the clock matters only when the time runs short.
    """

    def __init__(self, questioner: Questioner, incumbent: Incumbent) -> None:
        self.questioner, self.incumbent, self.tuning = questioner, incumbent, questioner.tuning
        self.judge = Judge(questioner, incumbent)
        self.beams, self.forecast = Beams(self.judge), Forecast(questioner)
        self._begun = self._priced_early = False
        self._rung: PricedQuestion | None = None
        self._least_then = 0.0
        self.keeper = Saver(incumbent, questioner)

    def resume(self, saved: Section) -> None:
        """Go on where `keeper` left off, in a search if it was in one."""
        self._rung = self.keeper.restore(saved, self._parts())
        self.forecast.go_on(saved.facts["cores"], self.keeper.spent())

    def _parts(self) -> list[object]:
        return [self, self.judge, self.beams, self.forecast, self.questioner.two_ends]

    def step(self) -> bool:
        """Price the next rung, look for a better plan before searching it, or search it. False if no rung is left."""
        rung = self._waiting_rung()
        if not self._open():
            return False
        self.keeper.rung, self.keeper.parts = rung, self._parts()
        self.keeper.save_if_due()
        if not self._begun:
            self._first_plan_and_bound()
        elif not self.keeper.has_search(rung) and (self.beams.stage < self._first_stages() or self._beams_pay(rung)):
            self.beams.run_stage(self.keeper.save)  # so that a stage longer than each solve is not begun for ever
        elif not self._priced_early:
            self._priced_early = True
            if len(self.questioner.graph.node) > self.tuning.early_from:
                self._price_early()
        elif rung:
            self._rung = None
            if self.keeper.has_search(rung) or not self._overtaken(rung):
                self._search(rung)
        else:
            self._rung, self._least_then = self._next_rung(), self._least()
        return True

    def poised(self) -> bool:
        rung = self._waiting_rung()
        return bool(rung and self.forecast.effort(rung.slack) <= self.forecast.affordable())

    def _first_stages(self) -> int:
        """Where even a window has too many labels, pricing is so slow that it should wait for a better plan."""
        last = self.questioner.last.get(False)
        return 2 if last and last.unit else 1

    def _waiting_rung(self) -> PricedQuestion | None:
        """The rung that has been priced, unless a better plan, a bound or another order has overtaken it."""
        rung = self._rung
        if rung and self.keeper.has_search(rung) and self._least() <= rung.threshold <= self.judge.top():
            return rung
        if rung and rung.graph is self.questioner.graph and self._least() == self._least_then:
            return rung if not rung.refuted and rung.threshold <= max(self.judge.top(), self._least()) else None
        return None

    def _first_plan_and_bound(self) -> None:
        self._begun, incumbent = True, self.incumbent
        self._take_flow()
        if not incumbent.certified:
            self.judge.follow_flow()
            self._take_flow()
            self.forecast = Forecast(self.questioner)

    def _take_flow(self) -> None:
        flow = self.questioner.flow
        if flow.bound < self.questioner.ceiling:
            self.incumbent.prove(flow.bound, lambda: flow_evidence(self.incumbent.network, self.questioner.graph, flow))
        if self.incumbent.network.allows(flow.plan):
            self.incumbent.offer(flow.plan)

    def _price_early(self) -> None:
        """A bound at about the lowest threshold that prices refute with no search."""
        for slack, margin in ((-1.0, 0.5), (-0.3, 0.0)):
            if (threshold := self.forecast.threshold(slack)) < self.judge.top() - 0.3 * self.forecast.per_ward:
                self._price(self.judge.worth_asking(threshold), 0.01, margin)

    def _beams_pay(self, rung: PricedQuestion | None) -> bool:
        """Before a long search, and in place of one that cannot end in time.

        They come before pricing too: once searches are long, or while each stage gains and the way is long.
        """
        tuning, forecast, affordable = self.tuning, self.forecast, self.forecast.affordable()
        certifying = forecast.effort(forecast.slack(self._least()))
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

    def _next_rung(self) -> PricedQuestion:
        """The certifying question if that is in reach. Otherwise up to three are priced, to get near the aim."""
        tuning, forecast, least = self.tuning, self.forecast, self._least()
        reach = max(tuning.quick, 4 * tuning.rung_growth * forecast.last_effort)
        reach = min(reach, 0.9 * forecast.affordable(), 0.9 * forecast.fitting())
        aim, long = forecast.slack_for(forecast.next_effort()), forecast.last_effort > tuning.quick
        asked: list[PricedQuestion] = []
        for doubt in (tuning.doubt if long else 1, 1, 1):
            certifying = forecast.effort(forecast.slack(least)) <= doubt * reach
            highest = self.judge.top() - 0.05 * max(forecast.per_ward, self.judge.top() - least)
            threshold = least if certifying else self.judge.worth_asking(min(forecast.threshold(aim), highest))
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
            incumbent.prove(threshold, lambda: question_evidence(incumbent.network, question))
        self.forecast.note_pricing(question, clock.now() - began)
        log.debug("priced %.4f: slack %.2f", threshold, question.slack)
        return question

    def _overtaken(self, rung: PricedQuestion) -> bool:
        """A search is dearest when it ends with a plan, so a beam over all the rung's labels looks for one first."""
        width = self.tuning.probe_share * self.forecast.effort(rung.slack) / len(rung.graph.node)
        if rung.threshold > self._least() or width < self.tuning.probe_widths[0]:
            return False
        if moved := self.judge.take(rung.beam(int(min(width, self.tuning.probe_widths[1])), extra=1), decisive=False):
            self.beams.follow_up()
        return moved

    def _search(self, question: PricedQuestion) -> None:
        """Search in full. One that takes far more than was foreseen is dropped, for a bound that is surer to come."""
        began, incumbent, forecast = clock.now(), self.incumbent, self.forecast
        try:
            plans = question.settle(forecast.most_effort(question.slack), incumbent.wants_proof, self.keeper)
        except Overrun:
            self.keeper.end_search()
            log.debug("dropped a search of %d states", question.effort)
            forecast.note_overrun(question)
            self._price_early()
            return
        except MemoryError:
            self.keeper.end_search()
            if forecast.note_overflow(question.slack):
                return
            raise
        forecast.note_search(question, clock.now() - began + self.keeper.earlier_seconds)
        log.debug("searched %d states, and found %d plans", question.effort, len(plans))
        if question.refuted:
            incumbent.prove(question.threshold, lambda: question_evidence(incumbent.network, question))
        elif self.judge.take(plans, decisive=True):
            self.beams.follow_up()
        else:  # the plans reach it only as rounded, or in an order that could not be mended
            self.judge.floor = max(self.judge.floor, question.threshold)
        self.keeper.end_search()

    def _open(self) -> bool:
        """Where no certificate can come, the climb ends once the bound is near the floor."""
        top, floor = self.judge.top(), self.judge.floor
        near = floor >= self.incumbent.least_better() and top - floor < max(0.1 * self.forecast.per_ward, 1e-4 * top)
        return not self.incumbent.certified and not near and floor < self.questioner.ceiling

    def _least(self) -> float:
        """The lowest threshold to ask about: the one that certifies, or else halfway from the floor to the bound."""
        judge = self.judge
        return judge.worth_asking(
            (judge.floor + judge.top()) / 2 if judge.floor >= self.incumbent.least_better() else 0
        )
