"""Which thresholds to ask about. A bound comes only from the flow, or from a refuted question with no window."""

import logging
import math
import time

from bdam.engines.incumbent import MARGIN, Incumbent
from bdam.engines.labels.hunt import Hunt
from bdam.engines.labels.proof import proof_document
from bdam.engines.labels.question import Asker, Question

FLOW_EXCESS = 4.0  # wards by which the label LP usually beats the flow, where there are many
QUICK = 3e7  # states: a search that is expected to take no more is simply run
FIRST_RUNG, RUNG_GROWTH = 4e6, 12  # in states
FINAL_SHARE = 0.65  # of the time that is left, for the last rung: one that overruns proves nothing
LEAP = 30  # times the effort of the rung before: the last may be predicted from that far
MISS = 0.15  # wards by which a rung's slack may be off its aim
HUNT_SHARE = 0.2  # of a search's states, that the hunt may have taken in all before it
DOUBT = 8  # times: how far off a long search's effort may be, when its slack is only a guess
RETREAT = 0.4  # wards of slack, from a search that ran out of memory to the next
HALVINGS, PROOF_STEPS = 3, 6
LARGE = 300  # nodes: from here on, the first rung takes long enough to want a bound before it

log = logging.getLogger(__name__)


class Climb:
    """Raises the incumbent's value and lowers its bound until they meet.

    A whole search grows five- to thirtyfold with each ward of slack, so the thresholds come down in rungs, and each
    rung's effort predicts the next. Efforts count states, so the clock matters only when the time runs short.
    """

    def __init__(self, asker: Asker, incumbent: Incumbent) -> None:
        self.asker, self.incumbent, self.flow, graph = asker, incumbent, asker.flow, asker.graph
        self.shortest = float(graph.length[graph.length > 0].min(initial=asker.ceiling))
        self.hunt = Hunt(asker, incumbent, self._least)
        self.priced = (self.flow.bound, -min(FLOW_EXCESS, 0.15 * graph.ward_limit))  # a threshold, and its slack
        self.searched = (0.0, 50.0 * len(graph.node))  # a slack, and the effort that it took
        self.digits = asker.digits_a_ward  # by which a ward of slack lengthens a search
        self.speed = 2.5e6 * asker.team.size  # states a second
        self.pricing = 0.0  # the seconds that the last question took to price
        self.room = math.inf  # the effort of the largest search that is expected to fit in memory
        self.overflow = math.inf  # the least slack at which one did not

    def run(self) -> float | None:
        """None once the incumbent is certified. Otherwise a *spoilt* threshold, which this climb cannot settle.

        A plan reaches that one on the forward arcs, as rounded, and falls short on the whole network.
        """
        if self.flow.bound < self.asker.ceiling:
            self._prove(self.flow.bound)
        if self.incumbent.network.allows(self.flow.plan):
            self.incumbent.offer(self.flow.plan)
        self.hunt.run_stage()
        if self.incumbent.wants_prices:
            self._price_for_proof()
        elif not self.incumbent.certified and len(self.asker.graph.node) > LARGE:
            self._price_alone()
        while not self.incumbent.certified:
            while self.searched[1] > QUICK and self._worth_hunting(self._next_effort()):
                self.hunt.run_stage()
            if self.incumbent.certified or (question := self._rung()).slack < 0:
                continue
            value = self.incumbent.value
            while self._worth_hunting(self._effort(question.slack)) and self.incumbent.value == value:
                self.hunt.run_stage()
            if self.incumbent.value > value:
                continue
            try:
                if not self._settle(question):
                    return question.threshold
            except MemoryError:
                if not self.searched[0] + RETREAT < question.slack < self.overflow - RETREAT / 2:
                    raise
                self.overflow = question.slack
            if self.incumbent.value > value:
                self.hunt.follow_up()
        return None

    def tighten(self, spoilt: float) -> None:
        """Bring the bound near a spoilt threshold, by halving the distance."""
        for _ in range(HALVINGS):
            if not self.incumbent.certified and spoilt < self._top():
                question = self._price((spoilt + self._top()) / 2)
                spoilt = spoilt if self._settle(question) else question.threshold

    def _price_alone(self) -> None:
        """An early bound, at about the lowest threshold that prices refute with no search."""
        for aim in (-1.0, -0.3):
            if (threshold := self._threshold(aim)) < self._top() - 0.3 * self.flow.per_ward:
                self._price(max(threshold, self._least()), tolerance=0.01, margin=0.5 * (aim < -0.5))

    def _price_for_proof(self) -> None:
        """Close in on the lowest threshold that prices refute with no search."""
        low, high = self._least(), self.flow.bound + self.flow.per_ward
        for _ in range(PROOF_STEPS):
            guess = min(max(self._threshold(-0.05), low + 0.1 * (high - low)), high - 0.1 * (high - low))
            question = self._price(guess, tolerance=0.005, margin=0.3)
            low, high = (low, guess) if question.slack < 0 else (guess, high)

    def _rung(self) -> Question:
        """The next question, priced. If its slack is well off the aim, another threshold is tried."""
        reach = min(max(QUICK, 4 * RUNG_GROWTH * self.searched[1]), 0.9 * min(self._affordable(), self._fitting()))
        aim, long = self._slack_for(self._next_effort()), self.searched[1] > QUICK
        asked: list[Question] = []
        for doubt in (DOUBT if long else 1, 1, 1):
            last = self._effort(self._slack(self._least())) <= doubt * reach
            highest = self._top() - 0.05 * max(self.flow.per_ward, self._top() - self._least())
            threshold = self._least() if last else max(self._least(), min(self._threshold(aim), highest))
            if any(threshold <= each.threshold for each in asked if each.slack > aim):
                break
            asked.append(question := self._price(threshold))
            if last and self._effort(question.slack) <= reach:
                return question
            timid = long and threshold > self._least() and question.slack < aim - MISS
            if question.slack <= aim + MISS and not timid:
                break
        return min(asked, key=lambda each: (max(each.slack, aim + MISS), each.threshold))

    def _next_effort(self) -> float:
        """The last rung takes most of the time that is left, and the one before it leaves room for that."""
        most = min(FINAL_SHARE * (self._affordable() - self.pricing * self.speed), self._fitting())
        last = self.searched[1]
        return most if most <= LEAP * last else min(most, max(FIRST_RUNG, min(RUNG_GROWTH * last, most / RUNG_GROWTH)))

    def _affordable(self) -> float:
        return self.asker.team.limits.remaining() * self.speed

    def _fitting(self) -> float:
        return min(self.room, self._effort(self.overflow - RETREAT))

    def _worth_hunting(self, effort: float) -> bool:
        """Before a long search, and in place of one that cannot end in time."""
        affordable = self._affordable()
        hopeless = effort > max(QUICK, 1.5 * affordable) and self.hunt.next_effort() < affordable
        ahead = min(self._effort(self._slack(self._least())), 3 * max(effort, FIRST_RUNG), max(QUICK, 0.6 * affordable))
        return not self.incumbent.certified and (hopeless or self.hunt.next_effort() < HUNT_SHARE * ahead)

    def _price(self, threshold: float, tolerance: float = 0.012, margin: float = 0.0) -> Question:
        began, question = time.monotonic(), self.asker.pose(threshold)
        question.price(tolerance, margin)
        if self._effort(question.slack) > FIRST_RUNG:
            question.price_further(0.3 * tolerance)
        if question.slack < 0:
            self._prove(threshold)
        self._keep_prices(question)
        self.priced, self.pricing = (threshold, max(question.slack, -FLOW_EXCESS)), time.monotonic() - began
        log.debug("priced %.4f: slack %.2f", threshold, question.slack)
        return question

    def _keep_prices(self, question: Question) -> None:
        incumbent = self.incumbent
        lower = not incumbent.prices or question.threshold < incumbent.prices["threshold"]
        if incumbent.wants_prices and question.slack < 0 and lower:
            incumbent.prices = proof_document(incumbent.network.instance, question) or incumbent.prices

    def _settle(self, question: Question) -> bool:
        """Search in full, and say whether that moved the value or the bound."""
        began, value = time.monotonic(), self.incumbent.value
        answer = question.settle()
        if answer.refuted:
            self._prove(question.threshold)
        for plan in filter(self.incumbent.network.allows, answer.plans):
            self.incumbent.offer(plan)
        if self.searched[1] > FIRST_RUNG / 4 and question.slack > self.searched[0] + 0.4 and answer.refuted:
            seen = math.log10(max(answer.effort, 1) / self.searched[1]) / (question.slack - self.searched[0])
            self.digits = min(max(seen, 0.55 * self.asker.digits_a_ward), self.asker.digits_a_ward)
        if question.slack > 0:
            self.searched = (question.slack, max(answer.effort, 1))
        if answer.effort > FIRST_RUNG / 4:
            self.speed = answer.effort / (time.monotonic() - began)
            self.room = answer.effort * self.asker.team.limits.free_memory() / answer.memory
        log.debug(
            "searched %d states: bound %.4f, best %.4f", answer.effort, self.incumbent.bound, self.incumbent.value
        )
        return answer.refuted or self.incumbent.value > value

    def _prove(self, bound: float) -> None:
        """Any H below the shortest positive length is 0."""
        self.incumbent.prove(bound if bound >= self.shortest else 0.0)

    def _least(self) -> float:
        """The least threshold that would be an improvement."""
        return max(self.incumbent.value * (1 + MARGIN), self.shortest / 2)

    def _top(self) -> float:
        return min(self.incumbent.bound, self.asker.ceiling)

    def _slack(self, threshold: float) -> float:
        return self.priced[1] + (self.priced[0] - threshold) / self.flow.per_ward

    def _threshold(self, slack: float) -> float:
        return self.priced[0] + (self.priced[1] - slack) * self.flow.per_ward

    def _effort(self, slack: float) -> float:
        return self.searched[1] * 10 ** min(30, self.digits * (slack - self.searched[0]))

    def _slack_for(self, effort: float) -> float:
        return self.searched[0] + math.log10(max(effort, 1) / self.searched[1]) / self.digits
