"""Finding cuts that the relaxed plan breaks: on routes that served lately, and on new ones."""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, inner_kernel
from bdam.engines.paths.core.arcs import Arcs
from bdam.engines.paths.core.blends import BACKWARD, FORWARD
from bdam.engines.paths.core.branch import FREE, TAKEN, Branch
from bdam.engines.paths.core.cuts import SAFETY, Cuts, add_cut
from bdam.engines.paths.core.layout import Index, exact_kernel, loose_kernel, records
from bdam.engines.paths.core.routes import RoutePool, add_route, room_in
from bdam.engines.paths.log import StepLog, note_cut
from bdam.engines.paths.strategy.blending import Blender, arc_value, extend, row_of, write
from bdam.engines.paths.strategy.router import Links, Router, link, trace

WHOLE = 1 - 1e-9  # a share above this is 1
DIVISORS = 8  # that are tried on a route, with and without turned items
ALIKE = 0.95  # the cosine from which two cuts are so alike that one will do
SKETCH = 64
SHALLOWEST = 0.01  # the least distance by which a cut must cut off the relaxed plan


class Separator(NamedTuple):
    """The most broken cuts of one round. A `source` is a route of the pool, or −1 − the arc that a new one goes by."""

    now: Any
    best: Any
    gains: Floats  # of the items that have a part share, on the route in hand
    parts: Floats
    items: Ints
    sketches: Floats  # of each kept cut and of the one in hand: its coefficients, folded and scaled to length 1
    seeds: Ints  # routes from another thread, which are tried at a piece's first node
    table: Ints  # of (hash, route), so that a route is stored once
    log: StepLog
    blender: Blender

    @classmethod
    def empty(cls, cuts: int, routes: int, nodes: int, log: StepLog, blender: Blender) -> "Separator":
        now, best = (
            records(1, "count worst work seeds", "floor target")[0],
            records(cuts, "source", "depth divisor most"),
        )
        gains, parts = np.empty((2, 4 * nodes + 20 + len(blender.slot)))
        return cls(
            now,
            best,
            gains,
            parts,
            np.empty(len(gains), np.uint32),
            np.empty((cuts + 1, SKETCH)),
            np.empty(1024, np.int64),
            np.zeros((2 * routes, 2), np.int64),
            log,
            blender,
        )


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
    width = (count + 15) & -16  # so that the sums can work in whole vectors
    for entry in range(count, width):
        gains[entry] = parts[entry] = 0.0
    for choice in range(2 if large else 1):
        above, rest = (0.5, deficit - large) if choice else (WHOLE, deficit)
        rest -= SAFETY * local
        left = DIVISORS
        for tried in range(-1, count):
            unit = gains[tried] if tried >= 0 else local
            if count >= DIVISORS and unit <= largest / 2:
                continue
            scale = 1 / unit
            need = np.ceil(rest * scale)
            part = rest * scale - (need - 1)
            if not (excess < (1 - part) * unit and part > 0 and unit > 1e-3 * local):
                continue
            left -= 1
            if left < 0:
                break
            steep, norm = 1 / part, 0.3
            for entry in range(width):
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
        _sketch(separator, count, deficit - (large if most < WHOLE else 0.0) - SAFETY * local, divisor, most)
        _keep(separator, source, depth * (1 + 0.1 * deficit / now.target), divisor, most)


@inner_kernel
def _sketch(separator: Separator, count: int, rest: float, divisor: float, most: float) -> None:
    """Two sketches have about the same angle between them as their cuts."""
    sketch, scale, norm = separator.sketches[-1], 1 / divisor, 0.0
    steep = 1 / (rest * scale - (np.ceil(rest * scale) - 1))
    for place in range(SKETCH):
        sketch[place] = 0.0
    for entry in range(count):
        gain = separator.gains[entry] * (-scale if separator.parts[entry] > most else scale)
        code = np.int64(separator.items[entry]) * 2654435761 >> 25 & 127
        sketch[code >> 1] += abs(np.floor(gain) + min(1.0, (gain - np.floor(gain)) * steep)) * (1 - 2 * (code & 1))
    for place in range(SKETCH):
        norm += sketch[place] * sketch[place]
    for place in range(SKETCH):
        sketch[place] /= np.sqrt(norm) + 1e-9
    separator.now.work += 100 + 4 * count


@inner_kernel
def _keep(separator: Separator, source: Index, depth: float, divisor: float, most: float) -> None:
    """A cut takes the place of one that is alike, if it is deeper, and otherwise that of the shallowest."""
    now, best, sketches = separator.now, separator.best, separator.sketches
    chosen, own = now.count if now.count < len(best) else now.worst, sketches[-1]
    for place in range(now.count):
        cosine, other = 0.0, sketches[place]
        for entry in range(SKETCH):
            cosine += own[entry] * other[entry]
        if cosine > ALIKE and best[place].depth >= depth:
            return
        chosen = place if cosine > ALIKE else chosen
    kept, now.count = best[chosen], max(now.count, chosen + 1)
    kept.source, kept.depth, kept.divisor, kept.most = source, depth, divisor, most
    for entry in range(SKETCH):
        sketches[chosen, entry] = own[entry]
    if now.count == len(best):
        now.worst = 0
        for place in range(now.count):
            if best[place].depth < best[now.worst].depth:
                now.worst = place
        now.floor = best[now.worst].depth


@loose_kernel
def sift_pool(separator: Separator, pool: RoutePool, branch: Branch, shares: Floats, routes: int) -> None:
    """Consider so many of the routes that served last, and the seeds."""
    following = pool.now.newest
    for turn in range(-separator.now.seeds, routes):
        route = separator.seeds[-1 - turn] if turn < 0 else following
        if route < 0:
            break
        following = following if turn < 0 else pool.older[route]
        deficit = local = branch.now.target - pool.length[route]
        count = 0
        for entry in range(np.uint64(pool.start[route]), np.uint64(pool.start[route + 1])):
            share, gain = shares[pool.item[entry]], pool.gain[entry]
            separator.gains[np.uint64(count)], separator.parts[np.uint64(count)] = gain, share
            separator.items[np.uint64(count)] = pool.item[entry]
            count += (share > 0) & (share < 1)
            deficit -= gain * (share == 1)
            local -= gain * (branch.state[pool.item[entry]] == TAKEN)
        if deficit > 0:
            _consider(separator, route, count, deficit, local)
        separator.now.work += 20 + 2 * (pool.start[route + 1] - pool.start[route])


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
                    separator.gains[count], separator.parts[count], separator.items[count] = gain, shares[item], item
                    count += 1
            arc = backward[arcs.head[arc]].held if onward else forward[arcs.tail[arc]].held
            if arc < 0 and not onward:
                arc, onward = backward[arcs.head[via]].held, True
            separator.now.work += 10
        if deficit > 0:
            _consider(separator, -1 - np.int64(via), count, deficit, local)


@loose_kernel
def sift_blends(separator: Separator, arcs: Arcs, lists: Links, shares: Floats, target: float, limit: float) -> None:
    """Consider the blended route through each arc, if it is within the limit."""
    blender, now = separator.blender, separator.blender.now
    forward, backward = blender.labels[FORWARD], blender.labels[BACKWARD]
    for node in blender.reached[: now.reached]:
        arc, before = lists.first[FORWARD, node], forward[node]
        while arc >= 0 and before.settled == now.stamp:
            via, arc = np.uint32(arc), lists.after[FORWARD, np.uint32(arc)]
            after, now.work = backward[arcs.head[via]], now.work + 8
            if after.settled != now.stamp or (forward[arcs.head[via]].via == via and arcs.head[via] != arcs.target):
                continue
            if not before.value + arc_value(arcs, via, shares) + after.value < limit:
                continue
            added, row = extend(blender, arcs, via, shares, before.row, now.rows)
            one, other, count = row_of(blender, row), row_of(blender, after.row), 0
            deficit = local = target - before.base - added - after.base
            for slot in range(now.slots):
                gain, share = abs(one[slot] + other[slot]) * now.unit, shares[blender.item[slot]]
                separator.gains[np.uint64(count)], separator.parts[np.uint64(count)] = gain, share
                separator.items[np.uint64(count)] = blender.item[slot]
                count += (gain > 0) & (share < 1)
                local += gain * (share > 0.5)
                deficit += gain * ((share > 0.5) & (share < 1))
            now.work += 2 * now.slots
            if deficit > 0:
                _consider(separator, -1 - len(arcs.tail) - np.int64(via), count, deficit, local)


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


@exact_kernel
def sow(separator: Separator, pool: RoutePool, arcs: Arcs, known: Links, words: Ints, ends: Ints) -> None:
    """Store routes that another thread has found, as the seeds. Their words come one after another."""
    separator.now.seeds = 0
    for number in range(min(len(ends), len(separator.seeds))):
        if 2 * pool.now.count < len(pool.length) and 4 * room_in(pool) > len(pool.item):
            route = _store(separator, pool, arcs, known, words[ends[number - 1] if number else 0 : ends[number]])
            separator.seeds[separator.now.seeds] = route
            separator.now.seeds += route >= 0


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
        if route < -len(arcs.tail):
            size = write(separator.blender, arcs, shares, -1 - len(arcs.tail) - route)
            route = _store(separator, pool, arcs, known, separator.blender.words[:size]) if size else -1
        elif route < 0:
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
