"""The path engine's part in the search for F: up to what weight to list, in the time that there is."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bdam import clock
from bdam.compiled import Floats
from bdam.engines.limits import Limits
from bdam.engines.paths.core.listing import ListingTree
from bdam.engines.paths.core.problem import Problem
from bdam.engines.paths.rung import ListingRung, Rung
from bdam.engines.paths.strategy.tuning import Tuning
from bdam.engines.paths.strategy.worker import Worker, deal
from bdam.engines.protocol import Cover, TooMany, Wanted
from bdam.engines.team import Expired, Team

log = logging.getLogger(__name__)


class PathLister:
    """The protocol's `Lister`. `workers` gives one for each thread, with the routes that they have met before."""

    def __init__(self, problem: Problem, workers: Callable[[int], list[Worker]], tuning: Tuning) -> None:
        self._problem, self._workers, self._tuning = problem, workers, tuning
        self._stretch = 1.0  # of the step: it grows while lists are short, and shrinks when one cannot be finished
        for worker in workers(1):
            if worker.busy and isinstance(worker.tree, Rung):
                worker.tree.suspend()

    def step(self, weight: Floats) -> float:
        return self._stretch * self._tuning.step * _typical(weight)

    def cover(self, wanted: Wanted, seconds: float, limits: Limits) -> Cover:
        tuning, team, tree = self._tuning, Team(limits), ListingRung(self._problem, wanted, wanted.limit)
        work, plans = self._list(tree, wanted, seconds, team)
        limit = (cover := tree.cover()).limit
        log.debug("covered %.6g of %.6g: %.3g work, %d plans", limit, wanted.limit, work, plans)
        easy = plans <= tuning.few and work < tuning.easy
        if limit < wanted.limit:
            self._stretch = max(min(self._stretch / 2, 1.0), 0.5)
        elif easy and (plans or work > tuning.glance):  # a range that is refuted at once says nothing about the next
            self._stretch *= 2
        if not plans and limit >= wanted.limit and self._problem.network.instance.w:
            cover = self._beyond(wanted, cover, work + tuning.glance, team)
        return cover

    def _list(self, tree: ListingTree, wanted: Wanted, seconds: float, team: Team) -> tuple[int, int]:
        """Search the whole tree. Once the time is up, its limit falls ever faster. Returns the work and the plans."""
        work = plans = 0
        due, retreat, lightest = clock.now() + seconds, self._tuning.retreat, math.inf
        while tree.listed or not tree.idle:
            work += self._turn(tree, work, team)
            plans, weights = plans + len(tree.listed), [tree.weight[items].sum() for items in tree.listed]
            if weights and min(weights) <= lightest:
                lightest = min(weights)
                wanted.offer([self._problem.plan(tree.listed[weights.index(lightest)])])
            target = tree.target
            tree.lower(wanted.limit)
            if tree.target > target:  # a search that finds better plans earns its time again
                due = max(due, clock.now() + seconds)
            try:
                tree.hand_in()
            except TooMany:
                due = -math.inf
                tree.lower(_below(min(weights)))
            if clock.now() > due and not tree.idle:
                tree.lower(min(_below(lightest), tree.most * (1 - retreat) or -1.0))
                due, retreat = clock.now() + seconds / 4, 2 * retreat
        return work, plans

    def _beyond(self, wanted: Wanted, cover: Cover, effort: int, team: Team) -> Cover:
        """Raise a limit that no plan keeps to, in growing steps, while each is refuted with so much work."""
        weight, step = wanted.weight, self.step(wanted.weight)
        heaviest = np.sort(weight[weight < math.inf])[::-1][: self._problem.network.ward_limit].sum()
        with suppress(Expired):
            while (limit := cover.limit) < heaviest:
                tree, work = ListingRung(self._problem, wanted, limit + step), 0
                while not tree.idle and not tree.listed and work < effort:
                    work += self._turn(tree, work, team)
                if not tree.idle or tree.listed:
                    break
                cover, step = tree.cover(), max(3 * step, self._tuning.retreat * limit)
        return cover

    def _turn(self, tree: ListingTree, spent: int, team: Team) -> int:
        """Turns are short at first, since the first plans may narrow the search. Returns the work."""
        team.check(0)
        if team.limits.free_memory() < 0:
            raise MemoryError
        tuning, wards = self._tuning, self._problem.network.ward_limit
        busy = deal(tree, self._workers(team.size if spent >= tuning.turn else 1))
        for worker in busy:
            worker.now["unit"] = max(tree.most / max(wards, 1), min(tree.most, _typical(tree.weight)))
        before = sum(worker.work for worker in busy)
        team.map(lambda worker: worker.advance(min(tuning.turn, tuning.turn // 100 + spent // 4)), busy)
        for worker in busy:
            worker.conclude()
        return sum(worker.work for worker in busy) - before


def _typical(weight: Floats) -> float:
    own = weight[(weight > 0) & (weight < math.inf)]
    return float(np.median(own)) if len(own) else 0.0


def _below(weight: float) -> float:
    """A limit that a plan of this weight breaks, whatever the rounding."""
    return weight * (1 - 1e-9) or -1.0
