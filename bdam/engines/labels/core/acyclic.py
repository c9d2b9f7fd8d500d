"""The arcs that run forward in an order. Dropping the others can only lengthen routes, so a "no" here stands."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.engines.protocol import Declined
from bdam.errors import SolverError
from bdam.scoring.network import Interdiction, Network

MOST_COST = 30_000  # budgets are counted in 16 bits
MOST_NODES = 6000  # so that wards fit in 16 bits, and as many ticks in 30
MOST_DEGREE = 30  # arcs that enter one node: a move's code has a bit for each
LONGEST = 1e150  # positive lengths lie between 1 / LONGEST and this, so that no product leaves the floats' range


class Acyclic(NamedTuple):
    """Nodes are known by their place in the order: the source is first and the target last.

    A node that no ward can slow may have several places, so that routes can take arcs in both directions. A free arc,
    whose `arc` and `edge` in the network are negative, leads from each of them to the next.

    Arcs are sorted by head and then by tail, and `first[v]:first[v + 1]` enter v. `length[arc, ward, destroyed]` gains
    nothing from what is not allowed. Costs count in steps, rounded so that every plan within the budget stays so.
    """

    node: Ints
    first: Ints
    tail: Ints
    head: Ints
    arc: Ints
    edge: Ints
    length: Floats
    cost: Ints
    budget: int
    cost_step: float
    ward_limit: int

    @property
    def cost_unit(self) -> float:
        """What an average arc costs, among those that cost anything."""
        return float(self.cost.sum() / np.count_nonzero(self.cost)) if self.cost.any() else 1.0

    @property
    def size(self) -> float:
        """The ward limit. Where no ward is allowed, average edges stand in for wards."""
        return self.ward_limit or self.budget / self.cost_unit

    def excess(self, plan: Interdiction) -> float:
        """By how much the plan passes that."""
        spent = self.cost[np.isin(self.edge, plan.destroyed)].sum()
        return (len(plan.wards) if self.ward_limit else spent / self.cost_unit) - self.size

    def affords(self, plan: Interdiction) -> bool:
        return len(plan.wards) <= self.ward_limit and self.cost[np.isin(self.edge, plan.destroyed)].sum() <= self.budget

    def most_open(self) -> int:
        return int(open_counts(self.tail, self.head, len(self.node)).max())

    def lengths_under(self, plan: Interdiction) -> Floats:
        ward, destroyed = np.isin(self.node, plan.wards)[self.head], np.isin(self.edge, plan.destroyed)
        return self.length[np.arange(len(self.tail)), ward.astype(int), destroyed.astype(int)]

    def length_under(self, plan: Interdiction) -> float:
        """The plan's H on these arcs."""
        return float(self.distances(self.lengths_under(plan))[0][-1])

    def distances(self, length: Floats) -> tuple[Floats, Floats]:
        """Each node's distance from the source, and to the target."""
        return _distances(self.tail, self.head, np.ascontiguousarray(length, np.float64), len(self.node))


def forward_part(network: Network, order: Ints) -> Acyclic:
    """An edge that is left with several arcs shares its cost among them, which favours the defender."""
    by_node, by_ward = np.argsort(order, kind="stable"), np.where(network.can_ward[network.head], network.ward_delay, 0)
    again = np.flatnonzero(np.diff(order[by_node]) == 0)
    earlier, later = by_node[again], by_node[again + 1]
    if (order[0], order[-1]) != (network.source, network.target) or by_ward[np.isin(network.head, order[later])].any():
        raise SolverError("an order must run from the source to the target, and hold no possible ward twice")
    tail, head = places_of_arcs(order, network.tail, network.head)
    arcs = np.flatnonzero(network.passable & (head >= 0))
    edge = network.edge[arcs]
    length = np.repeat(network.length[arcs], 4).reshape(-1, 2, 2)
    length[:, 1, :] += by_ward[arcs, None]
    length[:, :, 1] += np.where(network.can_destroy[edge], network.edge_delay[arcs], 0.0)[:, None]
    shares = np.where(network.can_destroy[edge], network.cost[edge], 0.0) / np.bincount(edge)[edge]
    free = (earlier, later, -1 - later, -1 - later, np.zeros((len(again), 2, 2)), 0 * again)
    columns: list[Any] = [
        np.concatenate(each) for each in zip((tail[arcs], head[arcs], arcs, edge, length, shares), free, strict=True)
    ]
    tail, head, arcs, edge, length, shares = (column[np.lexsort(columns[:2])] for column in columns)
    cost, budget, step = _whole_costs(shares, network.spend_limit)
    first = np.searchsorted(head, np.arange(len(order) + 1))
    terms = length[(length > 0) & (length < np.inf)]
    if len(order) > MOST_NODES or np.diff(first).max() > MOST_DEGREE or (abs(np.log(terms)) > np.log(LONGEST)).any():
        raise Declined(
            f"the label engine takes up to {MOST_NODES:,} nodes, {MOST_DEGREE} arcs into each, and lengths from "
            f"{1 / LONGEST:g} to {LONGEST:g}: use the engine paths or highs"
        )
    wards = min(int(network.ward_limit), len(np.unique(head[length[:, 1, 0] > length[:, 0, 0]])))
    return Acyclic(order, first, tail, head, arcs, edge, length, cost, budget, step, wards)


def places_of_arcs(order: Ints, tail: Ints, head: Ints) -> tuple[Ints, Ints]:
    """An arc enters its head's first place after any of its tail, from the tail's last before that. Or both are −1."""
    count = len(order)
    keys = np.append(np.sort(order * count + np.arange(count)), -1)  # by node, and then by place
    first = keys[np.searchsorted(keys[:-1], tail * count)]
    enters = keys[np.searchsorted(keys[:-1], head * count + first % count, "right")]
    leaves = keys[np.searchsorted(keys[:-1], tail * count + enters % count) - 1]
    kept = (first // count == tail) & (enters // count == head)
    return np.where(kept, leaves % count, -1), np.where(kept, enters % count, -1)


def open_counts(tail: Ints, head: Ints, count: int) -> Ints:
    """After each place's turn, how many decided places still have an arc to an undecided one."""
    last = np.arange(count)
    np.maximum.at(last, tail, head)
    return np.cumsum(1 - np.bincount(last, minlength=count))


def _whole_costs(cost: Floats, limit: float) -> tuple[Ints, int, float]:
    """The costs, the budget and their unit: the largest that divides all costs, or else a fine one.

    Each is rounded down, apart from a relative 1e-11, which the budget gets too.
    """
    if not cost.any():
        return np.zeros(len(cost), np.int64), 0, 1.0
    limit, distinct = min(limit, float(cost.sum())), np.unique(cost[cost > 0])
    units = (distinct[0] / parts for parts in range(1, 101) if limit * parts <= MOST_COST * distinct[0])
    even = (unit for unit in units if np.allclose(distinct / unit, np.rint(distinct / unit), rtol=1e-12, atol=0))
    unit = next(even, max(limit / MOST_COST, 1e-300))
    return np.floor(cost / unit * (1 + 1e-11)).astype(np.int64), int(limit / unit * (1 + 2e-11)), float(unit)


@kernel
def _distances(tail: Ints, head: Ints, length: Floats, count: int) -> tuple[Floats, Floats]:
    """Arcs are sorted by head and run forward, so one pass each way is enough."""
    before, after = np.full(count, np.inf), np.full(count, np.inf)
    before[0] = after[count - 1] = 0.0
    for arc in range(len(tail)):
        before[head[arc]] = min(before[head[arc]], before[tail[arc]] + length[arc])
        back = len(tail) - 1 - arc
        after[tail[back]] = min(after[tail[back]], after[head[back]] + length[back])
    return before, after
