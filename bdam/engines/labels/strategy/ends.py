"""A whole search: how its work is divided between the end at the target and the end at the source."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bdam.engines.labels.core.prices import TICKS
from bdam.engines.labels.core.search import MOST_LOSS, FrontierSearch
from bdam.engines.labels.pricing.relaxation import Relaxation
from bdam.engines.labels.strategy.guides import Via, Whole
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.engines.shelf import capacity
from bdam.scoring.network import Interdiction

log = logging.getLogger(__name__)


@dataclass
class Attempt:
    """It keeps `back` states from the target. No wider look back would drop a state from the node `until` on."""

    back: float
    until: int
    began: int = 0  # the search's effort at its start
    looking: int = 0  # the width of the look back that is under way, which may be a pilot
    behind: int | None = None  # the effort from the target, once that end is done


class Saves:
    """Is told when a search can be recorded, and may have a record from an earlier solve. This one keeps nothing."""

    def resumed(self, search: FrontierSearch) -> Attempt | None:
        return None

    def watch(self, search: FrontierSearch, attempt: Attempt, done: float | None) -> None:
        """In pieces, that share of the search is `done`."""


class TwoEnds:
    """A wider search from the target proves a larger reserve, and so narrows the search from the source.

    The time is least when the two take about the same effort, so each search says how wide the next should look back.
    """

    def __init__(self, tuning: Tuning) -> None:
        self.tuning, self._slack, self._best = tuning, 0.0, 0.0

    def settle(
        self, search: FrontierSearch, relaxation: Relaxation, most_effort: float, saves: Saves
    ) -> list[Interdiction]:
        """Search in full. An attempt that grows too wide from the source is dropped for a wider look back."""
        tuning, slack, limits = self.tuning, search.allowance / TICKS, search.team.limits
        most = (limits.free_memory() if search.exact else capacity(limits)) / tuning.bytes_a_state
        attempt = saves.resumed(search) or self._first_attempt(search, most)

        def watch(done: float) -> None:
            saves.watch(
                search, attempt, done / 2 if attempt.behind is None else (1 + done) / 2 if attempt.behind else done
            )

        while True:
            if attempt.behind is None:
                if attempt.back and attempt.until:
                    self._look_back(search, relaxation, attempt, watch)
                attempt.behind = search.effort - attempt.began
                saves.watch(search, attempt, None)
            width = max(tuning.first_width, tuning.overrun * attempt.back) if attempt.back < most else math.inf
            plans = search.forward(guide := Whole(search, relaxation, tuning, width, attempt.until, most_effort, watch))
            log.debug("%d from the target; %d from the source at node %d", attempt.back, guide.widest, guide.widest_at)
            if plans or search.waypoint or search.question.refuted or search.layers is not None:
                break
            attempt = Attempt(min(tuning.growth * width / tuning.overrun, most), attempt.until, search.effort)
        ahead = search.effort - attempt.began - attempt.behind
        share = 1 if guide.widest_at < attempt.until else tuning.idle_share
        self._slack, self._best = slack, attempt.back * math.sqrt(share * ahead / max(1, attempt.behind))
        return plans or self._plans_of_pieces(search, relaxation)

    def _first_attempt(self, search: FrontierSearch, most: float) -> Attempt:
        tuning = self.tuning
        back = min(self._best * tuning.growth_a_ward ** min(search.allowance / TICKS - self._slack, 3), most)
        can_look_back = tuning.reserves and np.diff(search.model.first).max() <= tuning.most_backward_degree
        return Attempt(
            back if tuning.overrun * back > tuning.first_width else 0, len(search.model.node) * int(can_look_back)
        )

    def _look_back(
        self, search: FrontierSearch, relaxation: Relaxation, attempt: Attempt, watch: Callable[[float], None]
    ) -> None:
        """States above the last cap are wasted, so narrower searches first say about where that will be."""
        tuning, widths, cap = self.tuning, [math.ceil(attempt.back)], MOST_LOSS
        guess = relaxation.guess(2 * tuning.balancing, tuning.pivot)
        while widths[-1] > max(tuning.pilot_from, attempt.looking):
            widths.append(widths[-1] // tuning.pilot_ratio)
        for attempt.looking in reversed(widths):
            guide = Whole(search, relaxation, tuning, attempt.looking, len(search.model.node), watch=watch)
            cap = search.look_back(guess, attempt.looking, cap + int(tuning.pilot_gain * TICKS), guide)
        capped = np.count_nonzero(search.reserve >= cap) if cap <= search.allowance else 0
        attempt.until = int(np.searchsorted(search.frontier.furthest + 1, capped))

    def _plans_of_pieces(self, search: FrontierSearch, relaxation: Relaxation) -> list[Interdiction]:
        """Search again through the ancestor of a state that was left, which is far narrower, until one has a plan."""
        waypoints, plans, effort = {}, [], search.effort
        while search.waypoint:
            waypoints[search.waypoint[0]], guide = search.waypoint[1], Via(search, relaxation, self.tuning)
            guide.waypoints = waypoints
            plans = search.forward(guide)
        search.effort = effort
        return plans
