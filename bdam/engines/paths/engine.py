"""Three searches take turns: one proves the incumbent, one lowers the bound, and one improves the plan."""

import math
import random
from collections.abc import Generator, Iterator
from itertools import islice

from bdam.engines.incumbent import MARGIN, Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.pool import SLOTS, Pool
from bdam.engines.paths.routes import Route, Router
from bdam.engines.paths.search import NODE_WORK, Search
from bdam.engines.plateau import plateau
from bdam.model.instance import TIE
from bdam.scoring.network import Interdiction

SHARES = (0.6, 0.25, 0.15)  # of the work: proving, bounding and improving
HEAD_START = 5_000_000  # of work for the proof alone, which settles easy cases
NEIGHBOURHOOD_STEPS = 60


class PathEngine:
    """Work is counted and not timed, so a solve that finishes gives the same plan every time."""

    name = "paths"

    def __init__(self) -> None:
        self._routes: list[Route] = []

    def build(self) -> str:
        return "bdam's path engine"

    def maximise(self, incumbent: Incumbent, limits: Limits) -> None:
        """A later call may differ in its edge budget alone. It starts from the routes of this one."""
        if limits.expired():
            return
        router = Router(incumbent.network)
        pools = [Pool(router, limits) for _ in SHARES]
        for route in self._routes:
            pools[0].add(route)
        tasks = [task(pool, incumbent) for task, pool in zip((_prove, _lower_bound, _improve), pools, strict=True)]
        spent: list[float] = [-HEAD_START, 0, 0]
        while not incumbent.certified and not limits.expired():
            turn = spent.index(min(spent))
            spent[turn] += next(tasks[turn], math.inf) / SHARES[turn]
        recent = sorted(pools[0].routes, key=lambda slot: -pools[0].used[slot])
        self._routes = [pools[0].routes[slot] for slot in recent[: SLOTS // 2]]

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
        search.incumbent.offer(router.interdiction(items))
    return NODE_WORK * (router.work - before)


def _improve(pool: Pool, incumbent: Incumbent) -> Iterator[int]:
    """Release a few items of the best plan, and search briefly for better ones."""
    rng = random.Random(pool.limits.seed)
    while True:
        items = pool.router.items(incumbent.best)
        kept = rng.sample(items, max(0, len(items) - rng.randint(1, 4)))
        yield from islice(_steps(Search(pool, incumbent, fixed=kept)), NEIGHBOURHOOD_STEPS)
