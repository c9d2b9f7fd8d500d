"""The attacker's routes, each as its length with no interdiction and what each item would add to that.

An item is a thing that a plan may take: edge e is item e, and the ward at node v is item `edge_count + v`.
"""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.layout import exact_kernel, records
from bdam.scoring.network import Network


class Arcs(NamedTuple):
    """The arcs that the attacker may use. Each has two items, its edge and the ward at its head, with their gains."""

    tail: Ints
    head: Ints
    length: Floats
    item: Ints
    gain: Floats
    source: int
    target: int
    beyond: float  # only a route with an infinite delay is this long, and such a delay is stored as twice this
    number: Ints  # in a proof: twice the arc's edge, and one more if it runs from v to u

    @classmethod
    def of(cls, network: Network) -> "Arcs":
        arcs = network.outgoing.arc[network.passable[network.outgoing.arc]]
        tail, head, length = network.tail[arcs], network.head[arcs], network.length[arcs]
        item = np.column_stack([network.edge[arcs], network.edge_count + head])
        gain = np.column_stack(
            [network.edge_delay[arcs], np.where(network.can_ward[head], network.ward_delay[arcs], 0)]
        )
        beyond = network.beyond_any_route
        number = 2 * network.road + 1
        number[np.unique(network.road, return_index=True)[1]] -= 1
        tail, head, item, number = (each.astype(np.uint32) for each in (tail, head, item, number[arcs]))
        return cls(
            tail, head, length, item, np.minimum(gain, 2 * beyond), network.source, network.target, beyond, number
        )


class RoutePool(NamedTuple):
    """Route r owns the entries start[r]:start[r + 1] of `item` and `gain`, and holds each item once.

    Its arcs are first[r]:first[r + 1] of `arc`.
    Routes are listed from `now.newest` through `older`, by when they last served in a proof, which is `used`.
    """

    now: Any
    start: Ints
    item: Ints
    gain: Floats
    length: Floats
    used: Ints
    older: Ints
    newer: Ints
    first: Ints
    arc: Ints
    gathered: Floats  # for each item, and zero between calls

    @classmethod
    def empty(cls, routes: int, entries: int, items: int) -> "RoutePool":
        now = records(1, "count newest clock")[0]
        now["newest"] = -1
        start, used, older, newer, first = np.zeros((5, routes + 1), np.int64)
        (item, arc), gain = np.empty((2, entries), np.uint32), np.empty(entries)
        return cls(now, start, item, gain, np.empty(routes), used, older, newer, first, arc, np.zeros(items))

    def walk(self, route: int) -> Ints:
        return self.arc[self.first[route] : self.first[route + 1]]


@exact_kernel
def room_in(pool: RoutePool) -> int:
    """For more entries or arcs."""
    return len(pool.item) - max(pool.start[pool.now.count], pool.first[pool.now.count])


@exact_kernel
def add_route(pool: RoutePool, arcs: Arcs, walk: Ints) -> int:
    """Store a walk and return its number, or -1 if it does not lead from the source to the target or does not fit.

    An item that lies on several of its arcs gains the sum. No plan has an H above the length of any such walk.
    """
    route, node, length = pool.now.count, arcs.source, 0.0
    for arc in walk:
        if not 0 <= arc < len(arcs.tail) or arcs.tail[arc] != node:
            return -1
        node, length = arcs.head[arc], length + arcs.length[arc]
    end = pool.start[route]
    if node != arcs.target or route == len(pool.length) or 2 * len(walk) > room_in(pool):
        return -1
    pool.first[route + 1] = pool.first[route] + len(walk)
    for place, arc in enumerate(walk):
        pool.arc[pool.first[route] + place] = arc
        for kind in range(2):
            item, gain = arcs.item[arc, kind], arcs.gain[arc, kind]
            if gain > 0 and pool.gathered[item] == 0:
                pool.item[end] = item
                end += 1
            pool.gathered[item] += gain
    for entry in range(pool.start[route], end):
        pool.gain[entry], pool.gathered[pool.item[entry]] = pool.gathered[pool.item[entry]], 0.0
    pool.start[route + 1], pool.length[route], pool.used[route], pool.now.count = end, length, -1, route + 1
    return route


@exact_kernel
def use_route(pool: RoutePool, route: int) -> None:
    """Note that a proof rests on this route, and move it to the front of the list."""
    newest, older, newer = pool.now.newest, pool.older[route], pool.newer[route]
    if route != newest:
        if pool.used[route] >= 0:
            pool.older[newer] = older
            if older >= 0:
                pool.newer[older] = newer
        if newest >= 0:
            pool.newer[newest] = route
        pool.older[route], pool.now.newest = newest, route
    pool.used[route] = pool.now.clock


@exact_kernel
def mark_rivals(pool: RoutePool, item: int, since: int, stamps: Ints, stamp: int, rivals: Ints) -> int:
    """Stamp and list the items that add more than this one to a route used since then. Returns their number."""
    route, count = pool.now.newest, 0
    while route >= 0 and pool.used[route] >= since:
        items, gains = pool.item[pool.start[route] : pool.start[route + 1]], pool.gain[pool.start[route] :]
        own = 0.0
        for entry in range(len(items)):
            if items[entry] == item:
                own = gains[entry]
        for entry in range(len(items)):
            if stamps[items[entry]] != stamp and gains[entry] > own:
                stamps[items[entry]], rivals[count] = stamp, items[entry]
                count += 1
        route = pool.older[route]
    return count
