"""The choices inside a search: when to sift, when to fit new prices, and when to go on in pieces."""

import math
from collections.abc import Callable

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.frontier import BUDGET, LABELS
from bdam.engines.labels.core.guide import LiveStates
from bdam.engines.labels.core.layer import Sift
from bdam.engines.labels.core.prices import TICKS, Guess
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.pricing.relaxation import Relaxation
from bdam.engines.labels.strategy.clusters import aimed
from bdam.engines.labels.strategy.tuning import Tuning


class Overrun(Exception):
    """A search has taken more effort than it was allowed."""


class Whole:
    """Guides a search that keeps every state. It gives up if it passes `width` states before the node `until`.

    Before each stretch, `watch` is told what share of the nodes is decided.
    """

    def __init__(
        self,
        search: FrontierSearch,
        relaxation: Relaxation,
        tuning: Tuning,
        width: float = math.inf,
        until: int = 0,
        most_effort: float = math.inf,
        watch: Callable[[float], None] = lambda done: None,
    ) -> None:
        self.search, self.tuning, self.width, self.until = search, tuning, width, until
        self.most_effort, self.widest, self.widest_at = most_effort, 0, 0
        self._known, self._fitted_at, self._unsifted, self._watch = [relaxation], 0, 0, watch
        self._rule = Sift.DOMINATED if tuning.dominance else Sift.EQUAL

    def more_prices(self, node: int, live: LiveStates, limit: Ints) -> tuple[list[Guess], int] | None:
        search, tuning, stride = self.search, self.tuning, self.search.frontier.width - LABELS
        if not tuning.clusters or (node - self._fitted_at) * (3 if len(live) > tuning.huge else 1) < stride:
            return None
        stop, start = self._end_of_refit(node, stride), search.model.start
        if (worth := len(live) / (tuning.states_a_label * (start[stop] - start[node] + 2000))) <= 0.3:
            return None
        states, loss = live.sample(tuning.sample)
        known = [self._known[0] if self._fitted_at else self._known[0].copy(), *self._known[1 : len(limit)]]
        for each in known if stop < len(search.model.node) else []:
            each.pin(search.prices, stop)
        excess = (loss - limit)[:, : len(known)] / TICKS  # a restored search has sets that this guide did not fit
        fresh = aimed(search, node, stop, known, np.ascontiguousarray(states), excess, worth, tuning)
        self._known, self._fitted_at = [known[0], *fresh], node
        return search.team.map(lambda each: each.guess_within(search.prices, node, stop), fresh), stop

    def sift(self, node: int, count: int, memory: int) -> Sift:
        """A large layer is sifted only now and then, unless it is too wide or has taken a third of the memory."""
        if self.search.effort > self.most_effort:
            raise Overrun
        may_wait = self.tuning.sift_always < count <= (self.width if node < self.until else math.inf)
        may_wait = may_wait and 2 * memory < self.search.team.limits.free_memory()
        self._unsifted = (self._unsifted + 1) % self.tuning.sift_every if may_wait else 0
        return Sift.NONE if self._unsifted else self._rule

    def cut(self, node: int, live: LiveStates, limit: Ints) -> Ints | None:
        return np.zeros(0, int) if self._too_wide(node, len(live)) else None

    def spreads(self, node: int, count: int) -> bool:
        return count > self.tuning.widest_whole

    def next_stretch(self, node: int, count: int, *, forward: bool) -> tuple[list[Sift], int]:
        """A stretch ends with a sift, so that little has to be moved. There are a few pieces for each core."""
        search, tuning, every = self.search, self.tuning, self.tuning.sift_every
        if search.effort > self.most_effort:
            raise Overrun
        if forward and self._too_wide(node - 1, count):
            return [], 0
        self._watch(node / len(search.model.node) if forward else 1 - (node + 1) / len(search.model.node))
        rounds = max(1, round(tuning.stretch * (search.frontier.width - LABELS) / every)) if forward else 1
        sifts = [Sift.NONE if count > tuning.sift_always else self._rule] * (every - 1)
        size = np.clip(count / (tuning.pieces_a_core * search.team.executor.cores), *tuning.piece)
        return [*sifts, self._rule] * rounds, int(max(size, count / tuning.most_pieces))

    def _too_wide(self, node: int, count: int) -> bool:
        self.widest, self.widest_at = max((self.widest, self.widest_at), (count, node))
        return count > self.width and node < self.until

    def _end_of_refit(self, node: int, stride: int) -> int:
        """New prices see more the further they reach, but forfeit the reserve of the nodes that they change."""
        tuning, reserve, count = self.tuning, self.search.reserve, len(self.search.model.node)
        nearest, furthest = (min(count, node + frontiers * stride) for frontiers in tuning.reach)
        if reserve[nearest] < tuning.least_reserve * TICKS:
            return count
        return min(int(np.flatnonzero(reserve >= reserve[nearest] - tuning.forfeit * TICKS)[-1]), furthest)


class Beam(Whole):
    """Keeps the `width` states that have most room under their tightest set of prices.

    One rate makes all ways of spreading the edge budget look alike, and a beam that spends it early fails late. So
    a state also loses by the square of how far it has drifted from the LP's pace.
    """

    def __init__(self, search: FrontierSearch, relaxation: Relaxation, tuning: Tuning, width: float) -> None:
        super().__init__(search, relaxation, tuning, width)
        model, spent = search.model, relaxation.spending().cumsum()
        self._left = model.budget * (1 - spent / (spent[-1] or 1))
        rate = search.prices.rate if model.ward_limit else 0  # without wards, the loss is the budget
        self._leeway = tuning.leeway * model.cost_unit
        self._drift = tuning.drift * rate / (self._left + 2 * model.cost_unit)

    def cut(self, node: int, live: LiveStates, limit: Ints) -> Ints | None:
        if len(live) <= self.width:
            return None
        (states, loss), kept = live.sample(), int(self.width)
        off = abs(states[:, BUDGET] - self._left[node])
        excess = (loss - limit).max(axis=1) + self._drift[node] * np.maximum(off - self._leeway, 0) ** 2
        return np.sort(np.argpartition(excess, kept)[:kept])

    def spreads(self, node: int, count: int) -> bool:
        return False


class Via(Whole):
    """Finds the plan of a state that was left of pieces. At each of the `waypoints` it keeps one that is as good."""

    waypoints: dict[int, Ints]

    def cut(self, node: int, live: LiveStates, limit: Ints) -> Ints | None:
        if node + 1 not in self.waypoints:
            return None
        return np.flatnonzero((live.sample()[0] >= self.waypoints[node + 1]).all(axis=1))[:1]

    def spreads(self, node: int, count: int) -> bool:
        return node > max(self.waypoints) and super().spreads(node, count)
