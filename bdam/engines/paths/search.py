"""Branch and bound on one question: does any plan lengthen every route to the target length?"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.engines.incumbent import MARGIN, Incumbent
from bdam.engines.paths.bound import surplus
from bdam.engines.paths.pool import SLOTS, Pool
from bdam.engines.paths.routes import Route
from bdam.engines.paths.simplex import Relaxation

ROUNDS = 20  # new routes at one node
TRIMMED = 40  # the largest plan that is checked for idle items, at one search each
STEP_WORK = 100_000  # the interpreter's time for one solve of the relaxation, in multiplications
NODE_WORK = 200  # and the router's time for one node


@dataclass
class Branch:
    """The plans that hold the items taken so far, and otherwise only `free` entries of the pool.

    An item that has no flag yet is free if it costs no more than the `dearest` of its kind.
    """

    free: Flags
    dearest: Floats
    trying: int = -1  # the entry that the branch below has taken
    since: int = 0  # the pool's clock when it did
    rivals: set[int] = field(default_factory=set)  # of that entry, on routes that the pool has forgotten


class Search:
    """Invariant: a plan that holds `fixed` and reaches `target` lies in one of the `branches`.

    The target rises with the incumbent. That keeps the invariant: what misses one target misses any higher.
    """

    def __init__(self, pool: Pool, incumbent: Incumbent, target: float = 0.0, fixed: Iterable[int] = ()) -> None:
        self.pool, self.router, self.incumbent, self.target = pool, pool.router, incumbent, target
        self.taken: list[int] = pool.entries(np.array(list(fixed), np.int64)).tolist()
        self.branches = [Branch(np.empty(0, bool), np.full(2, np.inf))]
        self.work = self.steps = 0
        self.hint: Ints = np.empty(0, np.int64)  # the items of the last relaxed plan, the largest share first

    @property
    def finished(self) -> bool:
        return not self.branches

    def step(self) -> None:
        """Refute the deepest branch, or split it on one item."""
        value, reached = self.incumbent.value, self.router.work
        self.target = max(self.target, value * (1 + MARGIN) or self.router.least_positive / 2)
        self.steps += 1
        self.pool.clock += 1
        if self.pool.room <= ROUNDS:
            self._make_room()
        if not self._expand(self.branches[-1]):
            self._backtrack()
        self.work += STEP_WORK + NODE_WORK * (self.router.work - reached)

    def offer(self, items: list[int]) -> None:
        """Hand a plan to the referee, without the items that add nothing to its H."""
        router, kept = self.router, list(items)
        route = router.shortest_route(items, router.beyond)
        length = route.length + router.gains(route, np.array(items, np.int64)).sum() if route else router.beyond
        for item in reversed(items) if len(items) <= TRIMMED else ():
            rest = [other for other in kept if other != item]
            if not self.pool.limits.expired() and router.shortest_route(rest, length * (1 - 1e-12)) is None:
                kept = rest
        self.incumbent.offer(router.interdiction(kept))

    def _expand(self, branch: Branch) -> bool:
        """False if no plan of the branch reaches the target."""
        pool, budgets = self.pool, self._budgets()
        items = pool.item[self.taken].tolist()
        deficit = self.target - pool.length - pool.gain[self.taken].sum(axis=0)
        if deficit.max() <= 0:  # no pooled route is short
            route = self.router.shortest_route(items, self.target)
            if route is None:
                self.offer(items)
                return True
            self._add(route, deficit)
        branch.dearest = np.minimum(branch.dearest, budgets)
        branch.free &= pool.cost[: len(branch.free)] <= budgets[pool.kind[: len(branch.free)]]
        self._admit(branch)
        branch.free[self.taken] = False  # those that were fixed
        relaxation = Relaxation(pool, np.flatnonzero(branch.free), budgets)
        for rounds_left in reversed(range(ROUNDS)):
            scale = _reciprocal(deficit)
            self.work += relaxation.solve(scale) + STEP_WORK
            if relaxation.value[0] < 1 - 1e-7 or not rounds_left or pool.limits.expired():
                break
            if (route := self._uncovered(relaxation, items, float(deficit.max()))) is None:
                break
            self._add(route, deficit)
            relaxation.extend(self._admit(branch))
        return self._split(branch, relaxation, scale)

    def _split(self, branch: Branch, relaxation: Relaxation, scale: Floats) -> bool:
        """Bar the items that the weights rule out, and take the most promising of the rest."""
        pool, entries, shares = self.pool, relaxation.entry[1:], relaxation.all_shares()
        slots, weights = relaxation.weights()
        if not len(slots):
            slots, weights = np.array([np.where(scale > 0, scale, np.inf).argmin()]), np.ones(1)
        spare, score, profit = surplus(pool, entries, relaxation.budgets, scale, slots, weights)
        pool.used[slots] = pool.clock
        if spare < 0 or not len(entries):
            return False
        chosen, parts = relaxation.shares()
        self.hint = pool.item[self.taken + chosen[np.argsort(-parts)].tolist()]
        hopeless = profit < -spare
        branch.free[entries[hopeless]] = False
        # Barring an item helps most where its share is large, and taking it where its share is not yet whole.
        promise = score * (shares * np.sqrt(1.3 - shares) + 1e-6)
        entry = int(entries[np.where(hopeless, -np.inf, promise).argmax()])
        branch.free[entry] = False
        if pool.kind[entry] or self._spent([*self.taken, entry]) <= self.router.network.spend_limit:
            branch.trying, branch.since, branch.rivals = entry, pool.clock + 1, set()
            self.branches.append(Branch(branch.free.copy(), branch.dearest.copy()))
            self.taken.append(entry)
        return True

    def _backtrack(self) -> None:
        """The item last taken leads nowhere. Nor does one as dear that adds no more to any route in that proof.

        Swapping such an item for the refuted one would keep the budget and shorten none of those routes.
        """
        self.branches.pop()
        if not self.branches:
            return
        pool, branch, entry = self.pool, self.branches[-1], self.taken.pop()
        self._admit(branch)
        kind, cost = pool.kind[entry], pool.cost[entry]
        if cost == 0:  # any plan of this branch could have taken it as well
            branch.free[:], branch.dearest[:] = False, -1.0
            return
        alike = branch.free & (pool.kind == kind) & (pool.cost >= cost)
        alike[list(branch.rivals)] = False
        branch.free &= ~alike | pool.rivals(entry, alike, np.flatnonzero(pool.used >= branch.since))
        branch.dearest[kind] = min(branch.dearest[kind], math.nextafter(cost, 0))

    def _make_room(self) -> None:
        """Forget the routes that have been idle longest, but first note what they mean for each proof under way."""
        idle = np.array(self.pool.by_last_use()[: SLOTS // 4])
        for branch in self.branches[:-1]:
            self._admit(branch)
            found = self.pool.rivals(branch.trying, branch.free, idle[self.pool.used[idle] >= branch.since])
            branch.rivals.update(np.flatnonzero(found).tolist())
        self.pool.forget(idle)

    def _uncovered(self, relaxation: Relaxation, items: list[int], most: float) -> Route | None:
        """A route that the relaxed plan does not cover, if one turns up. `most` is the largest deficit."""
        entries, shares = relaxation.shares()
        shunned = self.pool.item[entries]
        if (route := self.router.evasive_route(items, shunned, shares, most, self.target)) is None:
            return None
        gains = self.router.gains(route, np.array([*shunned, *items], np.int64))
        deficit = self.target - route.length - gains[len(shares) :].sum()
        return route if 0 <= np.minimum(gains[: len(shares)], deficit) @ shares < deficit * (1 - 1e-7) else None

    def _add(self, route: Route, deficit: Floats) -> None:
        slot = self.pool.add(route)
        # The router found it short. Where rounding says otherwise, it is short of the padded bound all the same.
        deficit[slot] = max(self.target - route.length - self.pool.gain[self.taken, slot].sum(), 1e-13 * self.target)

    def _admit(self, branch: Branch) -> Ints:
        """Flag the entries that the pool has gained, and return the free ones among them."""
        known = len(branch.free)
        free = self.pool.cost[known:] <= branch.dearest[self.pool.kind[known:]]
        branch.free = np.concatenate([branch.free, free])
        return known + np.flatnonzero(free)

    def _spent(self, entries: list[int]) -> float:
        return math.fsum(self.pool.cost[entry] for entry in entries if not self.pool.kind[entry])

    def _budgets(self) -> Floats:
        """What is left for edges, never rounded against a plan, and for wards."""
        network = self.router.network
        left = network.spend_limit * (1 + 1e-14) - self._spent(self.taken)
        wards = network.ward_limit - int(self.pool.kind[self.taken].sum())
        return np.array([math.floor(left) if self.router.whole_costs else left, wards], float)


def _reciprocal(deficit: Floats) -> Floats:
    return np.divide(1.0, deficit, out=np.zeros(len(deficit)), where=deficit > 0)
