"""What a plan may choose, and what each choice does to the arcs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.engines.protocol import Declined
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.trees import Graph
from bdam.scoring.trips import NOISE

SMALLEST = 1e-250  # a product of trips and a length below this is too near underflow to be bounded


class Effects(NamedTuple):
    """An effect is one item's `delay` on one arc. They are in the order of their items.

    `of_arc` has a row for each arc: the effect of destroying it and that of a ward at its head, or -1.
    """

    item: Ints
    delay: Floats
    arc: Ints
    of_arc: Ints


class Pairs(NamedTuple):
    """No plan adds more than `cap` to a trip. `slack` covers the rounding of a delay within the sum along a route."""

    trips: Floats
    plain: Floats
    cap: Floats
    slack: Floats


class DemandProblem:
    """The items are numbered from 0: first those of edges, `edges` in number, and then the wards.

    `place` is each one's position in the network. A ward costs 1, out of a budget of its own. `error` is the relative
    error of a sum along a route, with the rise that the referee takes for noise.
    """

    def __init__(self, network: Network) -> None:
        if not (trips := network.trips):
            raise Declined("the engine demands needs demands: for one route use auto, paths or labels")
        self.network, self.trips, self.graph, self.forest = network, trips, trips.graph, trips.forest
        self._add_items()
        self.error = NOISE + 4 * len(self.graph.through) * float(np.finfo(float).eps)
        cap = trips.rises(network.attacker_lengths(network.everything()))
        self.pairs = Pairs(trips.trips, trips.plain, cap, self.error * trips.plain)
        terms = np.concatenate([cap, self.effects.delay, NOISE * self.graph.length])
        if terms.min(initial=1.0, where=terms > 0) * min(1.0, trips.trips.min()) < SMALLEST:
            raise Declined(f"trips times lengths come below {SMALLEST:g}, too small to bound: use larger numbers")

    def _add_items(self) -> None:
        network, arc = self.network, self.trips.arc
        owner = np.stack([np.append(network.edge, 0)[arc], network.edge_count + np.append(network.head, 0)[arc]], 1)
        delay = np.stack([self.trips.spread(network.edge_delay), self.trips.spread(network.ward_delay)], 1)
        acts = np.concatenate([network.can_destroy, network.can_ward])[owner] & (delay > 0)
        cost = np.concatenate([network.cost, np.ones(network.node_count)])
        closing = np.where(acts[:, 0] & (delay[:, 0] == np.inf), owner[:, 0], -1)
        self.needless = needless(self.graph, self.forest.root, self.forest.end, closing, cost)
        acts &= ~np.isin(owner, list(self.needless))
        owners, item = np.unique(owner[acts], return_inverse=True)
        order, of_arc = np.argsort(item, kind="stable"), np.full(owner.shape, -1, np.int32)
        of_arc[acts] = np.argsort(order)
        self.effects = Effects(item[order], delay[acts][order], np.nonzero(acts)[0][order], of_arc)
        self.edges, self.cost = int((owners < network.edge_count).sum()), cost[owners]
        self.place = np.where(owners < network.edge_count, owners, owners - network.edge_count)

    def plan(self, items: Iterable[int]) -> Interdiction:
        chosen = np.fromiter(items, int)
        return Interdiction.of(self.place[chosen[chosen >= self.edges]], self.place[chosen[chosen < self.edges]])

    def left(self, closed: Iterable[int]) -> tuple[float, int]:
        """What these items leave of the edge budget, rounded up, and of the wards."""
        plan, network = self.plan(closed), self.network
        return network.spend_limit * (1 + 1e-15) - network.spent(plan), network.ward_limit - len(plan.wards)

    def affordable(self, closed: tuple[int, ...]) -> Flags:
        """The items of which any one could still be added."""
        money, wards = self.left(closed)
        fits = self.cost <= money
        fits[self.edges :], fits[list(closed)] = wards > 0, False
        return fits


def needless(graph: Graph, roots: Ints, ends: Ints, closing: Ints, cost: Floats) -> dict[int, int]:
    """Each item that a best plan can do without, such as a second edge of one plain road, with its stand-in.

    `closing` is the item that can remove each arc, or -1. An item is needless if another, which is kept and costs no
    more, removes every way into each of its arcs or else every way on. A shortest route need never turn straight back.
    """
    starts, stops, tail, head = set(roots.tolist()), set(ends.tolist()), graph.tail.tolist(), graph.head.tolist()
    item_of, stand_ins = closing.tolist(), dict[int, set[int]]()
    for arc in np.flatnonzero(closing >= 0).tolist():
        others: set[int] = set()
        for (first, arcs, other), node, back, terminals in (
            (graph.incoming, tail[arc], head[arc], starts),
            (graph.outgoing, head[arc], tail[arc], stops),
        ):
            ways = {item_of[arcs[entry]] for entry in range(first[node], first[node + 1]) if other[entry] != back}
            others |= ways if len(ways) == 1 and node not in terminals else set()
        stand_ins[item_of[arc]] = stand_ins.get(item_of[arc], others) & others
    dropped: dict[int, int] = {}
    for item, others in stand_ins.items():
        if kept := [other for other in others - {item, -1} if other not in dropped and cost[other] <= cost[item]]:
            dropped[item] = kept[0]
    return dropped
