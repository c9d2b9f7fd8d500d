"""Branch and bound on one question: does any plan lengthen every route to the target length?"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.engines.incumbent import Incumbent
from bdam.engines.paths.core.bound import surplus
from bdam.engines.paths.core.pool import SLOTS, Pool
from bdam.engines.paths.core.routes import Route

ROUNDS = 20  # the most new routes at one node
# Given the deepest branch and its deficits: routes' slots, their weights, and how promising each entry is.
Adviser = Callable[["Search", "Branch", Floats], tuple[Ints, Floats, Floats]]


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

    Any advice is safe. A deficit is wrong by far less than 1e-9 of the target, by which a bound is padded.
    The target rises with the incumbent. That keeps the invariant: what misses one target misses any higher.
    """

    def __init__(self, pool: Pool, incumbent: Incumbent, advise: Adviser, target: float, fixed: Iterable[int]) -> None:
        self.pool, self.router, self.incumbent, self.advise, self.target = pool, pool.router, incumbent, advise, target
        self.taken: list[int] = pool.entries(np.array(list(fixed), np.int64)).tolist()
        self.branches = [Branch(np.empty(0, bool), np.full(2, np.inf))]

    def step(self) -> list[int] | None:
        """Refute the deepest branch, or split it on one item. Or return its items, if they reach the target."""
        pool, branch = self.pool, self.branches[-1]
        self.target = max(self.target, self.incumbent.least_better())
        pool.clock += 1
        if len(pool.empty) <= ROUNDS:
            self._make_room()
        deficit = self.target - pool.length - pool.gain[self.taken].sum(axis=0)
        if deficit.max() <= 0:  # no pooled route is short
            if (route := self.router.shortest_route(items := pool.item[self.taken].tolist(), self.target)) is None:
                return items
            self.add(route, deficit)
        budgets = self.budgets()
        branch.dearest = np.minimum(branch.dearest, budgets)
        branch.free &= pool.cost[: len(branch.free)] <= budgets[pool.kind[: len(branch.free)]]
        self.admit(branch)
        branch.free[self.taken] = False  # those that were fixed
        if not self._split(branch, deficit, *self.advise(self, branch, deficit)):
            self._backtrack()
        return None

    def _split(self, branch: Branch, deficit: Floats, slots: Ints, weights: Floats, promise: Floats) -> bool:
        """Bar the items that the weights rule out, and take the most promising of the rest. False if none will do."""
        self.admit(branch)
        pool, entries, short = self.pool, np.flatnonzero(branch.free), (deficit[slots] > 0) & (weights > 0)
        slots, weights = (slots[short], weights[short]) if short.any() else (np.array([deficit.argmax()]), np.ones(1))
        spare, score, profit = surplus(pool, entries, self.budgets(), reciprocal(deficit), slots, weights)
        pool.used[slots] = pool.clock
        if spare < 0 or not len(entries):
            return False
        hopeless = profit < -spare
        branch.free[entries[hopeless]] = False
        entry = int(entries[np.where(hopeless, -np.inf, score * promise[entries]).argmax()])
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
        self.admit(branch)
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
            self.admit(branch)
            found = self.pool.rivals(branch.trying, branch.free, idle[self.pool.used[idle] >= branch.since])
            branch.rivals.update(np.flatnonzero(found).tolist())
        self.pool.forget(idle)

    def add(self, route: Route, deficit: Floats) -> None:
        slot = self.pool.add(route)
        # The router found it short. Where rounding says otherwise, it is short of the padded bound all the same.
        deficit[slot] = max(self.target - route.length - self.pool.gain[self.taken, slot].sum(), 1e-13 * self.target)

    def admit(self, branch: Branch) -> Ints:
        """Flag the entries that the pool has gained, and return the free ones among them."""
        known = len(branch.free)
        free = self.pool.cost[known:] <= branch.dearest[self.pool.kind[known:]]
        branch.free = np.concatenate([branch.free, free])
        return known + np.flatnonzero(free)

    def _spent(self, entries: list[int]) -> float:
        return math.fsum(self.pool.cost[entry] for entry in entries if not self.pool.kind[entry])

    def budgets(self) -> Floats:
        """What is left for edges, never rounded against a plan, and for wards."""
        network = self.router.network
        left = network.spend_limit * (1 + 1e-14) - self._spent(self.taken)
        wards = network.ward_limit - int(self.pool.kind[self.taken].sum())
        return np.array([math.floor(left) if self.router.whole_costs else left, wards], float)


def reciprocal(deficit: Floats) -> Floats:
    return np.divide(1.0, deficit, out=np.zeros(len(deficit)), where=deficit > 0)
