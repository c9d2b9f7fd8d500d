"""The choices inside a search: when to sift, when to fit new prices, and when to go on in pieces."""

import math
from collections.abc import Callable

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.frontier import BUDGET, LABELS
from bdam.engines.labels.core.layer import Layer
from bdam.engines.labels.core.pieces import Pieces
from bdam.engines.labels.core.prices import TICKS, Guess
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.core.stands import Ahead, Behind
from bdam.engines.labels.core.stretch import Sift
from bdam.engines.labels.pricing.relaxation import Relaxation
from bdam.engines.labels.strategy.clusters import aimed
from bdam.engines.labels.strategy.tuning import Tuning


class Overrun(Exception):
    """A search has taken more effort than it was allowed."""


class Whole:
    """Guides a search that keeps every state. It gives up if it passes `width` states before the node `until`.

    `watch` is told where the search stands before each stretch.
    """

    def __init__(
        self,
        search: FrontierSearch,
        relaxation: Relaxation,
        tuning: Tuning,
        width: float = math.inf,
        until: int = 0,
        most_effort: float = math.inf,
        watch: Callable[[Ahead | Behind], None] = lambda stand: None,
    ) -> None:
        self.search, self.tuning, self.width, self.until = search, tuning, width, until
        self.most_effort, self.widest, self.widest_at = most_effort, 0, 0
        self._known, self._fitted_at, self._unsifted, self._watch = [relaxation], 0, 0, watch

    def take_up(self, stand: Ahead) -> None:
        """Go on from the later sets of prices of a search that another guide began."""
        first = self._known[0].copy()
        self._known, self._fitted_at = [first, *map(first.at_prices, stand.guesses)], stand.start

    def more_prices(self, node: int, layer: Layer | Pieces, limit: Ints) -> tuple[list[Guess], int] | None:
        search, tuning, stride = self.search, self.tuning, self.search.frontier.width - LABELS
        if not tuning.clusters or (node - self._fitted_at) * (3 if len(layer) > tuning.huge else 1) < stride:
            return None
        stop, start = self._end_of_refit(node, stride), search.model.start
        if (worth := len(layer) / (tuning.states_a_label * (start[stop] - start[node] + 2000))) <= 0.3:
            return None
        states, loss = layer.sample(tuning.sample)
        known = [self._known[0] if self._fitted_at else self._known[0].copy(), *self._known[1 : len(limit)]]
        for each in known if stop < len(search.model.node) else []:
            each.pin(search.prices, stop)
        fresh = aimed(search, node, stop, known, np.ascontiguousarray(states), (loss - limit) / TICKS, worth, tuning)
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
        return layer.chosen[:0] if self._too_wide(node, len(layer)) else None

    def spreads(self, node: int, layer: Layer) -> bool:
        return len(layer) > self.tuning.widest_whole

    def next_stretch(self, stand: Ahead | Behind) -> tuple[list[Sift], int] | None:
        """A stretch ends with a sift, so that little has to be moved. There are a few pieces for each core."""
        tuning, count, every = self.tuning, len(stand.pieces), self.tuning.sift_every
        if self.search.effort > self.most_effort:
            raise Overrun
        if isinstance(stand, Ahead) and self._too_wide(stand.node - 1, count):
            return None
        self._watch(stand)
        stride = self.search.frontier.width - LABELS
        rounds = max(1, round(tuning.stretch * stride / every)) if isinstance(stand, Ahead) else 1
        sift = Layer.drop_dominated if tuning.dominance else Layer.merge_equal
        sifts: list[Sift] = [None if count > tuning.sift_always else sift] * (every - 1)
        size = np.clip(count / (tuning.pieces_a_core * self.search.team.executor.cores), *tuning.piece)
        return [*sifts, sift] * rounds, int(max(size, count / tuning.most_pieces))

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

    def cut(self, node: int, layer: Layer, limit: Ints) -> Ints | None:
        if len(layer) <= self.width:
            return None
        excess, kept = (layer.rows.loss[layer.chosen] - limit).max(axis=1), int(self.width)
        off = abs(layer.rows.states[layer.chosen, BUDGET] - self._left[node])
        excess = excess + self._drift[node] * np.maximum(off - self._leeway, 0) ** 2
        return layer.chosen[np.sort(np.argpartition(excess, kept)[:kept])]

    def spreads(self, node: int, layer: Layer) -> bool:
        return False


class Via(Whole):
    """Finds the plan of a state that was left of pieces. At each of the `waypoints` it keeps one that is as good."""

    waypoints: dict[int, Ints]

    def cut(self, node: int, layer: Layer, limit: Ints) -> Ints | None:
        if node + 1 not in self.waypoints:
            return None
        return layer.chosen[(layer.rows.states[layer.chosen] >= self.waypoints[node + 1]).all(axis=1)][:1]

    def spreads(self, node: int, layer: Layer) -> bool:
        return node > max(self.waypoints) and super().spreads(node, layer)
