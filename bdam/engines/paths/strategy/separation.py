"""Finding cuts that the relaxed plan breaks: on routes that served lately, and on new ones."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.paths.core.branch import FREE, TAKEN, Branch
from bdam.engines.paths.core.cuts import SAFETY, Cuts, add_cut
from bdam.engines.paths.core.layout import Index, loose_kernel, records
from bdam.engines.paths.core.routes import Arcs, RoutePool, add_route
from bdam.engines.paths.log import StepLog, note_cut
from bdam.engines.paths.strategy.router import BACKWARD, FORWARD, Links, Router, link, trace

WHOLE = 1 - 1e-9  # a share above this is 1
SHALLOWEST = 0.01  # the least distance by which a cut must cut off the relaxed plan


class Separator(NamedTuple):
    """The most broken cuts of one round. A `source` is a route of the pool, or −1 − the arc that a new one goes by."""

    now: Any
    best: Any
    gains: Floats  # of the items that have a part share, on the route in hand
    parts: Floats
    table: Ints  # of (hash, route), so that a route is stored once
    log: StepLog

    @classmethod
    def empty(cls, cuts: int, routes: int, nodes: int, log: StepLog) -> "Separator":
        now, best = records(1, "count worst work", "floor target")[0], records(cuts, "source", "depth divisor most")
        gains, parts = np.empty((2, 4 * nodes + 4))
        return cls(now, best, gains, parts, np.zeros((2 * routes, 2), np.int64), log)


@loose_kernel
def _consider(separator: Separator, source: Index, count: int, deficit: float, local: float) -> None:
    """Try each gain as the divisor, and keep the route's deepest cut if it is among the best.

    `deficit` is what the whole shares leave, and `local` what the taken items leave, which caps each gain.
    """
    now, gains, parts = separator.now, separator.gains, separator.parts
    excess, large, largest = -deficit, 0.0, 0.0
    for entry in range(count):
        gains[entry] = min(gains[entry], local)
        excess += min(gains[entry], deficit) * parts[entry]
        large, largest = large + (gains[entry] if parts[entry] > 0.5 else 0.0), max(largest, gains[entry])
    now.work += 20 + 3 * count
    if excess >= largest or deficit < 10 * SAFETY * local:
        return
    depth, divisor, most = max(now.floor, SHALLOWEST**2), 0.0, 0.0
    for choice in range(2 if large else 1):
        above, rest = (0.5, deficit - large) if choice else (WHOLE, deficit)
        rest -= SAFETY * local
        for tried in range(count + 1):
            unit = gains[tried] if tried < count else local
            scale = 1 / unit
            need = np.ceil(rest * scale)
            part = rest * scale - (need - 1)
            if not (excess < (1 - part) * unit and part > 0 and unit > 1e-3 * local):
                continue
            steep, norm = 1 / part, 0.3
            for entry in range(count):
                turned = parts[entry] > above
                gain = gains[entry] * (-scale if turned else scale)
                coefficient = np.floor(gain) + min(1.0, (gain - np.floor(gain)) * steep)
                need -= coefficient * (1 - parts[entry] if turned else parts[entry])
                norm += coefficient * coefficient
            now.work += 15 + 3 * count
            if need > 0 and need * need > depth * norm:
                depth, divisor, most = need * need / norm, unit, above
        now.work += 5 * count
    if divisor:
        _keep(separator, source, depth * (1 + 0.1 * deficit / now.target), divisor, most)


@loose_kernel
def _keep(separator: Separator, source: Index, depth: float, divisor: float, most: float) -> None:
    """Cuts of equal depth are taken to be alike, so only the first is kept."""
    now, best = separator.now, separator.best
    for place in range(now.count):
        if abs(best[place].depth - depth) < 1e-9 * depth:
            return
    kept = best[now.count if now.count < len(best) else now.worst]
    kept.source, kept.depth, kept.divisor, kept.most = source, depth, divisor, most
    now.count = min(now.count + 1, len(best))
    if now.count == len(best):
        for place in range(now.count):
            if best[place].depth < best[now.worst].depth:
                now.worst = place
        now.floor = best[now.worst].depth


@loose_kernel
def sift_pool(separator: Separator, pool: RoutePool, branch: Branch, shares: Floats, routes: int) -> None:
    """Consider so many of the routes that served last."""
    route = pool.now.newest
    while route >= 0 and routes > 0:
        deficit = local = branch.now.target - pool.length[route]
        count = 0
        for entry in range(np.uint64(pool.start[route]), np.uint64(pool.start[route + 1])):
            share, gain = shares[pool.item[entry]], pool.gain[entry]
            separator.gains[np.uint64(count)], separator.parts[np.uint64(count)] = gain, share
            count += (share > 0) & (share < 1)
            deficit -= gain * (share == 1)
            local -= gain * (branch.state[pool.item[entry]] == TAKEN)
        if deficit > 0:
            _consider(separator, route, count, deficit, local)
        separator.now.work += 20 + 2 * (pool.start[route + 1] - pool.start[route])
        route, routes = pool.older[route], routes - 1


@loose_kernel
def sift_via(separator: Separator, router: Router, arcs: Arcs, branch: Branch, shares: Floats, vias: Ints) -> None:
    """Consider the route of the router's trees through each of these arcs."""
    forward, backward = router.labels[FORWARD], router.labels[BACKWARD]
    for via in vias:
        count, arc, onward = 0, np.int64(via), False
        plain = forward[arcs.tail[via]].plain + arcs.length[via] + backward[arcs.head[via]].plain
        deficit = local = branch.now.target - plain
        while arc >= 0 and deficit > 0:
            for kind in range(2):
                item, gain = arcs.item[arc, kind], arcs.gain[arc, kind]
                if shares[item] == 1:
                    deficit, local = deficit - gain, local - gain * (branch.state[item] == TAKEN)
                elif shares[item] > 0 and gain > 0:
                    separator.gains[count], separator.parts[count] = gain, shares[item]
                    count += 1
            arc = backward[arcs.head[arc]].held if onward else forward[arcs.tail[arc]].held
            if arc < 0 and not onward:
                arc, onward = backward[arcs.head[via]].held, True
            separator.now.work += 10
        if deficit > 0:
            _consider(separator, -1 - np.int64(via), count, deficit, local)


@loose_kernel
def _store(separator: Separator, pool: RoutePool, arcs: Arcs, known: Links, walk: Ints) -> int:
    """The walk's number in the pool, where it is put if it is new, or -1."""
    code: Index = 1
    for arc in walk:
        code = (code ^ np.int64(arc)) * 6364136223846793005 + 1442695040888963407
    slot = separator.table[(code >> 20) % len(separator.table)]
    if slot[0] != code or slot[1] < 0:
        slot[0], slot[1] = code, add_route(pool, arcs, walk)
        link(known, arcs, walk)
    separator.now.work += 20 * len(walk)
    return slot[1]


@loose_kernel
def pour(
    separator: Separator,
    router: Router,
    arcs: Arcs,
    known: Links,
    pool: RoutePool,
    cuts: Cuts,
    branch: Branch,
    shares: Floats,
) -> int:
    """Hand the kept cuts to the core, and return how many it took."""
    added, log = 0, separator.log
    for place in range(separator.now.count):
        kept = separator.best[place]
        route = kept.source
        if route < 0:
            route = _store(separator, pool, arcs, known, router.walk[: trace(router, arcs, -1 - route)])
        if route >= 0:
            unit = _item_with_gain(pool, branch, route, kept.divisor)
            if add_cut(cuts, branch, pool, route, kept.divisor if unit >= 0 else 0.0, shares, kept.most, log.now.count):
                added += 1
                if log.now.on:
                    note_cut(log, branch, pool, route, unit, shares, kept.most)
            separator.now.work += 8 * (pool.start[route + 1] - pool.start[route])
    separator.now.count, separator.now.floor = 0, 0.0
    return added


@loose_kernel
def _item_with_gain(pool: RoutePool, branch: Branch, route: Index, gain: float) -> int:
    """A proof names a divisor by a free item that has it as its gain. -1 stands for the deficit."""
    for entry in range(pool.start[route], pool.start[route + 1]):
        if pool.gain[entry] == gain and branch.state[pool.item[entry]] == FREE:
            return int(np.int64(pool.item[entry]))
    return -1
