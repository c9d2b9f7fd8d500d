"""The pool as one branch sees it, where some items are closed, some are live, and the rest are never chosen."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bdam.compiled import Floats, Ints, kernel, plain_kernel
from bdam.engines.demands.core.pool import SLOTS, Pool
from bdam.engines.demands.core.problem import Effects, Pairs

CLOSED, BARRED = -2, -1  # in place of an item's number among the live ones


class Table(NamedTuple):
    """The closed items add at most `constant` to H, and a plan adds at most `most` live ones to them.

    It has a line for each `pair` that these can hurt further, by at most `span` a trip. Block b is the lines
    `blocks[b]:blocks[b + 1]`. Routes and entries are as in the pool, but a `rise` is over the pair's shortest in this
    branch, and an entry is a live `item` with the most `delay` that it adds to any route. `packed` has, for every pair,
    the slots that gave its span.
    """

    constant: float
    most: int
    live: int
    blocks: Ints
    pair: Ints
    trips: Floats
    span: Floats
    packed: Ints
    routes: Ints
    rise: Floats
    slot: Ints
    entries: Ints
    item: Ints
    mask: Ints
    delay: Floats


@plain_kernel
def _entries(
    effects: Effects, pool: Pool, pair: int, slack: float, state: Ints, extra: Floats, t: Table, e: int
) -> int:
    """Write the pair's live items from entry e on, and return the end. `extra` gets each slot's closed delays."""
    start = e
    for entry in range(pool.entries[pair], pool.entries[pair + 1]):
        item, mask = state[effects.item[pool.effect[entry]]], pool.mask[entry]
        delay = effects.delay[pool.effect[entry]] + slack
        if item == CLOSED:
            while mask:
                extra[trailing_zeros(mask)] += delay
                mask &= mask - 1
        elif e > start and item == t.item[e - 1]:
            t.delay[e - 1] = t.delay[e - 1] + delay if mask & t.mask[e - 1] else max(t.delay[e - 1], delay)
            t.mask[e - 1] |= mask
        else:
            t.item[e], t.mask[e], t.delay[e] = item, mask, delay
            e += item >= 0
    return e


@plain_kernel
def _routes(pool: Pool, pair: int, cap: float, extra: Floats, t: Table, r: int) -> int:
    """Write the pair's routes below the cap from route r on, shortest first, and return the end. Clears `extra`."""
    start = r
    for route in range(pool.routes[pair], pool.routes[pair + 1]):
        slot = pool.slot[route]
        rise, extra[slot] = pool.rise[route] + extra[slot], 0.0
        if rise < cap:
            place, r = r, r + 1
            while place > start and t.rise[place - 1] > rise:
                t.rise[place], t.slot[place], place = t.rise[place - 1], t.slot[place - 1], place - 1
            t.rise[place], t.slot[place] = rise, slot
    return r


@plain_kernel
def _capped(t: Table, pair: int, start: int, end: int, masks: Ints, cap: float) -> tuple[int, float]:
    """Lower the cap to a route that no live item touches, or to the last of `most` + 1 routes that share none.

    Routes from there on are dropped, as is one with every live item of a shorter one. Returns their end, and the cap.
    """
    r, blocked, idle, apart, t.packed[pair] = start, 0, 0, 0, 0
    for route in range(start, end):
        bit = 1 << t.slot[route]
        if idle & bit:
            continue
        meets, within = 0, -1
        for entry in range(len(masks)):
            meets |= masks[entry] if masks[entry] & bit else 0
            within &= masks[entry] if masks[entry] & bit else -1
        if not blocked & bit:
            blocked, apart = blocked | meets, apart + 1
            t.packed[pair] |= bit
        if not meets or apart > t.most:
            return r, t.rise[route]
        t.rise[r], t.slot[r], r, idle = t.rise[route], t.slot[route], r + 1, idle | within
    return r, cap


@kernel
def tabled(effects: Effects, pairs: Pairs, pool: Pool, state: Ints, live: int, most: int, blocks: int) -> Table:
    """`state` is CLOSED, BARRED or a live number for each item. Pairs are dealt to the blocks in turn."""
    n, routes, entries = len(pairs.cap) + 1, len(pool.rise), len(pool.mask) + 1
    t = Table(
        0.0, most, live, np.zeros(blocks + 1, np.int64), np.empty(n, np.int64), np.empty(n), np.empty(n),
        np.empty(n - 1, np.int64), np.zeros(n, np.int64), np.empty(routes), np.empty(routes, np.int8),
        np.zeros(n, np.int64), np.empty(entries, np.int32), np.empty(entries, np.int64), np.empty(entries),
    )  # fmt: skip
    extra, constant, line = np.zeros(SLOTS), 0.0, 0
    for block in range(blocks):
        for pair in range(block, n - 1, blocks):
            r, e = t.routes[line], t.entries[line]
            written = _entries(effects, pool, pair, pairs.slack[pair], state, extra, t, e)
            end = _routes(pool, pair, pairs.cap[pair], extra, t, r)
            end, cap = _capped(t, pair, r, end, t.mask[e:written], pairs.cap[pair])
            least, slots = t.rise[r] if end > r else cap, 0
            constant += pairs.trips[pair] * least
            if least == cap:
                continue
            for route in range(r, end):
                t.rise[route], slots = t.rise[route] - least, slots | 1 << t.slot[route]
            for entry in range(e, written):
                t.item[e], t.mask[e], t.delay[e] = t.item[entry], t.mask[entry] & slots, t.delay[entry]
                e += t.mask[e] != 0
            t.pair[line], t.trips[line], t.span[line] = pair, pairs.trips[pair], cap - least
            line += 1
            t.routes[line], t.entries[line] = end, e
        t.blocks[block + 1] = line
    return Table(constant, *t[1:])
