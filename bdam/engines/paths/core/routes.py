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

    @classmethod
    def of(cls, network: Network) -> "Arcs":
        arcs = network.outgoing.arc[network.passable[network.outgoing.arc]]
        tail, head, length = network.tail[arcs], network.head[arcs], network.length[arcs]
        item = np.column_stack([network.edge[arcs], network.edge_count + head])
        gain = np.column_stack(
            [network.edge_delay[arcs], np.where(network.can_ward[head], network.ward_delay[arcs], 0)]
        )
        beyond = network.beyond_any_route
        tail, head, item = (each.astype(np.uint32) for each in (tail, head, item))
        return cls(tail, head, length, item, np.minimum(gain, 2 * beyond), network.source, network.target, beyond)


class Pool(NamedTuple):
    """Route r owns the entries start[r]:start[r + 1] of `item` and `gain`, and holds each item once.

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
    gathered: Floats  # for each item, and zero between calls

    @classmethod
    def empty(cls, routes: int, entries: int, items: int) -> "Pool":
        now = records(1, "count newest clock")[0]
        now["newest"] = -1
        start, used, older, newer = np.zeros((4, routes + 1), np.int64)
        item, gain = np.empty(entries, np.uint32), np.empty(entries)
        return cls(now, start, item, gain, np.empty(routes), used, older, newer, np.zeros(items))

    def keep_newest(self, count: int) -> None:
        """Forget all but so many routes, in at most a quarter of the room. No piece may be under way."""
        kept: list[tuple[float, Ints, Floats]] = []
        route, room = self.now["newest"], len(self.item) // 4
        while route >= 0 and len(kept) < count and (room := room - self.start[route + 1] + self.start[route]) >= 0:
            entries = slice(self.start[route], self.start[route + 1])
            kept.append((self.length[route], self.item[entries].copy(), self.gain[entries].copy()))
            route = self.older[route]
        for route, (length, items, gains) in enumerate(kept[::-1]):
            entries = slice(self.start[route], self.start[route] + len(items))
            self.length[route], self.item[entries], self.gain[entries] = length, items, gains
            self.start[route + 1], self.used[route] = entries.stop, 0
            self.older[route], self.newer[route] = route - 1, route + 1
        self.now["count"], self.now["newest"] = len(kept), len(kept) - 1


@exact_kernel
def add_route(pool: Pool, arcs: Arcs, walk: Ints) -> int:
    """Store a walk and return its number, or -1 if it does not lead from the source to the target or does not fit.

    An item that lies on several of its arcs gains the sum. No plan has an H above the length of any such walk.
    """
    route, node, length = pool.now.count, arcs.source, 0.0
    for arc in walk:
        if arcs.tail[arc] != node:
            return -1
        node, length = arcs.head[arc], length + arcs.length[arc]
    end = pool.start[route]
    if node != arcs.target or route == len(pool.length) or end + 2 * len(walk) > len(pool.item):
        return -1
    for arc in walk:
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
def use_route(pool: Pool, route: int) -> None:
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
def mark_rivals(pool: Pool, item: int, since: int, stamps: Ints, stamp: int, rivals: Ints) -> int:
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
