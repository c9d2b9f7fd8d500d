"""Deciding which routes to look for, and whether the pool has room for them."""

import numpy as np

from bdam.engines.demands.core.pool import Offer, Pool
from bdam.engines.demands.log import Log
from bdam.engines.demands.strategy.routing import Request, offer
from bdam.engines.demands.strategy.study import OVERHEAD, Student, Study
from bdam.engines.team import Team

TOLLS = (1.0, 10.0)  # each gives a tree, in which an item adds this times its delay and its price
ENTRY = 12  # bytes
TABLE = 2  # a table takes less than so many times the memory of the pool


class Grower:
    """It is `full` once the memory has no room for a larger pool."""

    def __init__(self, student: Student, team: Team, log: Log | None) -> None:
        self.student, self.search, self.problem, self.team = student, student.search, student.search.problem, team
        self.log = log
        self.random, self.full, self.work = np.random.default_rng(team.limits.seed), False, 0

    def grow(self, closed: tuple[int, ...], study: Study | None = None) -> None:
        """Add each pair's shortest route under the closed items, and with their study the routes that it calls for."""
        if self.full:
            return
        problem, request, offered = self.problem, self._request(closed, study), [0]

        def routes(pool: Pool, low: int, high: int) -> Offer:
            """There must be room to join the new pool, and then for a table of it."""
            self.team.check(TABLE * (pool.size + ENTRY * sum(offered)))
            found = offer(problem.graph, problem.forest, problem.pairs, request, pool, low, high)
            offered.append(len(found.arcs))
            return found

        try:
            taken = self.search.extend(routes, self.team)
        except MemoryError:
            if not len(self.search.pool.rise):
                raise
            self.full = True
            return
        if self.log:
            self.log.note_routes(taken)
        nodes = len(problem.forest.root) * len(problem.graph.through)
        self.work += 6 * len(self.search.pool.mask) + (10 if study else 1) * nodes + 10 * OVERHEAD

    def tables(self, wanted: int) -> int:
        """How many of so many tables there is room for at once. Raises Expired at a limit, and MemoryError at none."""
        self.team.check(0)
        if (fitting := self.team.limits.free_memory() / (TABLE * self.search.pool.size)) < 1:
            raise MemoryError
        return int(min(wanted, fitting))

    def _request(self, closed: tuple[int, ...], study: Study | None) -> Request:
        """Tolls are shaken a little, so that each growth finds other routes."""
        problem, effects, student = self.problem, self.problem.effects, self.student
        own = problem.trips.spread(problem.network.attacker_lengths(problem.plan(closed)))
        price = study.price if study else np.zeros(len(problem.cost))
        lengths, toll = [own], price[effects.item] * np.minimum(effects.delay, problem.pairs.cap.max())
        for times in TOLLS if study else ():
            shaken = times * toll * self.random.uniform(0.5, 1.5, len(price))[effects.item]
            lengths.append(own + np.bincount(effects.arc, shaken, len(own)))
        delays, student.now = np.where(np.isin(effects.item, closed), effects.delay, 0.0), student.now + 1
        arc_toll = np.bincount(effects.arc, toll, len(own)).astype(float)
        return Request(np.array(lengths), delays, toll, arc_toll, student.stamps, student.now)
