"""Looking for plans: following the prices down to a whole plan, and swapping one item at a time."""

import numpy as np

from bdam.engines.demands.core.rows import single_gains
from bdam.engines.demands.core.search import DemandBranch, Relaxation
from bdam.engines.demands.strategy.growth import Grower
from bdam.engines.demands.strategy.study import OVERHEAD, Study
from bdam.engines.incumbent import Incumbent

Items = tuple[int, ...]
SURE = 0.9  # a dive takes all the items with such a price at once
PROMISING = 0.8  # of the best H: a plan that has less is not worth swapping
BETTER = 1 + 1e-9


class Planner:
    def __init__(self, incumbent: Incumbent, grower: Grower) -> None:
        self.incumbent, self.grower, self.student, self.team = incumbent, grower, grower.student, grower.team
        self.search, self.problem, self.work = grower.search, grower.problem, 0
        self._values: dict[frozenset[int], float] = {}
        self._polished: set[frozenset[int]] = set()

    def offer(self, plan: Items) -> float:
        """Its H, or 0 if it is over a budget."""
        if (key := frozenset(plan)) not in self._values:
            chosen = self.problem.plan(plan)
            self._values[key] = self.incumbent.offer(chosen) if self.problem.network.allows(chosen) else 0.0
            self.work += len(self.problem.forest.root) * len(self.problem.graph.through) + OVERHEAD
        return self._values[key]

    def guess(self, study: Study) -> None:
        """Two quick plans: the dearest items that fit, and those that would add most alone."""
        relaxation = study.relaxation
        for merit in (study.price[relaxation.items], single_gains(relaxation.table)[:-1]):
            plan = relaxation.branch.closed
            fits = self.problem.affordable(plan)
            for item in relaxation.items[np.argsort(-merit)[: np.count_nonzero(merit)]].tolist():
                if fits[item]:
                    fits = self.problem.affordable(plan := (*plan, item))
            self.offer(plan)

    def dive(self, study: Study) -> tuple[Items, int]:
        """Close the dearest item and price the rest again, until none is left. Returns the plan and the work."""
        plan, work = study.relaxation.branch.closed, 0
        while study.load.any() and not self.team.limits.expired():
            for item in (
                int((study.price * study.load + 1e-9 * study.load).argmax()),
                *np.flatnonzero(study.price > SURE).tolist(),
            ):
                plan += (item,) if self.problem.affordable(plan)[item] else ()
            if not self.problem.affordable(plan).any():
                break
            study = self.student.study(DemandBranch(plan, study.relaxation.branch.live, np.inf), study.load, 0.0)
            work += study.work
        return plan, work

    def improve(self, studies: list[Study]) -> None:
        """Dive from the first of these on each thread. A dive holds two tables at a time."""
        for plan, work in self.team.map(self.dive, studies[: self.grower.tables(2 * self.team.size) // 2]):
            self.work += work
            self.polish(plan)

    def polish(self, plan: Items) -> None:
        """Add or swap single items for as long as that raises H. The items take turns to be swapped out."""
        while frozenset(plan) not in self._polished and self.offer(plan) > PROMISING * self.incumbent.value:
            self._polished.add(frozenset(plan))
            rests = [plan] * bool(self.problem.affordable(plan).any())
            rests += [plan[place + 1 :] + plan[:place] for place in range(len(plan))]
            plan = self._first_better(rests, self.offer(plan) * BETTER) or plan

    def _first_better(self, rests: list[Items], least: float) -> Items | None:
        """One of these with one more item, and an H above the least. Where the pool flatters a plan, it grows."""
        while rests:
            count = self.grower.tables(self.team.size)
            found, rests = self.team.map(self._best_addition, rests[:count]), rests[count:]
            for hope, plan in sorted(found, reverse=True):
                self.work += 2 * (len(self.search.pool.mask) + OVERHEAD)
                if hope > least and self.offer(plan) > least:
                    return plan
                if hope > least * (1 + 1e-6):
                    self.grower.grow(plan)
        return None

    def _best_addition(self, rest: Items) -> tuple[float, Items]:
        """By the pool, which may overrate it."""
        everything = np.packbits(np.ones(len(self.problem.cost), bool)).tobytes()
        relaxation = Relaxation(self.search, DemandBranch(rest, everything, np.inf))
        if not (gains := single_gains(relaxation.table)).any():
            return 0.0, rest
        return relaxation.table.constant + gains.max(), (*rest, int(relaxation.items[gains.argmax()]))
