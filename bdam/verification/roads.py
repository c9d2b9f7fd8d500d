"""Shortest routes and the corridor, in plain Python."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from bdam.model.instance import Instance

TIE = 1e-9
NOISE = 1e-12  # relative: what rounding may do to a sum


class Arc(NamedTuple):
    tail: str
    head: str
    edge: int


Lengths = Callable[[Arc], float]


class Roads:
    """The arcs of an instance. A self-loop gives none."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.zones = {node.id for node in instance.nodes if not node.through}
        self.arcs = [Arc(edge.u, edge.v, position) for position, edge in enumerate(instance.edges) if edge.u != edge.v]
        if not instance.directed:
            self.arcs += [Arc(head, tail, edge) for tail, head, edge in self.arcs]
        self.leaving: dict[str, list[tuple[str, Arc]]] = defaultdict(list)
        self.entering: dict[str, list[tuple[str, Arc]]] = defaultdict(list)
        for arc in self.arcs:
            self.leaving[arc.tail].append((arc.head, arc))
            self.entering[arc.head].append((arc.tail, arc))

    def destruction_delay(self, position: int) -> float:
        edge = self.instance.edges[position]
        if self.instance.g2 == math.inf:
            return math.inf
        return self.instance.g2 * edge.length if edge.delay is None else edge.delay

    def lengths(self, wards: Collection[str], destroyed: Collection[int]) -> Lengths:
        """Eq. 3.1. With no wards, these are the lengths for supply."""
        edges, g1 = self.instance.edges, self.instance.g1
        ward_set, delays = set(wards), {position: self.destruction_delay(position) for position in destroyed}

        def length(arc: Arc) -> float:
            plain = edges[arc.edge].length  # the order of this sum settles a route that is exactly TIE longer
            return plain + delays.get(arc.edge, 0) + (g1 * plain if arc.head in ward_set else 0)

        return length

    def distances(self, root: str, length: Lengths, *, backwards: bool = False) -> dict[str, float]:
        """From the root to every node within reach, or from those to the root. No route crosses a zone."""
        links, settled, heap = self.entering if backwards else self.leaving, {}, [(0.0, root)]
        while heap:
            distance, node = heapq.heappop(heap)
            if node in settled:
                continue
            settled[node] = distance
            if node == root or node not in self.zones:
                for other, arc in links[node]:
                    if other not in settled and (further := distance + length(arc)) < math.inf:
                        heapq.heappush(heap, (further, other))
        return settled

    def shortest(self, length: Lengths) -> float:
        return self.distances(self.instance.source, length).get(self.instance.target, math.inf)

    def shortest_route(self, length: Lengths, at_least: Mapping[str, float]) -> list[Arc]:
        """One shortest route, or none, by A*. `at_least` holds distances to the target before any interdiction."""
        source, target = self.instance.source, self.instance.target
        last_arc: dict[str, Arc] = {}
        reached, heap = {source: 0.0}, [(0.0, 0.0, source)]
        while heap and heap[0][2] != target:
            _, distance, node = heapq.heappop(heap)
            if distance == reached[node] and (node == source or node not in self.zones):
                for head, arc in self.leaving[node]:
                    if head in at_least and (further := distance + length(arc)) < reached.get(head, math.inf):
                        reached[head], last_arc[head] = further, arc
                        heapq.heappush(heap, (further + at_least[head], further, head))
        route, node = [], target
        while node in last_arc:
            route.append(last_arc[node])
            node = route[-1].tail
        return route[::-1]

    def corridor_arcs(self, length: Lengths) -> list[Arc]:
        """The arcs on some shortest route (Eq. 3.6)."""
        source, target = self.instance.source, self.instance.target
        before, after = self.distances(source, length), self.distances(target, length, backwards=True)
        if target not in before:
            return []
        return [
            arc
            for arc in self.arcs
            if (arc.tail == source or arc.tail not in self.zones)
            and (arc.head == target or arc.head not in self.zones)
            and before.get(arc.tail, math.inf) + length(arc) + after.get(arc.head, math.inf)
            <= before[target] * (1 + TIE)
        ]
