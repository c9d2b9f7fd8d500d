"""The routes of all trips, by SciPy's Dijkstra."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from bdam.model.instance import Instance
from bdam.verification.roads import Arc, Lengths, Roads

ROUNDING = 1e-12  # a rise of at most this share of a route's length counts as none
CELLS = 2**21  # of the distances that are held at once

Array = NDArray[Any]
Hops = Iterator[tuple[Array, Array]]


class Trees(NamedTuple):
    """Some `pairs` with their shortest `lengths`. Each hop is some places among them, with an arc of each route."""

    pairs: Array
    lengths: Array
    hops: Hops


class TripRoads(Roads):
    """`shortest` gives H, so plans are scored as for one route. Pairs are the demands' rows, and arcs are by position.

    A pair's `end` is -1 if it goes to the nearest target. Its route is then summed from that target backwards.
    """

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        assert instance.demands
        demands, self.index = instance.demands, {node.id: place for place, node in enumerate(instance.nodes)}
        self.sources, node_of = list(demands.ids), np.array([*map(self.index.get, demands.ids), -1])
        self.start, self.end, self.trips = node_of[demands.origin], node_of[demands.destination], demands.trips
        self.tail = np.array([self.index[arc.tail] for arc in self.arcs], int)
        self.head = np.array([self.index[arc.head] for arc in self.arcs], int)
        self.edge = np.array([arc.edge for arc in self.arcs], int)
        self.zone = np.array([not node.through for node in instance.nodes])
        self.is_target = np.isin(np.arange(len(self.zone)), [self.index[target] for target in self.targets])
        self.within_zone = np.where(self.end < 0, self.is_target[self.start], self.start == self.end)
        self.untouched = self.measured(self.lengths((), ()))

    @cached_property
    def plain(self) -> Array:
        return self.shortest_lengths(self.untouched)

    def measured(self, length: Lengths) -> Array:
        return np.array([*map(length, self.arcs)], float)

    def shortest(self, length: Lengths) -> float:
        return math.fsum(self.trips * self.counted(self.shortest_lengths(self.measured(length))))

    def corridor_arcs(self, length: Lengths) -> list[Arc]:
        return []

    def growth(self, lengths: Array, pairs: Array | slice = slice(None)) -> Array:
        """By how much these lengths of the pairs exceed the untouched ones. It is 0 where there never was a route."""
        plain = self.plain[pairs]
        rise = np.where(plain < math.inf, lengths, 0) - np.where(plain < math.inf, plain, 0)
        return np.where(rise > ROUNDING * plain, rise, 0.0)

    def counted(self, lengths: Array, pairs: Array | slice = slice(None)) -> Array:
        return np.minimum(self.growth(lengths, pairs), self.instance.give_up)

    def shortest_lengths(self, length: Array) -> Array:
        found = np.zeros(len(self.trips))
        for pairs, lengths, _ in self.trees(length):
            found[pairs] = lengths
        return found

    def trees(self, length: Array) -> Iterator[Trees]:
        """Of all the pairs that leave their zone."""
        nodes = len(self.zone)
        if len(pairs := np.flatnonzero((self.end < 0) & ~self.within_zone)):
            graph, targets = _Graph(self.head, self.tail, length, self.zone), np.flatnonzero(self.is_target)
            far, before, _ = dijkstra(
                graph.matrix, indices=targets + nodes * self.zone[targets], return_predecessors=True, min_only=True
            )
            yield graph.trees(pairs, far[None], before[None], 0 * pairs, self.start[pairs])
        pairs, graph = (
            np.flatnonzero((self.end >= 0) & ~self.within_zone),
            _Graph(self.tail, self.head, length, self.zone),
        )
        starts, tree = np.unique(self.start[pairs], return_inverse=True)
        for low in range(0, len(starts), step := max(1, CELLS // (2 * nodes))):
            roots, some = starts[low : low + step], (low <= tree) & (tree < low + step)
            far, before = dijkstra(graph.matrix, indices=roots + nodes * self.zone[roots], return_predecessors=True)
            yield graph.trees(pairs[some], far, before, tree[some] - low, self.end[pairs[some]])


class _Graph:
    """The shortest of each set of parallel arcs. A zone's arcs leave from a copy of it, so no route can cross it."""

    def __init__(self, tail: Array, head: Array, length: Array, zone: Array) -> None:
        self.size, tail = 2 * len(zone), tail + len(zone) * zone[tail]
        by_length = np.argsort(length)[: np.count_nonzero(length < math.inf)]
        self.keys, first = np.unique((tail * self.size + head)[by_length], return_index=True)
        self.arc = by_length[first]
        starts = np.searchsorted(tail[self.arc], np.arange(self.size + 1))
        self.matrix = csr_array(
            (length[self.arc], head[self.arc].astype(np.int32), starts.astype(np.int32)), (self.size,) * 2
        )

    def trees(self, pairs: Array, far: Array, before: Array, tree: Array, ends: Array) -> Trees:
        def hops(places: Array, node: Array) -> Hops:
            while (goes_on := (previous := before[tree[places], node].astype(int)) >= 0).any():
                places, key, node = places[goes_on], (previous * self.size + node)[goes_on], previous[goes_on]
                yield places, self.arc[np.searchsorted(self.keys, key)]

        return Trees(pairs, far[tree, ends], hops(np.arange(len(pairs)), ends))
