"""Shortest routes and the corridor, in plain Python."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from bdam.model.instance import Instance

TIE = 1e-9


class Arc(NamedTuple):
    tail: str
    head: str
    edge: int


Lengths = Callable[[Arc], float]


class Roads:
    """The arcs of an instance. A self-loop gives none.

    `noise` is twice the most that rounding can do to a route's length or a supply cost, relative to its size.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.noise = instance, (len(instance.nodes) + 8) * 2.0**-51
        self.sources, self.targets = (
            [ends] if isinstance(ends, str) else list(ends) for ends in (instance.source, instance.target)
        )
        self.node_delays = {node.id: node.delay for node in instance.nodes if node.delay is not None}
        self.groups: dict[str | None, list[int]] = defaultdict(list)
        for position, edge in enumerate(instance.edges):
            if edge.group is not None:
                self.groups[edge.group].append(position)
        self.zones = {node.id for node in instance.nodes if not node.through}
        self.arcs = [Arc(edge.u, edge.v, position) for position, edge in enumerate(instance.edges) if edge.u != edge.v]
        if not instance.directed:
            self.arcs += [Arc(head, tail, edge) for tail, head, edge in self.arcs]
        self.leaving: dict[str, list[tuple[str, Arc]]] = defaultdict(list)
        self.entering: dict[str, list[tuple[str, Arc]]] = defaultdict(list)
        for arc in self.arcs:
            self.leaving[arc.tail].append((arc.head, arc))
            self.entering[arc.head].append((arc.tail, arc))

    def group(self, position: int) -> list[int]:
        """The edges that fall with this one, and itself."""
        return self.groups.get(self.instance.edges[position].group, [position])

    def cost(self, destroyed: Iterable[int]) -> float:
        """Each group costs as much as its dearest edge, once."""
        firsts = {self.group(position)[0] for position in destroyed}
        return math.fsum(max(self.instance.edges[edge].cost for edge in self.group(first)) for first in firsts)

    def passable(self, arc: Arc) -> bool:
        """The attacker leaves a zone only at a source, and enters one only at a target."""
        leaves = arc.tail not in self.zones or arc.tail in self.sources
        return leaves and (arc.head not in self.zones or arc.head in self.targets)

    def ward_delay(self, arc: Arc) -> float:
        if self.instance.g1 == math.inf:
            return math.inf
        return self.node_delays.get(arc.head, self.instance.g1 * self.instance.edges[arc.edge].length)

    def destruction_delay(self, position: int) -> float:
        edge = self.instance.edges[position]
        if self.instance.g2 == math.inf:
            return math.inf
        return self.instance.g2 * edge.length if edge.delay is None else edge.delay

    def lengths(self, wards: Collection[str], destroyed: Collection[int]) -> Lengths:
        """Eq. 3.1. With no wards, these are the lengths for supply."""
        edges = self.instance.edges
        ward_set, delays = set(wards), {position: self.destruction_delay(position) for position in destroyed}

        def length(arc: Arc) -> float:
            plain = edges[arc.edge].length  # the order of this sum settles a route that is exactly TIE longer
            return plain + delays.get(arc.edge, 0) + (self.ward_delay(arc) if arc.head in ward_set else 0)

        return length

    def distances(self, roots: Collection[str], length: Lengths, *, backwards: bool = False) -> dict[str, float]:
        """From the nearest root to every node within reach, or from those to it. No route crosses a zone."""
        links, settled, heap = self.entering if backwards else self.leaving, {}, sorted((0.0, root) for root in roots)
        while heap:
            distance, node = heapq.heappop(heap)
            if node in settled:
                continue
            settled[node] = distance
            if node not in self.zones or node in roots:
                for other, arc in links[node]:
                    if other not in settled and (further := distance + length(arc)) < math.inf:
                        heapq.heappush(heap, (further, other))
        return settled

    def shortest(self, length: Lengths) -> float:
        reach = self.distances(self.sources, length)
        return min(reach.get(target, math.inf) for target in self.targets)

    def shortest_route(self, length: Lengths, at_least: Mapping[str, float]) -> list[Arc]:
        """One shortest route, or none, by A*. `at_least` holds distances to the target before any interdiction."""
        last_arc: dict[str, Arc] = {}
        reached, heap = dict.fromkeys(self.sources, 0.0), sorted((0.0, 0.0, source) for source in self.sources)
        while heap and heap[0][2] not in self.targets:
            _, distance, node = heapq.heappop(heap)
            if distance == reached[node] and (node not in self.zones or node in self.sources):
                for head, arc in self.leaving[node]:
                    if head in at_least and (further := distance + length(arc)) < reached.get(head, math.inf):
                        reached[head], last_arc[head] = further, arc
                        heapq.heappush(heap, (further + at_least[head], further, head))
        route, node = [], heap[0][2] if heap else self.sources[0]
        while node in last_arc:
            route.append(last_arc[node])
            node = route[-1].tail
        return route[::-1]

    def corridor_arcs(self, length: Lengths) -> list[Arc]:
        """The arcs on some shortest route (Eq. 3.6)."""
        before, after = self.distances(self.sources, length), self.distances(self.targets, length, backwards=True)
        longest = min(before.get(target, math.inf) for target in self.targets) * (1 + TIE)
        return [
            arc
            for arc in filter(self.passable, self.arcs)
            if before.get(arc.tail, math.inf) + length(arc) + after.get(arc.head, math.inf) <= longest < math.inf
        ]
