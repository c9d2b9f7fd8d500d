"""Finding good plans: beams over only the labels near the last plan's. Nothing here touches a bound."""

import logging
from collections.abc import Callable

import numpy as np

from bdam.compiled import Floats
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.question import Asker
from bdam.scoring.network import Interdiction

# Each stage: the window's radius in typical arcs, the beam's width, and the rounds that may pass with no better plan.
STAGES = ((0.45, 200, 2), (0.7, 1000, 3), (0.55, 4000, 4), (0.9, 8000, 3), (0.65, 30_000, 4), (1.2, 30_000, 3))
FIRST_GUESS = 0.13  # of the ward limit: the wards that the flow's bound is usually worth too many
WIDENING = 1.25  # of a window that held no plan
LATE_COST = 4.0  # of a state in a beam past the last stage, counted in those of a whole search
ROUNDS = 40  # of one stage, at most

log = logging.getLogger(__name__)


class Hunt:
    """A beam may use too many wards. How many it uses says where to ask next, and its plan is the next centre."""

    def __init__(self, asker: Asker, incumbent: Incumbent, least: Callable[[], float]) -> None:
        self.asker, self.incumbent, self.least = asker, incumbent, least
        self.stage, self._effort = 0, 0.0
        self._arc = float(np.average(asker.graph.length[:, 0, 0], weights=asker.flow.amount + 1e-12))

    def next_effort(self) -> float:
        """About how many states the next stage and all before it take. Past the last, the widths go on growing."""
        _, width, patience = self._settings()
        pace = LATE_COST if self.stage >= len(STAGES) else 1.5
        return self._effort + pace * width * patience * len(self.asker.graph.node)

    def run_stage(self) -> None:
        flow, settings = self.asker.flow, self._settings()
        self.stage, self._effort = self.stage + 1, self.next_effort()
        if self.stage == 1:
            self._walk(None, flow.bound - FIRST_GUESS * self.asker.graph.ward_limit * flow.per_ward, *settings)
        else:
            self._walk(self.incumbent.best, self.least(), *settings)

    def follow_up(self) -> None:
        """A plan that came from elsewhere often has a better one nearby."""
        self._walk(self.incumbent.best, self.least(), *STAGES[min(self.stage, 2) - 1])

    def _walk(self, centre: Interdiction | None, threshold: float, radius: float, width: int, patience: int) -> None:
        flow, limit, failures = self.asker.flow, self.asker.graph.ward_limit, 0
        for _ in range(ROUNDS):
            if failures == patience or self.incumbent.certified:
                return
            threshold, before = (
                min(max(threshold, self.least()), flow.bound, self.incumbent.bound),
                self.incumbent.value,
            )
            question = self.asker.pose(threshold, self._window(threshold, centre, radius * self._arc))
            question.price_briefly(2 + 2 * (width > 2000))
            plans = question.beam(width, extra=4 + limit // 8).plans
            for plan in filter(self.incumbent.network.allows, plans):
                self.incumbent.offer(plan)
            centre = min(plans, key=lambda plan: len(plan.wards), default=centre)
            short = len(centre.wards) - limit if centre and plans else 2
            radius *= 1 if plans else WIDENING
            settled = short <= 0 or threshold <= self.least() + flow.per_ward
            failures = 0 if self.incumbent.value > before else failures + settled
            log.debug("hunt %d at %.4f: %+d wards, best %.4f", self.stage, threshold, short, self.incumbent.value)
            threshold += (-short if short else 0.3) * flow.per_ward

    def _settings(self) -> tuple[float, int, int]:
        laps, place = divmod(self.stage - len(STAGES), 3)
        if self.stage < len(STAGES):
            return STAGES[self.stage]
        radius, width, patience = STAGES[place - 3]
        return radius, width * 2 ** (laps + 1), patience

    def _window(self, threshold: float, centre: Interdiction | None, reach: float) -> tuple[Floats, Floats]:
        """Around a plan's distances, or else around those of the flow's relaxation."""
        graph, level = self.asker.graph, self.asker.flow.level
        if centre is None:
            level = level * threshold / (level[-1] or threshold)
            return level - reach, level + reach
        before, after = graph.distances(graph.lengths_under(centre))
        return threshold - after - reach, before + reach
