"""Three searches take turns: one proves the incumbent, one lowers the bound, and one improves the plan."""

import math
import random
from collections.abc import Generator, Iterator, Sequence
from itertools import count, islice, takewhile
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths.core.pool import SLOTS, Pool
from bdam.engines.paths.core.routes import Route, Router
from bdam.engines.paths.core.search import ROUNDS, Branch, Search, reciprocal
from bdam.engines.paths.simplex import Relaxation
from bdam.engines.plateau import plateau
from bdam.model.grids import benchmark
from bdam.model.instance import TIE
from bdam.scoring.network import Interdiction, Network


class Tuning(NamedTuple):
    """Tuned on public roads and layered grids with up to 20 items. Work is counted in multiplications."""

    shares: tuple[float, ...] = (0.6, 0.25, 0.15)  # of the work: proving, bounding and improving
    head_start: int = 30_000_000  # of work for the proof alone, which settles easy cases
    neighbourhood_steps: int = 60
    trimmed: int = 40  # the largest plan that is checked for idle items, at one search each
    step_work: int = 100_000  # the interpreter's time for one solve of the relaxation
    node_work: int = 200  # and the router's time for one node


TUNING = Tuning()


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

    def warm(self) -> None:
        self.maximise(Incumbent(Network(benchmark(4))), Limits())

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
            self._spent[turn] += next(self._tasks[turn]) / TUNING.shares[turn]
        self._incumbent = incumbent

    def _start(self, incumbent: Incumbent, limits: Limits) -> None:
        """The routes of an earlier call are kept if the network is the same, whatever the budgets."""
        router, earlier = Router(incumbent.network), self._pools
        self._pools = [Pool(router, limits) for _ in TUNING.shares]
        if earlier and router.has_routes_of(earlier[0].router):
            for slot in earlier[0].by_last_use()[-SLOTS // 2 :]:
                self._pools[0].add(earlier[0].routes[slot])
        tasks = zip((_prove, _lower_bound, _improve), self._pools, strict=True)
        self._tasks, self._spent = [task(pool, incumbent) for task, pool in tasks], [-TUNING.head_start, 0, 0]

    def alternatives(self, incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
        return plateau(incumbent, limits)


class Steering:
    """A search that is advised by the linear relaxation."""

    def __init__(self, pool: Pool, incumbent: Incumbent, target: float = 0.0, fixed: Sequence[int] = ()) -> None:
        self.search, self.pool, self.router = Search(pool, incumbent, self._advise, target, fixed), pool, pool.router
        self._work, self._hint = 0, list(fixed)  # the items of the last relaxed plan, the largest share first

    def steps(self, rounding: bool = False) -> Iterator[int]:
        """Run the search, and give the work of each step. With `rounding`, some relaxed plans are tried."""
        for step in takewhile(lambda _: self.search.branches, count()):
            self._work, reached = TUNING.step_work, self.router.work
            if (items := self.search.step()) is not None:
                self._offer(items)
            elif rounding and step % 8 == 0:
                self._round()
            yield self._work + TUNING.node_work * (self.router.work - reached)

    def _advise(self, search: Search, branch: Branch, deficit: Floats) -> tuple[Ints, Floats, Floats]:
        relaxation, items = Relaxation(self.pool, np.flatnonzero(branch.free), search.budgets()), self.pool.item
        for rounds_left in reversed(range(ROUNDS)):
            self._work += relaxation.solve(reciprocal(deficit)) + TUNING.step_work
            if relaxation.value[0] < 1 - 1e-7 or not rounds_left or self.pool.limits.expired():
                break
            if (route := self._uncovered(relaxation, items[search.taken].tolist(), float(deficit.max()))) is None:
                break
            search.add(route, deficit)
            relaxation.extend(search.admit(branch))
        shares, (chosen, parts) = np.zeros(len(self.pool.item)), relaxation.shares()
        shares[chosen], self._hint = parts, self.pool.item[search.taken + chosen[np.argsort(-parts)].tolist()].tolist()
        # Barring an item helps most where its share is large, and taking it where its share is not yet whole.
        return *relaxation.weights(), shares * np.sqrt(1.3 - shares) + 1e-6

    def _uncovered(self, relaxation: Relaxation, items: list[int], most: float) -> Route | None:
        """A route that the relaxed plan does not cover, if one turns up. `most` is the largest deficit."""
        entries, shares = relaxation.shares()
        shunned, target = self.pool.item[entries], self.search.target
        if (route := self.router.evasive_route(items, shunned, shares, most, target)) is None:
            return None
        gains = self.router.gains(route, np.array([*shunned, *items], np.int64))
        deficit = target - route.length - gains[len(shares) :].sum()
        return route if 0 <= np.minimum(gains[: len(shares)], deficit) @ shares < deficit * (1 - 1e-7) else None

    def _round(self) -> None:
        router, network, items = self.router, self.router.network, []
        left = [network.spend_limit * (1 - TIE / 2), network.ward_limit]
        for item in self._hint:
            if router.cost[item] <= left[kind := item >= network.edge_count]:
                left[kind] -= router.cost[item]
                items.append(item)
        if router.shortest_route(items, self.search.incumbent.least_better()) is None:
            self._offer(items)

    def _offer(self, items: list[int]) -> None:
        """Hand a plan to the referee, without the items that add nothing to its H."""
        router, route = self.router, self.router.shortest_route(items, self.router.beyond)
        length = route.length + router.gains(route, np.array(items, np.int64)).sum() if route else router.beyond
        for item in reversed(items) if len(items) <= TUNING.trimmed else ():
            rest = [other for other in items if other != item]
            if not self.pool.limits.expired() and router.shortest_route(rest, length * (1 - 1e-12)) is None:
                items = rest
        self.search.incumbent.offer(router.interdiction(items))


def _prove(pool: Pool, incumbent: Incumbent) -> Iterator[int]:
    """Aim just above the incumbent. But first, if removal might leave no route at all, settle that."""
    for target in (pool.router.beyond, 0.0) if incumbent.bound == math.inf else (0.0,):
        yield from (steering := Steering(pool, incumbent, target)).steps()
        incumbent.prove(steering.search.target * (1 + TIE))
        yield 0


def _lower_bound(pool: Pool, incumbent: Incumbent) -> Iterator[int]:
    """Aim between the incumbent and the bound. High targets are quick to refute, and their dives find good plans."""
    stride = 0.5
    while True:
        bound, clock = min(incumbent.bound, pool.router.beyond), pool.clock
        steering = Steering(pool, incumbent, target := bound - stride * (bound - incumbent.value))
        for work in steering.steps(rounding=True):
            yield work
            if incumbent.value >= target:
                break
        else:
            incumbent.prove(steering.search.target * (1 + TIE))
        stride = 0.5 if pool.clock - clock < 10 else 0.25 if pool.clock - clock < 100 else 0.15


def _improve(pool: Pool, incumbent: Incumbent) -> Iterator[float]:
    """Release a few items of the best plan, and search briefly for better ones. Each failure lowers its share."""
    rng, failures = random.Random(pool.limits.seed), 0
    while True:
        value, items = incumbent.value, pool.router.items(incumbent.best)
        kept = rng.sample(items, max(0, len(items) - rng.randint(1, 4)))
        for work in islice(Steering(pool, incumbent, fixed=kept).steps(), TUNING.neighbourhood_steps):
            yield work * (1 + failures / (1 + len(items)))
        failures = failures + 1 if incumbent.value == value else 0
