"""The primal heuristic: beams over only the labels near the last plan's. Nothing here touches a bound."""

import logging
from collections.abc import Callable
from functools import cache

from bdam.engines.labels.strategy.mending import Mender
from bdam.engines.labels.strategy.questions import PricedQuestion
from bdam.scoring.network import Interdiction

log = logging.getLogger(__name__)


class Beams:
    """A beam may use too many wards. How many it uses says where to ask next, and its plan is the next centre."""

    def __init__(self, mender: Mender) -> None:
        self.mender, self.rungs, self.questions, self.incumbent = (
            mender,
            mender.rungs,
            mender.questions,
            mender.incumbent,
        )
        self.tuning = mender.tuning
        self.stage, self._effort = 0, 0.0
        self.fruitless = 0  # stages since the last that found a better plan

    def next_effort(self) -> float:
        """About how many states the next stage and all before it take. Past the last, the widths go on growing."""
        states = self._settings()[1] * self.tuning.patience * len(self.questions.graph.node)
        return self._effort + self.tuning.beam_cost * states

    def run_stage(self, begun: Callable[[], None]) -> None:
        """`begun` is told once the stage counts as taken, so that one longer than each solve is not begun for ever."""
        flow, settings, before = self.questions.flow, self._settings(), self.incumbent.value
        self.stage, self._effort, self.fruitless = self.stage + 1, self.next_effort(), self.fruitless + 1
        begun()
        if self.stage == 1:
            excess = self.tuning.first_guess * self.questions.graph.size
            self._walk(None, flow.bound - excess * flow.per_ward, *settings)
        else:
            self._walk(self.incumbent.best, 0.0, *settings)
        self.fruitless *= self.incumbent.value <= before

    def follow_up(self) -> None:
        """A plan that came from elsewhere often has a better one nearby."""
        self._walk(self.incumbent.best, 0.0, *self.tuning.stages[min(self.stage, 2) - 1])

    def _walk(self, centre: Interdiction | None, threshold: float, radius: float, width: int) -> None:
        questions, incumbent, failures = self.questions, self.incumbent, 0
        for _ in range(self.tuning.beam_rounds):
            if failures >= self.tuning.patience or incumbent.certified:
                return
            flow, graph = questions.flow, questions.graph
            threshold = self.rungs.worth_asking(min(threshold, flow.bound))
            question = questions.pose(threshold, questions.window_around(centre, threshold, radius))
            question.price_briefly(2 + 2 * (width > 2000))
            plans, tries = self._plans(question, width, extra := 4 + int(graph.size) // 8)
            moved = self.mender.take(plans, decisive=False)
            roomy = not plans and question.relaxation and question.relaxation.bound() < graph.ward_limit
            centre = min(plans, key=graph.excess, default=centre)
            short = graph.excess(centre) if centre and plans else extra / 2 if roomy else 2
            if centre and questions.graph.length_under(centre) < graph.length_under(centre) - questions.typical_arc / 2:
                centre = None  # the new order has shown it to be far from good
            radius *= 1 if plans or roomy else self.tuning.widening
            settled = short <= 0 or threshold <= self.rungs.least() + flow.per_ward
            failures = 0 if moved else failures + settled * tries
            log.debug("beam %d at %.4f: %+.1f wards, best %.4f", self.stage, threshold, short, incumbent.value)
            threshold += (-short if short else 0.3) * flow.per_ward

    def _plans(self, question: PricedQuestion, width: int, extra: int) -> tuple[list[Interdiction], int]:
        """From the source and, if that brings no better plan, from the target. Returns how many beams that took.

        Where one is too narrow to keep the team busy they run side by side, with the same outcome.
        """
        beam, team = cache(lambda forward: question.beam(width, extra, forward=forward)), self.questions.team
        both = question.looks_back() and not question.unit and question.threshold <= self.rungs.least() * (1 + 1e-4)
        if both and team.size > 1 and width < 2 * team.size * self.tuning.piece[0]:
            team.map(beam, [True, False])
        if both and not any(map(question.graph.affords, beam(True))):
            return beam(True) + beam(False), 2
        return beam(True), 1

    def _settings(self) -> tuple[float, int]:
        stages = self.tuning.stages
        if self.stage < len(stages):
            return stages[self.stage]
        laps, place = divmod(self.stage - len(stages), 3)
        radius, width = stages[place - 3]
        return radius, width * 2 ** (laps + 1)
