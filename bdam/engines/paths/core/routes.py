"""The attacker's routes, each as its length with no interdiction and what each item would add to that."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.arcs import Arcs
from bdam.engines.paths.core.blends import Sums, work_out
from bdam.engines.paths.core.layout import exact_kernel, records


class RoutePool(NamedTuple):
    """Route r owns the entries start[r]:start[r + 1] of `item` and `gain`, and holds each item once.

    Its words are first[r]:first[r + 1] of `arc`.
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
    sums: Sums

    @classmethod
    def empty(cls, routes: int, entries: int, items: int) -> "RoutePool":
        now = records(1, "count newest clock")[0]
        now["newest"] = -1
        start, used, older, newer, first = np.zeros((5, routes + 1), np.int64)
        (item, arc), gain = np.empty((2, entries), np.uint32), np.empty(entries)
        return cls(now, start, item, gain, np.empty(routes), used, older, newer, first, arc, Sums.empty(items))

    def walk(self, route: int) -> Ints:
        return self.arc[self.first[route] : self.first[route + 1]]


@exact_kernel
def room_in(pool: RoutePool) -> int:
    """For more entries or arcs."""
    return len(pool.item) - max(pool.start[pool.now.count], pool.first[pool.now.count])


@exact_kernel
def add_route(pool: RoutePool, arcs: Arcs, walk: Ints) -> int:
    """Store a route and return its number, or -1 if it does not lead from the source to the target or does not fit.

    An item that lies on several arcs of a walk gains the sum. No plan has an H above the length of any route.
    """
    route, end = pool.now.count, pool.start[pool.now.count]
    if route == len(pool.length) or 2 * len(walk) > room_in(pool):
        return -1
    length, count = work_out(pool.sums, arcs, walk, pool.item[end:], pool.gain[end:])
    if count < 0:
        return -1
    pool.first[route + 1] = pool.first[route] + len(walk)
    for place, word in enumerate(walk):
        pool.arc[pool.first[route] + place] = word
    pool.start[route + 1], pool.length[route], pool.used[route], pool.now.count = end + count, length, -1, route + 1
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
