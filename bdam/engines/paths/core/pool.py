"""The routes that a search has met, as a table of what each item adds to each route."""

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.engines.limits import Limits
from bdam.engines.paths.core.routes import Route, Router

SLOTS = 512  # routes held at once; finding a forgotten one again is cheaper than scanning many more


class Pool:
    """`gain[entry, slot]` is what an item adds to a route. An item gets its entry when a route first holds it.

    An empty slot has an infinite length, so it never falls short of a target. `used` says when a route last served
    in a proof, by `clock`.
    """

    def __init__(self, router: Router, limits: Limits) -> None:
        self.router, self.limits = router, limits
        self.gain = np.zeros((256, SLOTS))
        self.length = np.full(SLOTS, np.inf)
        self.used = np.zeros(SLOTS, np.int64)
        self.clock = 0
        self.routes: dict[int, Route] = {}
        self.item: Ints = np.empty(0, np.int64)
        self.cost: Floats = np.empty(0)
        self.kind: Ints = np.empty(0, np.int64)  # 0 for an edge and 1 for a ward
        self._entry = np.full(len(router.cost), -1)
        self.empty = list(reversed(range(SLOTS)))

    def entries(self, items: Ints) -> Ints:
        """The entries of distinct items."""
        if len(fresh := items[self._entry[items] < 0]):
            known = len(self.item)
            if known + len(fresh) > len(self.gain):
                self._grow(2 * (known + len(fresh)))
            self._entry[fresh] = known + np.arange(len(fresh))
            self.item = np.concatenate([self.item, fresh])
            self.cost = self.router.cost[self.item]
            self.kind = (self.item >= self.router.network.edge_count).astype(np.int64)
        return self._entry[items]

    def add(self, route: Route) -> int:
        """Store a route, and return its slot."""
        allowed = self.router.allowed[route.items]
        entries, slot = self.entries(route.items[allowed]), self.empty.pop()
        self.gain[entries, slot] = route.gains[allowed]
        self.length[slot], self.used[slot], self.routes[slot] = route.length, self.clock, route
        return slot

    def by_last_use(self) -> list[int]:
        """The filled slots, the one idle longest first."""
        return sorted(self.routes, key=self.used.__getitem__)

    def forget(self, slots: Ints) -> None:
        for slot in slots.tolist():
            entries = self._entry[self.routes.pop(slot).items]
            self.gain[entries[entries >= 0], slot] = 0.0
            self.length[slot], self.used[slot] = np.inf, 0
            self.empty.append(slot)

    def rivals(self, entry: int, among: Flags, slots: Ints) -> Flags:
        """Those of the flagged entries that add more than this one to the route in any of the slots."""
        found = np.zeros(len(among), bool)
        _mark_rivals(self.gain, entry, among, slots, found)
        return found

    def _grow(self, entries: int) -> None:
        if entries * self.gain[0].nbytes > self.limits.free_memory():
            raise MemoryError
        gain = np.zeros((entries, SLOTS))
        gain[: len(self.item)] = self.gain[: len(self.item)]
        self.gain = gain


@kernel
def _mark_rivals(gain: Floats, entry: int, among: Flags, slots: Ints, found: Flags) -> None:
    for other in range(len(among)):
        if among[other]:
            for slot in slots:
                if gain[other, slot] > gain[entry, slot]:
                    found[other] = True
                    break
