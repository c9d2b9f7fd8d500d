"""Dijkstra's algorithm over arrays. Parallel arcs and zero lengths are fine, and an infinite length closes an arc."""

import heapq
from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel


class Adjacency(NamedTuple):
    """Node v owns the entries first[v]:first[v + 1]. Each entry is an arc and the node at its other end."""

    first: Ints
    arc: Ints
    other: Ints


def adjacency(node_count: int, start: Ints, end: Ints) -> Adjacency:
    """List each arc at its `start`. Give heads as starts to search backwards."""
    arc = np.argsort(start, kind="stable")
    return Adjacency(np.searchsorted(start[arc], np.arange(node_count + 1)), arc, end[arc])


@kernel
def shortest_tree(arcs: Adjacency, length: Floats, through: Flags, root: int) -> tuple[Floats, Ints]:
    """Each node's distance from the root, and the last arc on its way there (-1 at the root and where unreached).

    Invariant: a node leaves the heap with its final distance. No path goes on from a zone other than the root.
    """
    distance, last_arc = np.full(len(through), np.inf), np.full(len(through), -1)
    distance[root] = 0.0
    heap = [(0.0, root)]
    while heap:
        reached, node = heapq.heappop(heap)
        if reached > distance[node] or (not through[node] and node != root):
            continue
        for entry in range(arcs.first[node], arcs.first[node + 1]):
            other, further = arcs.other[entry], reached + length[arcs.arc[entry]]
            if further < distance[other]:
                distance[other], last_arc[other] = further, arcs.arc[entry]
                heapq.heappush(heap, (further, other))
    return distance, last_arc


@kernel
def corridor(incoming: Adjacency, length: Floats, through: Flags, before: Floats, target: int, tie: float) -> Ints:
    """Eq. 3.6: the arcs on a route within a relative `tie` of the shortest. `before` is from the source."""
    after, inside = shortest_tree(incoming, length, through, target)[0], np.zeros(len(length), np.bool_)
    for head in range(len(after)):
        for entry in range(incoming.first[head], incoming.first[head + 1]):
            arc, tail = incoming.arc[entry], incoming.other[entry]
            inside[arc] = before[tail] + length[arc] + after[head] <= before[target] * (1 + tie) < np.inf
    return np.flatnonzero(inside)
