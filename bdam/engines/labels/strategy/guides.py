"""The choices inside a search: when to sift, when to fit new prices, and how to divide the work between its ends."""

import logging
import math
from collections.abc import Callable

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.frontier import LABELS
from bdam.engines.labels.core.layer import Layer
from bdam.engines.labels.core.prices import TICKS, Guess
from bdam.engines.labels.core.search import MOST_LOSS, FrontierSearch
from bdam.engines.labels.pricing.relaxation import Relaxation
from bdam.engines.labels.strategy.clusters import aimed
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.scoring.network import Interdiction

log = logging.getLogger(__name__)


class Overrun(Exception):
    """A search has taken more effort than it was allowed."""


class Whole:
    """Guides a search that keeps every state. It gives up if it passes `width` states before the node `until`."""

    def __init__(
        self,
        search: FrontierSearch,
        relaxation: Relaxation,
        tuning: Tuning,
        width: float = math.inf,
        until: int = 0,
        most_effort: float = math.inf,
    ) -> None:
        self.search, self.tuning, self.width, self.until = search, tuning, width, until
        self.most_effort, self.widest, self.widest_at = most_effort, 0, 0
        self._known, self._fitted_at, self._unsifted = [relaxation], 0, 0

    def more_prices(self, node: int, layer: Layer, limit: Ints) -> tuple[list[Guess], int] | None:
        search, tuning, stride = self.search, self.tuning, self.search.frontier.width - LABELS
        if not tuning.clusters or (node - self._fitted_at) * (3 if len(layer) > tuning.huge else 1) < stride:
            return None
        stop, start = self._end_of_refit(node, stride), search.model.start
        if (worth := len(layer) / (tuning.states_a_label * (start[stop] - start[node] + 2000))) <= 0.3:
            return None
        sample = layer.chosen[:: 1 + len(layer) // tuning.sample]
        known = [self._known[0] if self._fitted_at else self._known[0].copy(), *self._known[1 : len(limit)]]
        for each in known if stop < len(search.model.node) else []:
            each.pin(search.prices, stop)
        excess = (layer.rows.loss[sample] - limit) / TICKS
        fresh = aimed(search, node, stop, known, layer.rows.states[sample], excess, worth, tuning)
        self._known, self._fitted_at = [known[0], *fresh], node
        return search.team.map(lambda each: each.guess_within(search.prices, node, stop), fresh), stop

    def sifter(self, node: int, layer: Layer) -> Callable[[], None] | None:
        """A large layer is sifted only now and then, unless it is too wide or has taken a third of the memory."""
        if self.search.effort > self.most_effort:
            raise Overrun
        may_wait = self.tuning.sift_always < len(layer) <= (self.width if node < self.until else math.inf)
        may_wait = may_wait and 2 * layer.bytes_used() < layer.team.limits.free_memory()
        self._unsifted = (self._unsifted + 1) % self.tuning.sift_every if may_wait else 0
        return None if self._unsifted else layer.drop_dominated if self.tuning.dominance else layer.merge_equal

    def cut(self, node: int, layer: Layer, limit: Ints) -> Ints | None:
        self.widest, self.widest_at = max((self.widest, self.widest_at), (len(layer), node))
        return layer.chosen[:0] if len(layer) > self.width and node < self.until else None

    def _end_of_refit(self, node: int, stride: int) -> int:
        """New prices see more the further they reach, but forfeit the reserve of the nodes that they change."""
        tuning, reserve, count = self.tuning, self.search.reserve, len(self.search.model.node)
        nearest, furthest = (min(count, node + frontiers * stride) for frontiers in tuning.reach)
        if reserve[nearest] < tuning.least_reserve * TICKS:
            return count
        return min(int(np.flatnonzero(reserve >= reserve[nearest] - tuning.forfeit * TICKS)[-1]), furthest)


class Beam(Whole):
    """Keeps the `width` states that have most room under their tightest set of prices."""

    def cut(self, node: int, layer: Layer, limit: Ints) -> Ints | None:
        if len(layer) <= self.width:
            return None
        excess, kept = (layer.rows.loss[layer.chosen] - limit).max(axis=1), int(self.width)
        return layer.chosen[np.sort(np.argpartition(excess, kept)[:kept])]


class TwoEnds:
    """A wider search from the target proves a larger reserve, and so narrows the search from the source.

    The time is least when the two take about the same effort, so each search says how wide the next should look back.
    """

    def __init__(self, tuning: Tuning) -> None:
        self.tuning, self._slack, self._best = tuning, 0.0, 0.0

    def settle(self, search: FrontierSearch, relaxation: Relaxation, most_effort: float) -> list[Interdiction]:
        """Search in full. An attempt that grows too wide from the source is dropped for a wider look back."""
        tuning, slack = self.tuning, search.allowance / TICKS
        most = search.team.limits.free_memory() / tuning.bytes_a_state
        back = min(self._best * tuning.growth_a_ward ** min(slack - self._slack, 3), most)
        back = back if tuning.overrun * back > tuning.first_width else 0
        can_look_back = tuning.reserves and np.diff(search.model.first).max() <= tuning.most_backward_degree
        until = len(search.model.node) if can_look_back else 0  # no wider look back drops a state from here on
        while True:
            began = search.effort
            if back and until:
                until = self.look_back(search, relaxation, math.ceil(back))
            behind = search.effort - began
            width = max(tuning.first_width, tuning.overrun * back) if back < most else math.inf
            guide = Whole(search, relaxation, tuning, width, until, most_effort)
            plans = search.forward(guide)
            log.debug("%d states from the target; %d from the source at node %d", back, guide.widest, guide.widest_at)
            if plans or search.question.refuted:
                break
            back = min(tuning.growth * width / tuning.overrun, most)
        ahead = (search.effort - began - behind) * (1 if guide.widest_at < until else tuning.idle_share)
        self._slack, self._best = slack, back * math.sqrt(ahead / max(1, behind))
        return plans

    def look_back(self, search: FrontierSearch, relaxation: Relaxation, width: int) -> int:
        """Returns the node before which a wider look might drop more states.

        States above the last cap are wasted, so narrower searches first say about where that will be.
        """
        tuning, widths, cap = self.tuning, [width], MOST_LOSS
        guess = relaxation.guess(2 * tuning.balancing, tuning.pivot)
        while widths[-1] > tuning.pilot_from:
            widths.append(widths[-1] // tuning.pilot_ratio)
        for each in reversed(widths):
            guide = Whole(search, relaxation, tuning, each, len(search.model.node))
            cap = search.look_back(guess, each, cap + int(tuning.pilot_gain * TICKS), guide)
        capped = np.count_nonzero(search.reserve >= cap) if cap <= search.allowance else 0
        return int(np.searchsorted(search.frontier.furthest + 1, capped))
