"""The primal heuristic: beams over only the labels near the last plan's. Nothing here touches a bound."""

import logging

from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.strategy.questions import Questioner
from bdam.scoring.network import Interdiction

log = logging.getLogger(__name__)


class Beams:
    """A beam may use too many wards. How many it uses says where to ask next, and its plan is the next centre."""

    def __init__(self, questioner: Questioner, incumbent: Incumbent) -> None:
        self.questioner, self.incumbent, self.tuning = questioner, incumbent, questioner.tuning
        self.stage, self._effort = 0, 0.0

    def next_effort(self) -> float:
        """About how many states the next stage and all before it take. Past the last, the widths go on growing."""
        _, width, patience = self._settings()
        cost = self.tuning.beam_cost[self.stage >= len(self.tuning.stages)]
        return self._effort + cost * width * patience * len(self.questioner.graph.node)

    def run_stage(self) -> None:
        flow, settings = self.questioner.flow, self._settings()
        self.stage, self._effort = self.stage + 1, self.next_effort()
        if self.stage == 1:
            excess = self.tuning.first_guess * self.questioner.graph.ward_limit
            self._walk(None, flow.bound - excess * flow.per_ward, *settings)
        else:
            self._walk(self.incumbent.best, 0.0, *settings)

    def follow_up(self) -> None:
        """A plan that came from elsewhere often has a better one nearby."""
        self._walk(self.incumbent.best, 0.0, *self.tuning.stages[min(self.stage, 2) - 1])

    def _walk(self, centre: Interdiction | None, threshold: float, radius: float, width: int, patience: int) -> None:
        questioner, incumbent, failures = self.questioner, self.incumbent, 0
        flow, limit = questioner.flow, questioner.graph.ward_limit
        for _ in range(self.tuning.beam_rounds):
            if failures == patience or incumbent.certified:
                return
            before, threshold = incumbent.value, min(threshold, flow.bound, incumbent.bound)
            threshold = max(threshold, min(incumbent.least_better(), questioner.ceiling))
            question = questioner.pose(threshold, questioner.window_around(centre, threshold, radius))
            question.price_briefly(2 + 2 * (width > 2000))
            plans = question.beam(width, extra=4 + limit // 8)
            for plan in filter(incumbent.network.allows, plans):
                incumbent.offer(plan)
            centre = min(plans, key=lambda plan: len(plan.wards), default=centre)
            short = len(centre.wards) - limit if centre and plans else 2
            radius *= 1 if plans else self.tuning.widening
            settled = short <= 0 or threshold <= incumbent.least_better() + flow.per_ward
            failures = 0 if incumbent.value > before else failures + settled
            log.debug("beam %d at %.4f: %+d wards, best %.4f", self.stage, threshold, short, incumbent.value)
            threshold += (-short if short else 0.3) * flow.per_ward

    def _settings(self) -> tuple[float, int, int]:
        stages = self.tuning.stages
        if self.stage < len(stages):
            return stages[self.stage]
        laps, place = divmod(self.stage - len(stages), 3)
        radius, width, patience = stages[place - 3]
        return radius, width * 2 ** (laps + 1), patience
