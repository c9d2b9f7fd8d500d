"""An instance's demands as arrays, and what any lengths of the arcs do to them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.model.demands import NEAREST, Demands, Impact, Origin
from bdam.model.instance import Instance
from bdam.scoring.dijkstra import adjacency
from bdam.scoring.trees import Forest, Graph, arc_loads, plant, route_lengths

NOISE = 1e-12  # a rise of at most this share of a route's length comes from rounding, and counts as none
KEPT_NODES = 2**25  # in all the trees that are kept, at 12 bytes each
BATCH_NODES = 2**14  # in the trees that one thread takes at a time
MOST_BATCHES = 128

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def in_turn(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [work(item) for item in items]


class Trips:
    """Each origin has one tree for all its destinations, and all trips to the nearest target share one more.

    That one grows backwards, in a reversed copy of the network, from an added root that leads to every target. So
    `graph` may hold each of the network's arcs twice, and `arc` says which it is (-1 for an added one).

    The pairs are in the order of their trees. Each has its `row` of the demands, its `trips` and its length `plain`.
    `map` works through batches of trees, perhaps on several threads.
    """

    def __init__(self, instance: Instance, tail: Ints, head: Ints, length: Floats, mapper: Mapper) -> None:
        assert instance.demands is not None
        self.demands: Demands = instance.demands
        self.give_up, self.map, self._untouched = instance.give_up, mapper, length
        through = np.array([node.through for node in instance.nodes])
        self._add_graph(tail, head, length, through, np.array([instance.index[end] for end in instance.targets], int))
        self._add_forest(np.array([instance.index[node] for node in self.demands.ids]), len(through))
        self.plain = self._route_lengths(self.graph.length)

    def _add_graph(self, tail: Ints, head: Ints, length: Floats, through: Flags, targets: Ints) -> None:
        nodes, self.arc = len(through), np.arange(len(tail))
        if self.demands.to_nearest:
            self.arc = np.concatenate([self.arc, self.arc, np.full(len(targets), -1)])
            tail, head = (
                np.concatenate([tail, nodes + head, np.full(len(targets), 2 * nodes)]),
                np.concatenate([head, nodes + tail, nodes + targets]),
            )
            through = np.concatenate([through, through, [True]])
            through[nodes + targets] = True
        outgoing, incoming = adjacency(len(through), tail, head), adjacency(len(through), head, tail)
        self.graph = Graph(outgoing, incoming, tail, head, self.spread(length), through)

    def _add_forest(self, node_of: Ints, nodes: int) -> None:
        demands, size = self.demands, len(self.graph.through)
        nearest, start = demands.destination == NEAREST, node_of[demands.origin]
        root, end = np.where(nearest, 2 * nodes, start), np.where(nearest, nodes + start, node_of[demands.destination])
        order = self.row = np.argsort(root, kind="stable")
        self.origin, self.trips = demands.origin[order], demands.trips[order]
        roots, first = np.unique(root[order], return_index=True)
        shape = min(len(roots), KEPT_NODES // size), size
        self.forest = Forest(roots, np.append(first, len(root)), end[order], np.empty(shape), np.empty(shape, np.int32))
        batches = min(len(roots), math.ceil(len(roots) * size / BATCH_NODES), MOST_BATCHES)
        self.batches = np.array_split(np.arange(len(roots)), batches)
        bare = self.forest._replace(distance=self.forest.distance[:0], last=self.forest.last[:0])
        self.map(lambda trees: plant(self.graph, bare, self.forest, trees[trees < shape[0]]), self.batches)

    def spread(self, of_arc: Floats) -> Floats:
        """A value for each of the network's arcs, as one for each of the graph's. An added arc gets 0."""
        return np.append(of_arc, 0.0)[self.arc]

    def rises(self, lengths: Floats) -> Floats:
        """What each trip of each pair adds to H, where the network's arcs have these lengths."""
        return np.minimum(self._growth(self.spread(lengths)), self.give_up)

    def added(self, lengths: Floats) -> float:
        """H."""
        return float((self.trips * self.rises(lengths)).sum())

    def loads(self, lengths: Floats, made: Flags | bool = True) -> Floats:
        """The trips on each of the network's arcs, of the pairs whose trips are made."""
        length, trips = self.spread(lengths), self.trips * made
        longer = np.flatnonzero(length > self.graph.length)
        parts = self.map(lambda trees: arc_loads(self.graph, self.forest, length, longer, trees, trips), self.batches)
        return np.bincount(self.arc + 1, sum(parts), len(lengths) + 1)[1:].astype(float)

    def impact(self, lengths: Floats, road: Ints, edges: int) -> Impact:
        """`road` is the edge of each of the network's arcs, and there are so many `edges`."""
        growth, routed = self._growth(self.spread(lengths)), self.plain < np.inf
        cut_off = growth == np.inf
        given_up = ~cut_off & (growth > self.give_up + NOISE * self.plain)
        figures = (1.0, np.minimum(growth, self.give_up), given_up, cut_off, ~routed, self._within_zone())
        sums = (np.bincount(self.origin, self.trips * figure)[np.unique(self.origin)].tolist() for figure in figures)
        loads = self.loads(self._untouched), self.loads(lengths, ~given_up)
        before, after = (tuple(np.bincount(road, load, edges).astype(float).tolist()) for load in loads)
        return Impact(
            baseline=float((self.trips[routed] * self.plain[routed]).sum()),
            origins=tuple(map(Origin, self.demands.origins, *sums)),
            load_before=before,
            load_after=after,
        )

    def _within_zone(self) -> Flags:
        roots = np.repeat(self.forest.root, np.diff(self.forest.first))
        return (self.forest.end == roots) | np.isin(self.forest.end, self.graph.head[self.arc < 0])

    def _growth(self, length: Floats) -> Floats:
        """0 for a pair that never had a route."""
        growth = np.zeros(len(self.plain))
        np.subtract(self._route_lengths(length), self.plain, out=growth, where=self.plain < np.inf)
        return np.where(growth > NOISE * self.plain, growth, 0.0)

    def _route_lengths(self, length: Floats) -> Floats:
        found, longer = np.empty(len(self.trips)), np.flatnonzero(length > self.graph.length)
        self.map(lambda trees: route_lengths(self.graph, self.forest, length, longer, trees, found), self.batches)
        return found
