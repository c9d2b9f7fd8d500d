"""New routes for the pool: each pair's shortest in a branch, and those that avoid the branch's dear items."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bdam.compiled import Floats, Ints, kernel, plain_kernel
from bdam.engines.demands.core.pool import SLOTS, Offer, Pool
from bdam.engines.demands.core.problem import Pairs
from bdam.scoring.trees import Forest, Graph, fill_tree, new_tree

SAVING = 1.1  # a longer route is worth having if the others' tolls are more than so many times its own


class Request(NamedTuple):
    """Each row of `lengths` gives a tree. The first holds the branch's own lengths, and the others add tolls to them.

    For each effect, `closed` is its delay if its item is closed, and `toll` its delay times its item's price.
    `arc_toll` sums those on each arc. A pair has a slot for each column of `stamps`, and its oldest routes make room.
    """

    lengths: Floats
    closed: Floats
    toll: Floats
    arc_toll: Floats
    stamps: Ints
    now: int


@plain_kernel
def _recall(pool: Pool, pair: int, request: Request, rises: Floats, tolls: Floats) -> int:
    """Fill in the rise in the branch and the toll of each of the pair's slots. Returns the first after all of them."""
    end = 0
    for route in range(pool.routes[pair], pool.routes[pair + 1]):
        end = max(end, pool.slot[route] + 1)
    rises[:end], tolls[:end] = np.inf, 0.0
    for route in range(pool.routes[pair], pool.routes[pair + 1]):
        rises[pool.slot[route]] = pool.rise[route]
    for entry in range(pool.entries[pair], pool.entries[pair + 1]):
        closed, toll = request.closed[pool.effect[entry]], request.toll[pool.effect[entry]]
        mask = pool.mask[entry] if closed or toll else 0
        while mask:
            slot, mask = trailing_zeros(mask), mask & (mask - 1)
            rises[slot] += closed
            tolls[slot] += toll
    return end


@plain_kernel
def _trace(graph: Graph, request: Request, last: Ints, end: int, arcs: Ints) -> tuple[int, float, float]:
    """Write a tree's arcs from the end backwards. Returns their number, their length in the branch and their toll."""
    count, length, toll, arc = 0, 0.0, 0.0, last[end]
    while arc >= 0:
        arcs[count], length, toll = arc, length + request.lengths[0, arc], toll + request.arc_toll[arc]
        count, arc = count + 1, last[graph.tail[arc]]
    return count, length, toll


@plain_kernel
def _matched(rises: Floats, tolls: Floats, rise: float, toll: float) -> bool:
    for slot in range(len(rises)):  # noqa: SIM110
        if rises[slot] <= rise and tolls[slot] <= toll:
            return True
    return False


@plain_kernel
def _keep(pool: Pool, pair: int, request: Request, new: int) -> int:
    """The slots that leave room for so many new routes. The shortest route stays, and free slots are stamped."""
    keep, stamps, first, end = 0, request.stamps[pair], pool.routes[pair], pool.routes[pair + 1]
    for route in range(first, end):
        keep |= 1 << pool.slot[route]
    for _ in range(min(end - first + new - len(stamps), end - first - 1)):
        oldest = -1
        for route in range(end - 1, first, -1):
            slot = pool.slot[route]
            if keep >> slot & 1 and (oldest < 0 or stamps[slot] < stamps[oldest]):
                oldest = slot
        keep &= ~(1 << oldest)
    for slot in range(len(stamps)):
        stamps[slot] = stamps[slot] if keep >> slot & 1 else request.now
    return keep


@kernel
def offer(graph: Graph, forest: Forest, pairs: Pairs, request: Request, pool: Pool, low: int, high: int) -> Offer:
    """The routes of the trees from `low` up to `high` that no known route matches in both rise and toll."""
    kinds, nodes, base = min(len(request.lengths), request.stamps.shape[1] - 1), len(graph.through), forest.first[low]
    count, rises, tolls = forest.first[high] - base, np.empty(SLOTS + kinds), np.empty(SLOTS + kinds)
    keep, routes, starts = (
        np.empty(count, np.int64),
        np.zeros(count + 1, np.int64),
        np.zeros(count * kinds + 1, np.int64),
    )
    tree, last, arcs, r = new_tree(graph), np.empty((kinds, nodes), np.int32), np.empty(0, np.int32), 0
    longer = [np.flatnonzero(length > graph.length) for length in request.lengths]
    for number in range(low, high):
        for kind in range(kinds - 1, -1, -1):
            fill_tree(graph, forest, number, request.lengths[kind], longer[kind], tree)
            for node in range(nodes):
                last[kind, node] = tree.last[node]
        for pair in range(forest.first[number], forest.first[number + 1]):
            plain, cap, end = pairs.plain[pair], pairs.cap[pair], forest.end[pair]
            known = old = _recall(pool, pair, request, rises, tolls)
            for kind in range(kinds if tree.distance[end] - plain < cap else 0):
                if starts[r] + nodes > len(arcs):
                    arcs = np.concatenate((arcs, np.empty(len(arcs) + nodes, np.int32)))
                hops, length, toll = _trace(graph, request, last[kind], end, arcs[starts[r] :])
                rise, allowed = length * (1 + 1e-13) - plain, SAVING * toll if kind else np.inf
                if length - plain < cap and not _matched(rises[:known], tolls[:known], rise, allowed):
                    rises[known], tolls[known], starts[r + 1] = length - plain, toll, starts[r] + hops
                    known, r = known + 1, r + 1
            keep[pair - base] = _keep(pool, pair, request, known - old) if known > old else -1
            routes[pair - base + 1] = r
    return Offer(keep, routes, starts[: r + 1], arcs[: starts[r]])
