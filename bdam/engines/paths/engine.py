"""Three searches take turns: one proves the incumbent, one lowers the bound, and one improves the plan."""

import math
import random
from collections.abc import Generator, Iterator
from itertools import islice

from bdam.engines.incumbent import MARGIN, Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.pool import SLOTS, Pool
from bdam.engines.paths.routes import Router
from bdam.engines.paths.search import NODE_WORK, Search
from bdam.engines.plateau import plateau
from bdam.model.instance import TIE
from bdam.scoring.network import Interdiction

SHARES = (0.6, 0.25, 0.15)  # of the work: proving, bounding and improving
HEAD_START = 30_000_000  # of work for the proof alone, which settles easy cases
NEIGHBOURHOOD_STEPS = 60


class PathEngine:
    """Work is counted and not timed, so a solve that finishes gives the same plan every time."""

    name = "paths"

    def __init__(self) -> None:
        self._incumbent: Incumbent | None = None
        self._pools: list[Pool] = []
        self._tasks: list[Iterator[float]] = []
        self._spent: list[float] = []

    def build(self) -> str:
        return "bdam's path engine"

    def maximise(self, incumbent: Incumbent, limits: Limits) -> None:
        """A later call with the same incumbent goes on where this one stopped."""
        if limits.expired():
            return
        if incumbent is not self._incumbent:
            self._start(incumbent, limits)
        for pool in self._pools:
            pool.limits = limits
        self._incumbent = None  # an error leaves nothing to go on from
        while not incumbent.certified and not limits.expired():
            turn = self._spent.index(min(self._spent))
            self._spent[turn] += next(self._tasks[turn]) / SHARES[turn]
        self._incumbent = incumbent

    def _start(self, incumbent: Incumbent, limits: Limits) -> None:
        """The routes of an earlier call are kept if the network is the same, whatever the budgets."""
        router, earlier = Router(incumbent.network), self._pools
        self._pools = [Pool(router, limits) for _ in SHARES]
        if earlier and router.has_routes_of(earlier[0].router):
            for slot in earlier[0].by_last_use()[-SLOTS // 2 :]:
                self._pools[0].add(earlier[0].routes[slot])
        tasks = zip((_prove, _lower_bound, _improve), self._pools, strict=True)
        self._tasks, self._spent = [task(pool, incumbent) for task, pool in tasks], [-HEAD_START, 0, 0]

    def alternatives(self, incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
        return plateau(incumbent, limits)


def _steps(search: Search) -> Iterator[int]:
    """Run a search, and give the work of each step."""
    while not search.finished:
        before = search.work
        search.step()
        yield search.work - before


def _record(search: Search) -> None:
    """A finished search has shown that no plan reaches its target. Below every positive length, that leaves 0."""
    search.incumbent.prove(0.0 if search.target < search.router.least_positive else search.target * (1 + TIE))


def _prove(pool: Pool, incumbent: Incumbent) -> Iterator[int]:
    """Aim just above the incumbent. But first, if removal might leave no route at all, settle that."""
    for target in (pool.router.beyond, 0.0) if incumbent.bound == math.inf else (0.0,):
        search = Search(pool, incumbent, target)
        yield from _steps(search)
        _record(search)
        yield 0


def _lower_bound(pool: Pool, incumbent: Incumbent) -> Iterator[int]:
    """Aim between the incumbent and the bound. High targets are quick to refute, and their dives find good plans."""
    stride = 0.5
    while True:
        bound = min(incumbent.bound, pool.router.beyond)
        target = bound - stride * (bound - incumbent.value)
        search = Search(pool, incumbent, target)
        for work in _steps(search):
            yield work + (_round(search) if search.steps % 8 == 1 else 0)
            if incumbent.value >= target:
                break
        else:
            _record(search)
        stride = 0.5 if search.steps < 10 else 0.25 if search.steps < 100 else 0.15


def _round(search: Search) -> int:
    """Try the plan of the largest shares in the last relaxation. Returns the work."""
    router, network, items = search.router, search.router.network, []
    left = [network.spend_limit * (1 - TIE / 2), network.ward_limit]
    for item in search.hint.tolist():
        if router.cost[item] <= left[kind := item >= network.edge_count]:
            left[kind] -= router.cost[item]
            items.append(item)
    before = router.work
    if router.shortest_route(items, search.incumbent.value * (1 + MARGIN)) is None:
        search.offer(items)
    return NODE_WORK * (router.work - before)


def _improve(pool: Pool, incumbent: Incumbent) -> Iterator[float]:
    """Release a few items of the best plan, and search briefly for better ones. Each failure lowers its share."""
    rng, failures = random.Random(pool.limits.seed), 0
    while True:
        value, items = incumbent.value, pool.router.items(incumbent.best)
        kept = rng.sample(items, max(0, len(items) - rng.randint(1, 4)))
        for work in islice(_steps(Search(pool, incumbent, fixed=kept)), NEIGHBOURHOOD_STEPS):
            yield work * (1 + failures / (1 + len(items)))
        failures = failures + 1 if incumbent.value == value else 0
