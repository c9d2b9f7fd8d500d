"""An instance as arrays, and the attacker's view of it under any interdiction."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.model.instance import TIE, Instance
from bdam.model.plan import Plan
from bdam.model.score import Route
from bdam.scoring.dijkstra import adjacency, corridor, shortest_tree


class Interdiction(NamedTuple):
    """A plan without its assignment, by position: all that H depends on."""

    wards: tuple[int, ...] = ()
    destroyed: tuple[int, ...] = ()

    @classmethod
    def of(cls, wards: Iterable[int], destroyed: Iterable[int]) -> "Interdiction":
        """In sorted form, so that equal plans compare equal."""
        return cls(tuple(sorted(set(map(int, wards)))), tuple(sorted(set(map(int, destroyed)))))


class Network:
    """Nodes and edges keep their positions. An undirected edge gives two arcs, and a self-loop none.

    An arc is `length` long, plus `ward_delay` if its head is a ward, plus `edge_delay` if its edge is destroyed.
    Under removal `edge_delay` is infinite. The attacker may use the `passable` arcs only, which cross no zone.
    """

    def __init__(self, instance: Instance) -> None:
        index, edges = instance.index, instance.edges
        self.instance = instance
        self.node_count, self.edge_count = len(instance.nodes), len(edges)
        self.source, self.target = index[instance.source], index[instance.target]
        self.through: Flags = np.array([node.through for node in instance.nodes])
        self.hubs: Ints = np.array([index[hub] for hub in instance.supply], np.int64)
        self.capacity: Ints = np.array([min(room, self.node_count) for room in instance.supply.values()], np.int64)

        self.ward_limit = min(instance.ward_limit, self.node_count - len(instance.barred))
        self.spend_limit = instance.spend_limit
        self.cost: Floats = np.array([edge.cost for edge in edges])
        self.can_ward: Flags = np.array([node.id not in instance.barred for node in instance.nodes])
        self.can_ward &= self.ward_limit > 0
        self.can_destroy: Flags = np.array([edge.destroyable for edge in edges]) & (self.cost <= self.spend_limit)

        u, v = np.array([index[edge.u] for edge in edges]), np.array([index[edge.v] for edge in edges])
        real = np.flatnonzero(u != v)
        self.edge: Ints = real if instance.directed else np.concatenate([real, real])
        self.tail: Ints = u[real] if instance.directed else np.concatenate([u[real], v[real]])
        self.head: Ints = v[real] if instance.directed else np.concatenate([v[real], u[real]])
        self.length: Floats = np.array([edge.length for edge in edges])[self.edge]
        self.ward_delay: Floats = instance.g1 * self.length
        self.edge_delay: Floats = _edge_delays(instance)[self.edge]
        self.passable: Flags = (self.through[self.tail] | (self.tail == self.source)) & (
            self.through[self.head] | (self.head == self.target)
        )
        self.outgoing = adjacency(self.node_count, self.tail, self.head)
        self.incoming = adjacency(self.node_count, self.head, self.tail)

    def interdiction(self, plan: Plan) -> Interdiction:
        return Interdiction.of((self.instance.index[ward] for ward in plan.wards), plan.destroyed)

    def plan(self, interdiction: Interdiction) -> Plan:
        """The plan with its assignment left open."""
        return Plan(dict.fromkeys(self.instance.nodes[ward].id for ward in interdiction.wards), interdiction.destroyed)

    def everything(self) -> Interdiction:
        """Every possible ward and edge at once. No plan makes any arc longer than this does."""
        return Interdiction.of(np.flatnonzero(self.can_ward).tolist(), np.flatnonzero(self.can_destroy).tolist())

    def spent(self, interdiction: Interdiction) -> float:
        return math.fsum(self.cost[list(interdiction.destroyed)])

    def allows(self, interdiction: Interdiction) -> bool:
        """Whether it keeps to both budgets, and to the nodes and edges that may be chosen."""
        return bool(
            len(interdiction.wards) <= self.ward_limit
            and self.spent(interdiction) <= self.spend_limit
            and self.can_ward[list(interdiction.wards)].all()
            and self.can_destroy[list(interdiction.destroyed)].all()
        )

    def supply_lengths(self, interdiction: Interdiction) -> Floats:
        """Arc lengths for supply, before any edge is blocked. Wards do not slow supply."""
        destroyed = np.zeros(self.edge_count, bool)
        destroyed[list(interdiction.destroyed)] = True
        return self.length + np.where(destroyed[self.edge], self.edge_delay, 0.0)

    def attacker_lengths(self, interdiction: Interdiction) -> Floats:
        """Arc lengths for the attacker, by Eq. 3.1."""
        ward = np.zeros(self.node_count, bool)
        ward[list(interdiction.wards)] = True
        return np.where(self.passable, self.supply_lengths(interdiction) + ward[self.head] * self.ward_delay, np.inf)

    def tree_from(self, node: int, lengths: Floats) -> tuple[Floats, Ints]:
        return shortest_tree(self.outgoing, lengths, self.through, int(node))

    def from_source(self, lengths: Floats) -> Floats:
        return self.tree_from(self.source, lengths)[0]

    def to_target(self, lengths: Floats) -> Floats:
        return shortest_tree(self.incoming, lengths, self.through, self.target)[0]

    def shortest_length(self, interdiction: Interdiction) -> float:
        """H, which is infinite where no route is left."""
        return float(self.from_source(self.attacker_lengths(interdiction))[self.target])

    def shortest_path(self, lengths: Floats) -> tuple[float, list[int]]:
        """The length and the arcs of one shortest route from the source to the target."""
        distance, last_arc = self.tree_from(self.source, lengths)
        return float(distance[self.target]), self.path_to(self.target, last_arc)

    def path_to(self, node: int, last_arc: Ints) -> list[int]:
        """The arcs from a tree's root to the node."""
        arcs = []
        while last_arc[node] >= 0:
            arcs.append(int(last_arc[node]))
            node = self.tail[arcs[-1]]
        return arcs[::-1]

    def route(self, arcs: list[int], length: float) -> Route:
        nodes = (self.tail[arcs[0]], *self.head[arcs])
        return Route(tuple(self.instance.nodes[node].id for node in nodes), tuple(self.edge[arcs].tolist()), length)

    def corridor_arcs(self, lengths: Floats) -> Ints:
        """The arcs that meet Eq. 3.6: the shortest-path DAG. There are none where no route is left."""
        return corridor(self.incoming, lengths, self.through, self.from_source(lengths), self.target, TIE)


def _edge_delays(instance: Instance) -> Floats:
    if instance.removal:
        return np.full(len(instance.edges), np.inf)
    return np.array([instance.g2 * edge.length if edge.delay is None else edge.delay for edge in instance.edges])
