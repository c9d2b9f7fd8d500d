"""An instance as arrays, and the attacker's view of it under any interdiction."""

import copy
import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.model.instance import TIE, Instance
from bdam.model.plan import Plan
from bdam.model.score import Route
from bdam.scoring.dijkstra import adjacency, corridor, guided_length, shortest_tree
from bdam.scoring.trips import Mapper, Trips, in_turn


class Interdiction(NamedTuple):
    """A plan without its assignment, by position: all that H depends on. A group is known by its first edge."""

    wards: tuple[int, ...] = ()
    destroyed: tuple[int, ...] = ()

    @classmethod
    def of(cls, wards: Iterable[int], destroyed: Iterable[int]) -> "Interdiction":
        """In sorted form, so that equal plans compare equal."""
        return cls(tuple(sorted(set(map(int, wards)))), tuple(sorted(set(map(int, destroyed)))))


class Network:
    """One source, one target, and arcs that a ward or an item lengthens. Nodes and edges keep their positions.

    An undirected edge gives two arcs, and a self-loop none. Several sources get a node after the instance's, with an
    added edge of no length to each of them, and so do several targets. `road` is an arc's own edge, and `edge` is the
    *item* that destroys it: that edge, or the first of its group. So one route may hold an item more than once.

    An arc is `length` long, plus `edge_delay` if its item is destroyed, plus `ward_delay` if its head is a ward. Either
    delay may be infinite. The attacker may use the `passable` arcs only, which cross no zone. Supply may use any arc,
    and goes on only from a node that is `supply_through`.

    With demands there is no one source or target, and the `trips` find the routes, on threads if `mapper` has any.
    """

    def __init__(self, instance: Instance, mapper: Mapper = in_turn) -> None:
        self.instance = instance
        links = self._add_nodes()
        self._add_items(len(links))
        self._add_arcs(links)
        self.trips = Trips(instance, self.tail, self.head, self.length, mapper) if instance.demands else None

    def _add_nodes(self) -> Ints:
        """Returns the tail and the head of each added edge."""
        instance, index = self.instance, self.instance.index
        self.sources, self.targets = ([index[end] for end in ends] for ends in (instance.sources, instance.targets))
        if instance.demands:  # any of their zones may be left or entered
            self.sources = self.targets = [index[end] for end in (*instance.demands.ids, *instance.targets)]
        self.node_count, self.source, self.target, links = len(index), self.sources[0], self.targets[0], []
        if len(instance.sources) > 1:
            self.source, self.node_count = self.node_count, self.node_count + 1
            links += [(self.source, end) for end in self.sources]
        if len(self.targets) > 1 and not instance.demands:
            self.target, self.node_count = self.node_count, self.node_count + 1
            links += [(end, self.target) for end in self.targets]
        added = self.node_count - len(index)
        self.supply_through: Flags = np.array([node.through for node in instance.nodes] + [True] * added)
        self.through: Flags = self.supply_through.copy()
        self.through[self.sources + self.targets] = True
        self.hubs: Ints = np.array([index[hub] for hub in instance.supply], np.int64)
        self.capacity: Ints = np.array([min(room, len(index)) for room in instance.supply.values()], np.int64)
        self.ward_limit = min(instance.ward_limit, len(index) - len(instance.barred))
        self.can_ward: Flags = np.array([node.id not in instance.barred for node in instance.nodes] + [False] * added)
        self.can_ward &= self.ward_limit > 0
        return np.array(links, np.int64).reshape(-1, 2)

    def _add_items(self, added: int) -> None:
        edges = self.instance.edges
        self.edge_count, self.spend_limit = len(edges) + added, self.instance.spend_limit
        self.item: Ints = np.arange(self.edge_count)
        self.cost: Floats = np.array([edge.cost for edge in edges] + [1.0] * added)
        self.can_destroy: Flags = np.array([edge.destroyable for edge in edges] + [False] * added)
        for first, *others in self.instance.groups.values():
            self.item[others] = first
        members = np.flatnonzero(self.item != np.arange(self.edge_count))
        np.maximum.at(self.cost, self.item[members], self.cost[members])
        np.logical_and.at(self.can_destroy, self.item[members], self.can_destroy[members])
        self.can_destroy[members] = False
        self.can_destroy &= self.cost <= self.spend_limit

    def _add_arcs(self, links: Ints) -> None:
        instance, index, edges = self.instance, self.instance.index, self.instance.edges
        u, v = np.array([index[edge.u] for edge in edges]), np.array([index[edge.v] for edge in edges])
        real = np.flatnonzero(u != v)
        back = real[: 0 if instance.directed else None]
        self.road: Ints = np.concatenate([real, back, np.arange(len(edges), self.edge_count)])
        self.edge: Ints = self.item[self.road] if instance.groups else self.road
        self.tail: Ints = np.concatenate([u[real], v[back], links[:, 0]])
        self.head: Ints = np.concatenate([v[real], u[back], links[:, 1]])
        self.length: Floats = np.append([edge.length for edge in edges], np.zeros(len(links)))[self.road]
        self.edge_delay: Floats = np.append(_edge_delays(instance), np.zeros(len(links)))[self.road]
        self.ward_delay: Floats = self._ward_delays()
        may_leave, may_enter = self.supply_through.copy(), self.supply_through.copy()
        may_leave[self.sources] = may_enter[self.targets] = True
        self.passable: Flags = (may_leave[self.tail] & may_enter[self.head]) | (self.road >= len(edges))
        self.outgoing = adjacency(self.node_count, self.tail, self.head)
        self.incoming = adjacency(self.node_count, self.head, self.tail)

    def _ward_delays(self) -> Floats:
        if self.instance.g1 == math.inf:
            return np.where(self.can_ward[self.head], np.inf, 0.0)
        own = np.full(self.node_count, np.nan)
        own[: len(self.instance.nodes)] = np.array([node.delay for node in self.instance.nodes], float)
        return np.where(np.isnan(own[self.head]), self.instance.g1 * self.length, own[self.head])

    @cached_property
    def removal(self) -> bool:
        """Whether a ward or a destroyed edge can close an arc."""
        return bool(np.isinf(self.edge_delay).any() or np.isinf(self.ward_delay).any())

    @cached_property
    def beyond_any_route(self) -> float:
        """A length that no route reaches unless it uses a closed arc. A route enters each node once at most."""
        slowest = self.length + np.nan_to_num(self.ward_delay, posinf=0.0) + np.nan_to_num(self.edge_delay, posinf=0.0)
        entering = np.zeros(self.node_count)
        np.maximum.at(entering, self.head, slowest)
        return 2 * float(entering.sum()) or 1.0

    def protecting(self, items: Iterable[int]) -> "Network":
        """The network in which these items cannot be destroyed. It shares the instance and every other array."""
        network = copy.copy(self)
        network.can_destroy = self.can_destroy.copy()
        network.can_destroy[list(items)] = False
        return network

    def node_id(self, position: int) -> str | None:
        """None for an added node."""
        return self.instance.nodes[position].id if position < len(self.instance.nodes) else None

    def roads_of(self, arcs: Ints | list[int]) -> Ints:
        """The instance's edges along these arcs. Added ones are left out."""
        return self.road[arcs][self.road[arcs] < len(self.instance.edges)]

    def interdiction(self, plan: Plan) -> Interdiction:
        return Interdiction.of((self.instance.index[ward] for ward in plan.wards), self.item[list(plan.destroyed)])

    def plan(self, interdiction: Interdiction) -> Plan:
        """The plan with its assignment left open."""
        destroyed = [edge for item in interdiction.destroyed for edge in self.instance.together(item)]
        return Plan(dict.fromkeys(self.instance.nodes[ward].id for ward in interdiction.wards), destroyed)

    def without_idle_wards(self, cut: Interdiction) -> Interdiction:
        """A plan that leaves no route, with only wards that it needs for that."""
        if self.instance.g1 < math.inf:
            return cut._replace(wards=())
        for ward in cut.wards:
            rest = Interdiction.of(set(cut.wards) - {ward}, cut.destroyed)
            cut = rest if self.shortest_length(rest) == math.inf else cut
        return cut

    def everything(self) -> Interdiction:
        """Every possible ward and edge at once. No plan makes any arc longer than this does."""
        return Interdiction(*(tuple(np.flatnonzero(can).tolist()) for can in (self.can_ward, self.can_destroy)))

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
        lengths = self.supply_lengths(interdiction) + np.where(ward[self.head], self.ward_delay, 0.0)
        return np.where(self.passable, lengths, np.inf)

    def tree_from(self, node: int, lengths: Floats) -> tuple[Floats, Ints]:
        return shortest_tree(self.outgoing, lengths, self.through, int(node))

    def supply_tree(self, hub: int, lengths: Floats) -> tuple[Floats, Ints]:
        return shortest_tree(self.outgoing, lengths, self.supply_through, int(hub))

    def from_source(self, lengths: Floats) -> Floats:
        return self.tree_from(self.source, lengths)[0]

    def to_target(self, lengths: Floats) -> Floats:
        return shortest_tree(self.incoming, lengths, self.through, self.target)[0]

    def arcs_within(self, longest: float) -> Ints:
        """The arcs on some route that is at most this long before any interdiction."""
        lengths = self.attacker_lengths(Interdiction())
        by_arc = self.from_source(lengths)[self.tail] + lengths + self.to_target(lengths)[self.head]
        return np.flatnonzero(np.isfinite(by_arc) & (by_arc <= longest))

    def shortest_length(self, interdiction: Interdiction) -> float:
        """H, which is infinite where no route is left. With demands it is the length added to all their trips."""
        if self.trips:
            return self.trips.added(self.attacker_lengths(interdiction))
        ward, destroyed = np.zeros(self.node_count, bool), np.zeros(self.edge_count, bool)
        ward[list(interdiction.wards)] = destroyed[list(interdiction.destroyed)] = True
        terms = self.length, self.edge, self.edge_delay, self.ward_delay, self.passable
        return guided_length(self.outgoing, terms, (ward, destroyed), self._ahead, self.source, self.target)

    @cached_property
    def _ahead(self) -> Floats:
        """A little less than the untouched distance to the target, so that rounding never reopens a node."""
        return self.to_target(np.where(self.passable, self.length, np.inf)) * (1 - 1e-6)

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
        arcs = [arc for arc in arcs if self.road[arc] < len(self.instance.edges)]
        nodes = (self.tail[arcs[0]], *self.head[arcs])
        return Route(tuple(self.instance.nodes[node].id for node in nodes), tuple(self.road[arcs].tolist()), length)

    def corridor_arcs(self, lengths: Floats) -> Ints:
        """The arcs that meet Eq. 3.6: the shortest-path DAG. There are none where no route is left."""
        return corridor(self.incoming, lengths, self.through, self.from_source(lengths), self.target, TIE)


def _edge_delays(instance: Instance) -> Floats:
    if instance.removal:
        return np.full(len(instance.edges), np.inf)
    return np.array([instance.g2 * edge.length if edge.delay is None else edge.delay for edge in instance.edges])
