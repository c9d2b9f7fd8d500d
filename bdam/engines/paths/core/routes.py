"""Finding the attacker's routes that are shorter than a target length.

An item is a thing that a plan may take: edge e is item e, and the ward at node v is item `edge_count + v`.
"""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.scoring.network import Interdiction, Network

# Columns of the two tables that describe the arcs, which are grouped by tail.
TAIL, HEAD, EDGE, WARD = range(4)
LENGTH, EDGE_GAIN, WARD_GAIN, AHEAD = range(4)
# Columns of a node's labels.
KEY, TRAVELLED = range(2)


class Route(NamedTuple):
    """Its length with no interdiction, and what each item would add to that."""

    length: float
    items: Ints
    gains: Floats


class Router:
    """A* search, guided by the distances to the target with no interdiction. It never leaves the nodes that matter."""

    def __init__(self, network: Network) -> None:
        self.network = network
        ahead = network.to_target(np.where(network.passable, network.length, np.inf))
        arcs = network.outgoing.arc
        arcs = arcs[network.passable[arcs] & np.isfinite(ahead[network.head[arcs]])]
        tail, head, edge = network.tail[arcs], network.head[arcs], network.edge[arcs]
        length, edge_gain = network.length[arcs], network.edge_delay[arcs]
        ward_gain = network.ward_delay[arcs] * network.can_ward[head]
        # Only a route that uses a removed edge is this long, so it stands in for an infinite delay.
        self.beyond = network.beyond_any_route
        edge_gain, ward_gain = np.minimum(edge_gain, 2 * self.beyond), np.minimum(ward_gain, 2 * self.beyond)
        self.cost: Floats = np.concatenate([network.cost, np.ones(network.node_count)])
        self.whole_costs = bool((network.cost[network.can_destroy] % 1 == 0).all())
        self.allowed = np.concatenate([network.can_destroy, network.can_ward])
        self._first = np.searchsorted(tail, np.arange(network.node_count + 1))
        self._ends = np.column_stack([tail, head, edge, network.edge_count + head])
        self._terms = np.column_stack([length, edge_gain, ward_gain, ahead[head]])
        self._share = np.zeros(len(self.cost))
        self._labels = np.full((network.node_count, 2), np.inf)
        self._marks = np.zeros((2, network.node_count), np.int64)
        self._heap = (np.empty(len(arcs) + 2), np.empty(len(arcs) + 2, np.int64))
        self.work = 0  # nodes reached, over all searches

    def has_routes_of(self, other: "Router") -> bool:
        """Whether each route of the other router is one of this, with the same length and gains."""
        ends = [(each.network.source, each.network.target) for each in (self, other)]
        same_arcs = np.array_equal(self._ends, other._ends) and np.array_equal(self._terms, other._terms)
        return ends[0] == ends[1] and same_arcs

    def interdiction(self, items: list[int]) -> Interdiction:
        edges = self.network.edge_count
        return Interdiction.of((item - edges for item in items if item >= edges), (i for i in items if i < edges))

    def items(self, plan: Interdiction) -> list[int]:
        return [*plan.destroyed, *(self.network.edge_count + ward for ward in plan.wards)]

    def gains(self, route: Route, items: Ints) -> Floats:
        """What each of the items adds to the route."""
        self._share[route.items] = route.gains
        gains = self._share[items]
        self._share[route.items] = 0.0
        return gains

    def shortest_route(self, taken: list[int], target: float) -> Route | None:
        """The shortest route under this plan, or None if it is at least `target` long."""
        return self.evasive_route(taken, np.empty(0, np.int64), np.empty(0), 0.0, target)

    def evasive_route(self, taken: list[int], items: Ints, shares: Floats, cap: float, target: float) -> Route | None:
        """A route below `target` under `taken` that shuns `items`, each by its share of its gain up to `cap`.

        With anything to shun it is a heuristic: None does not show that there is no such route.
        """
        self._share[items], self._share[taken] = shares, -1.0
        ends = (self.network.source, self.network.target)
        arcs, reached = _search(
            self._first,
            self._ends,
            self._terms,
            self._share,
            cap,
            target,
            *ends,
            self._labels,
            self._marks,
            *self._heap,
        )
        self._share[items] = self._share[taken] = 0.0
        self.work += reached
        if not len(arcs):
            return None
        terms = self._terms[arcs]
        on_route, gains = self._ends[arcs, EDGE:].ravel(), terms[:, EDGE_GAIN:AHEAD].ravel()
        on_route, item = np.unique(on_route, return_inverse=True)  # a group may lie on a route more than once
        gains = np.bincount(item, gains).astype(float)
        useful = gains > 0
        return Route(float(terms[:, LENGTH].sum()), on_route[useful], gains[useful])


@kernel
def _search(
    first: Ints,
    ends: Ints,
    terms: Floats,
    share: Floats,
    cap: float,
    target: float,
    start: int,
    goal: int,
    labels: Floats,
    marks: Ints,
    keys: Floats,
    nodes: Ints,
) -> tuple[Ints, int]:
    """The arcs of a route, last first, and the number of nodes reached. A negative share marks a taken item.

    Invariant: a node is expanded once, and its key is then set to -1, so routes are simple and the heap has room.
    All keys are infinite before and after.
    """
    last_arc, touched = marks[0], marks[1]
    labels[start, KEY], labels[start, TRAVELLED], touched[0], count = 0.0, 0.0, start, 1
    keys[1], nodes[1], size = 0.0, start, 1
    while size > 0 and nodes[1] != goal:
        node = nodes[1]
        _pop(keys, nodes, size)
        size -= 1
        key = labels[node, KEY]
        if key < 0:
            continue
        labels[node, KEY] = -1.0
        for arc in range(first[node], first[node + 1]):
            step, shunned, head = terms[arc, LENGTH], 0.0, ends[arc, HEAD]
            for kind in range(2):
                part, gain = share[ends[arc, EDGE + kind]], terms[arc, EDGE_GAIN + kind]
                if part < 0:
                    step += gain
                else:
                    shunned += part * min(gain, cap)
            travelled, further = labels[node, TRAVELLED] + step, key + step + shunned
            if further < labels[head, KEY] and travelled + terms[arc, AHEAD] < target:
                if labels[head, KEY] == np.inf:
                    touched[count] = head
                    count += 1
                labels[head, KEY], labels[head, TRAVELLED], last_arc[head] = further, travelled, arc
                size += 1
                _push(keys, nodes, size, further + terms[arc, AHEAD], head)
    for place in range(count):
        labels[touched[place], KEY] = np.inf
    node, steps = goal if size > 0 else start, 0
    while node != start:
        touched[steps] = last_arc[node]
        node, steps = ends[last_arc[node], TAIL], steps + 1
    return touched[:steps], count


@kernel
def _push(keys: Floats, nodes: Ints, place: int, key: float, node: int) -> None:
    """Add to a binary heap that starts at 1, and now ends at `place`."""
    while place > 1 and keys[place >> 1] > key:
        keys[place], nodes[place] = keys[place >> 1], nodes[place >> 1]
        place >>= 1
    keys[place], nodes[place] = key, node


@kernel
def _pop(keys: Floats, nodes: Ints, last: int) -> None:
    """Drop the least entry of the heap that ends at `last`."""
    place, child = 1, 2
    while child < last:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[last]:
            break
        keys[place], nodes[place] = keys[child], nodes[child]
        place, child = child, 2 * child
    keys[place], nodes[place] = keys[last], nodes[last]
