"""The choices inside a sweep: when to sift, when to fit new prices, and how to cut the layer into pieces."""

import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.core.prices import TICKS
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.core.stretch import Cut, scores
from bdam.engines.labels.pricing.relaxation import Relaxation
from bdam.engines.labels.strategy.clusters import Clusters
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.scoring.network import Interdiction


class Guide:
    """Steers the sweep that is under way, and keeps every state."""

    def __init__(self, search: FrontierSearch, relaxation: Relaxation, tuning: Tuning) -> None:
        self.search, self.tuning, self.clusters = search, tuning, Clusters(search, relaxation, tuning)
        self._growth, self._reserve = 1.0, 0.0  # of the layer in each turn of the last stretch, and at its end

    def step(self) -> None:
        """New prices if they pay, and then a stretch."""
        search, tuning = self.search, self.tuning
        reserves = search.reserves_in_sight()[: 2 * tuning.stretch] / TICKS
        freed = np.clip(self._reserve - reserves, 0, 9)
        growth = max(self._growth, 1) ** np.arange(1, len(freed) + 1) * tuning.freed_growth**freed
        if not search.surveys:
            self.clusters.refit_if_due(min(max(growth[: tuning.stretch][-1] / 3, 1), tuning.foresight))
        count, done = len(search), search.done
        if count:
            self._carry(count, growth)
        if len(search) and (turns := search.done - done) > 0:
            earlier = self._growth ** max(0, tuning.stretch / 2 - turns)
            self._growth = (earlier * len(search) / count) ** (1 / max(turns, tuning.stretch / 2))
            self._reserve = reserves[turns - 1]

    def _carry(self, count: int, growth: Floats) -> None:
        """A stretch is short where the layer is to grow fast. It ends with a sift, so that little has to be moved."""
        search, tuning = self.search, self.tuning
        far = search.team.executor.remote and count > tuning.worth_sending
        cores = search.team.executor.cores if far else search.team.size
        size = np.clip(count / (tuning.pieces_a_core * (max(2, cores) + 1)), *tuning.piece)
        size = int(max(size, count / tuning.most_pieces, tuning.worth_sending / 8 * far))
        most = tuning.stretch * (2 if 4 * count < size else 2 / 3 if count > tuning.huge else 1)
        turns = max(2, int((growth[: round(most)] < max(4, 2 * size / count)).sum()))
        exact = search.question.unit and search.forward  # then it takes only the first turn
        last = search.done + 1 if exact else turns - 1
        sifts = [(last - turn) % tuning.sift_every == 0 for turn in range(turns)]
        search.carry(sifts, size, self._cut(whole=count <= size), far=far)

    def _cut(self, *, whole: bool) -> Cut | None:
        return None


class Beam(Guide):
    """Keeps about the `width` states that have most room under their tightest set of prices.

    One rate makes all ways of spreading the edge budget look alike, and a beam that spends it early fails late. So
    a state also loses by the square of how far it has drifted from the LP's pace.
    """

    def __init__(self, search: FrontierSearch, relaxation: Relaxation, tuning: Tuning, width: int) -> None:
        super().__init__(search, relaxation, tuning)
        model, order = search.model, 1 if search.forward else -1
        spent = relaxation.spending()[::order].cumsum()[::order]
        pace = model.budget * (1 - spent / (spent.max() or 1))
        rate = search.prices.rate if model.ward_limit else 0  # without wards, the loss is the budget
        drift = tuning.drift * rate / (pace + 2 * model.cost_unit)
        self._width, self._scoring = width, Cut(1.0, -np.inf, tuning.leeway * model.cost_unit, pace, drift)

    def plans(self) -> list[Interdiction]:
        while len(self.search):
            self.step()
        return self.search.plans

    def _cut(self, *, whole: bool) -> Cut:
        """The pieces share the width as they do the better half of the states."""
        search, factor = self.search, self._width / len(self.search)
        if whole:
            return self._scoring._replace(factor=factor)
        score = scores(search.sample(500)[0], search.frontier.width, search.undecided()[0], self._scoring)
        floor = float(np.median(score))
        return self._scoring._replace(factor=factor / float(np.mean(score >= floor)), floor=floor)
