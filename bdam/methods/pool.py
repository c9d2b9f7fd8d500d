"""Every plan that a series of solves has met, so that each solve can start from the best that it allows."""

from collections.abc import Collection

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.scoring.network import Interdiction, Network


class Pool:
    """Plan number k has the H `values[k]` by the referee, and costs `spent[k]`. The first is the empty plan."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.plans: list[Interdiction] = []
        self.values: Floats = np.empty(0)
        self.spent: Floats = np.empty(0)
        self._items: Ints = np.empty(0, np.int64)  # the destroyed items of all plans
        self._owner: Ints = np.empty(0, np.int64)  # the number of the plan that each of those belongs to
        self._known: dict[Interdiction, float] = {}
        self.note(Interdiction())

    def note(self, plan: Interdiction) -> float:
        """Keep a plan that the network allows, and return its H."""
        if plan not in self._known:
            self._known[plan] = self.network.shortest_length(plan)
            self._owner = np.append(self._owner, np.full(len(plan.destroyed), len(self.plans)))
            self._items = np.append(self._items, np.array(plan.destroyed, np.int64))
            self.values = np.append(self.values, self._known[plan])
            self.spent = np.append(self.spent, self.network.spent(plan))
            self.plans.append(plan)
        return self._known[plan]

    def overlap(self, items: Collection[int]) -> Ints:
        """How many of these items each plan destroys."""
        marked = np.zeros(self.network.edge_count, bool)
        marked[list(items)] = True
        return np.bincount(self._owner[marked[self._items]], minlength=len(self.plans))

    def sizes(self) -> Ints:
        return np.bincount(self._owner, minlength=len(self.plans))

    def best(self, protected: Collection[int], spend_limit: float = np.inf) -> Interdiction:
        """The plan of largest H that spares these items and costs no more than this."""
        allowed = (self.overlap(protected) == 0) & (self.spent <= spend_limit)
        return self.plans[np.where(allowed, self.values, -1.0).argmax()]


def without(plan: Interdiction, item: int) -> Interdiction:
    return plan._replace(destroyed=tuple(other for other in plan.destroyed if other != item))
