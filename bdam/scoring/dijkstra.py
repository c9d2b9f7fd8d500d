"""Dijkstra's algorithm over arrays. Parallel arcs and zero lengths are fine, and an infinite length closes an arc."""

import heapq
from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel

MOST_QUEUED = 2000  # nodes: in a larger network a queue seldom stays short, and trying costs half a search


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
def quick_tree(arcs: Adjacency, length: Floats, through: Flags, root: int) -> tuple[Floats, Ints]:
    """The distances of `shortest_tree`, bit for bit, though perhaps by other tied arcs. It is for scoring many plans.

    Where lengths are alike, a plain queue (Bellman, Ford and Moore) scans few nodes twice and is over three times as
    fast as a heap. Invariant: a node whose arcs may shorten a route is waiting. A full queue hands over to Dijkstra.
    """
    if len(through) > MOST_QUEUED:
        return shortest_tree(arcs, length, through, root)
    distance, last_arc = np.full(len(through), np.inf), np.full(len(through), -1)
    queue, waiting = np.full(2 * len(through), root), np.zeros(len(through), np.bool_)
    distance[root], done, queued = 0.0, 0, 1
    first, arc_at, other_at = arcs
    while done < queued:
        node, done = queue[done], done + 1
        reached, waiting[node] = distance[node], False
        for entry in range(first[node], first[node + 1]):
            other, further = other_at[entry], reached + length[arc_at[entry]]
            if further < distance[other]:
                distance[other], last_arc[other] = further, arc_at[entry]
                if through[other] and not waiting[other]:
                    if queued == len(queue):
                        return shortest_tree(arcs, length, through, root)
                    queue[queued], waiting[other], queued = other, True, queued + 1
    return distance, last_arc


@kernel
def guided_length(
    arcs: Adjacency,
    terms: tuple[Floats, Ints, Floats, Floats, Flags],
    plan: tuple[Flags, Flags],
    ahead: Floats,
    source: int,
    target: int,
) -> float:
    """The target's distance under a plan, by A*. `terms` and `plan` are as `Network.shortest_length` gives them.

    `ahead` is no more than each node's distance to the target. The search goes on a little past the target, so that
    it finds the very sum that `shortest_tree` would.
    """
    (length, item, edge_delay, ward_delay, passable), (ward, destroyed) = terms, plan
    distance = np.full(len(ahead), np.inf)
    distance[source] = 0.0
    heap = [(0.0, 0.0, source)]
    while heap and heap[0][0] <= distance[target] * (1 + 1e-9):
        _, reached, node = heapq.heappop(heap)
        for entry in range(arcs.first[node], arcs.first[node + 1] if reached == distance[node] else 0):
            arc, head = arcs.arc[entry], arcs.other[entry]
            step = length[arc] + (edge_delay[arc] if destroyed[item[arc]] else 0.0)
            further = reached + (step + (ward_delay[arc] if ward[head] else 0.0))
            if further < distance[head] and passable[arc] and ahead[head] < np.inf:
                distance[head] = further
                heapq.heappush(heap, (further + ahead[head], further, head))
    return distance[target]


@kernel
def corridor(incoming: Adjacency, length: Floats, through: Flags, before: Floats, target: int, tie: float) -> Ints:
    """Eq. 3.6: the arcs on a route within a relative `tie` of the shortest. `before` is from the source."""
    after, inside = quick_tree(incoming, length, through, target)[0], np.zeros(len(length), np.bool_)
    for head in range(len(after)):
        for entry in range(incoming.first[head], incoming.first[head + 1]):
            arc, tail = incoming.arc[entry], incoming.other[entry]
            inside[arc] = before[tail] + length[arc] + after[head] <= before[target] * (1 + tie) < np.inf
    return np.flatnonzero(inside)
