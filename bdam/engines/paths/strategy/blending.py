"""Finding blended routes: a shortest-path search whose labels are sums over the items that have a share.

Where two ways into a node nearly tie, the relaxed plan has bought just enough of an item to make them tie, which no
plan can do. Their blend is then shorter than either. A route gains so at each node that it passes.
"""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, inner_kernel
from bdam.engines.paths.core.arcs import Arcs
from bdam.engines.paths.core.blends import BACKWARD, FORWARD, MARK
from bdam.engines.paths.core.branch import FREE, Branch
from bdam.engines.paths.core.layout import Index, loose_kernel, records, view_kernel
from bdam.engines.paths.strategy.router import Links, Router, pop, push

MOST_WORDS = 2**13  # of a route
DIVISORS = 3  # that are tried for a blend
# In typical gains:
LEAST = 0.02  # what a blend must save, since each makes the route's cut denser
REACH = 3.0  # how far above the target a walk may be, and still enter a blend
NEAR = 0.1  # how far above it a blended route may be, and still give a cut

EDGE = 0.02  # the least share of a divisor by which a gap must miss its multiples


class Blender(NamedTuple):
    """Each free item with a share has a slot. It is *turned* if that is above a half, and is `off` a whole by so much.

    A label has its `value` under the shares, its `base` under the rounded shares, and a `row` of `rows` with the gains,
    which are negative if turned. These are in units of `now.unit`. A `via` is the last arc, or −1 − a blend's number.
    """

    now: Any
    labels: Any
    blends: Any  # each has the vias of its two legs, and its number in the route that is being written
    rows: Floats
    slot: Ints  # by item, or -1
    item: Ints  # by slot
    off: Floats
    apart: Floats  # the gains in which two labels differ, their `off`, and their promise as divisors
    apart_slots: Ints
    reached: Ints  # the nodes of the last sweep
    words: Ints
    seen: Ints  # by item: the last route that listed it as turned

    @classmethod
    def empty(cls, nodes: int, items: int, slots: int) -> "Blender":
        now = records(1, "stamp slots width rows blends reached routes work", "unit")[0]
        labels = records(2 * nodes, "stamp settled via row", "value base").reshape(2, nodes)
        rows, slot = np.empty(2**19), np.full(items, -1, np.int32)
        by_slot = np.empty(slots, np.uint32), np.empty(slots), np.empty((3, slots + 1))
        apart_slots, reached, words = (np.empty(size, np.uint32) for size in (slots + 1, nodes, MOST_WORDS))
        blends, seen = records(2**14, "one other unit way number"), np.zeros(items, np.int64)
        return cls(now, labels, blends, rows, slot, *by_slot, apart_slots, reached, words, seen)


@loose_kernel
def begin(blender: Blender, branch: Branch, shares: Floats) -> None:
    """Give out the slots, and drop all labels."""
    now = blender.now
    for item in blender.item[: now.slots]:
        blender.slot[item] = -1
    now.slots = 0
    for item in branch.free[: branch.now.columns]:
        if branch.state[item] == FREE and shares[item] > 0 and now.slots < len(blender.item):
            blender.slot[item], blender.item[now.slots] = now.slots, item
            blender.off[now.slots] = min(shares[item], 1 - shares[item])
            now.slots += 1
    now.stamp, now.width, now.rows, now.blends = now.stamp + 1, now.slots // 4 * 4 + 4, 1, 2
    for slot in range(now.width):
        blender.rows[slot] = 0.0


@view_kernel
def row_of(blender: Blender, row: Index) -> Floats:
    return blender.rows[row * blender.now.width : (row + 1) * blender.now.width]


@inner_kernel
def arc_value(arcs: Arcs, arc: Index, shares: Floats) -> float:
    return (
        arcs.length[arc] + shares[arcs.item[arc, 0]] * arcs.gain[arc, 0] + shares[arcs.item[arc, 1]] * arcs.gain[arc, 1]
    )


@inner_kernel
def extend(blender: Blender, arcs: Arcs, arc: Index, shares: Floats, row: int, fresh: int) -> tuple[float, int]:
    """What an arc adds to a base, and the row with its gains added: the `fresh` one if it has any."""
    base = arcs.length[arc]
    for kind in range(2):
        item, gain = arcs.item[arc, kind], arcs.gain[arc, kind]
        base += gain if shares[item] > 0.5 else 0.0
        if gain > 0 and blender.slot[item] >= 0:
            old, new = row_of(blender, row), row_of(blender, fresh)
            for slot in range(len(new)):
                new[slot] = old[slot]
            new[blender.slot[item]] += (-gain if shares[item] > 0.5 else gain) / blender.now.unit
            row = fresh
    return base, row


@loose_kernel
def sweep(blender: Blender, router: Router, arcs: Arcs, lists: Links, way: int, shares: Floats, limit: float) -> None:
    """Label the nodes on routes within the limit, nearest first.

    The sweep against the router's lead comes first, and takes what is left of a route from the router's tree.
    """
    now, labels, keys, nodes = blender.now, blender.labels[way], router.keys, router.nodes
    opposite, led, second = blender.labels[1 - way], router.labels[1 - way], way == router.now.lead
    root, goal, far = (arcs.source, arcs.target, arcs.head) if way == FORWARD else (arcs.target, arcs.source, arcs.tail)
    stamp, size, chained, now.reached = now.stamp, 0, 1, 0
    label, router.chain[0] = labels[root], root
    label.stamp, label.via, label.row, label.value, label.base = stamp, -1 - way, 0, 0.0, 0.0
    while (size or chained) and (now.rows + 3) * now.width < len(blender.rows):
        if chained:
            chained -= 1
            node = router.chain[chained]
        else:
            node = nodes[1]
            pop(keys, nodes, size)
            size, now.work = size - 1, now.work + 40
        label, arc = labels[node], lists.first[way, node]
        if label.settled == stamp:
            continue
        if node != root:
            _settle(blender, arcs, lists, way, shares, node)
        label.settled, blender.reached[now.reached], now.reached = stamp, node, now.reached + 1
        while arc >= 0 and node != goal:
            here, arc = np.uint32(arc), lists.after[way, np.uint32(arc)]
            other, value = far[here], label.value + arc_value(arcs, here, shares)
            if second:
                rest = opposite[other].value if opposite[other].settled == stamp else np.inf
            else:
                rest = led[other].distance if led[other].settled == router.now.stamp else np.inf
            reached, now.work = labels[other], now.work + 12
            if value + rest < limit and (
                reached.stamp != stamp or (value < reached.value and reached.settled != stamp)
            ):
                reached.stamp, reached.via, reached.value = stamp, here, value
                if lists.arriving[way, other] == 1:
                    router.chain[chained] = other
                    chained += 1
                else:
                    size += 1
                    push(keys, nodes, size, value, other)


@inner_kernel
def _settle(blender: Blender, arcs: Arcs, lists: Links, way: int, shares: Floats, node: Index) -> None:
    """Give a node the sum of its best arc, and blend into that each other arc from a settled node."""
    now, labels, near = blender.now, blender.labels[way], arcs.tail if way == FORWARD else arcs.head
    label, arc, own = labels[node], lists.first[1 - way, node], now.rows
    best = label.via
    added, label.row = extend(blender, arcs, best, shares, labels[near[best]].row, own)
    label.base = labels[near[best]].base + added
    while arc >= 0:
        here, arc = np.uint32(arc), lists.after[1 - way, np.uint32(arc)]
        before = labels[near[here]]
        if here == best or before.settled != now.stamp or now.blends == len(blender.blends):
            continue
        value = before.value + arc_value(arcs, here, shares)
        if value - label.value > now.unit:
            continue
        added, row = extend(blender, arcs, here, shares, before.row, own + 1)
        unit = _blend(blender, label, value, before.base + added, row, own) if row != label.row else -1
        if unit >= 0:
            made = blender.blends[now.blends]
            made.one, made.other, made.unit, made.way, made.number = label.via, here, blender.item[unit], way, 0
            label.via, now.blends = -1 - now.blends, now.blends + 1
    now.rows, now.work = now.rows + (label.row == own), now.work + 20


@inner_kernel
def _blend(blender: Blender, label: Any, value: float, base: float, row: int, fresh: int) -> int:
    """Blend another sum into the label if that gains enough. Returns the slot that gave the divisor, or -1."""
    now, one, other, count = blender.now, row_of(blender, label.row), row_of(blender, row), 0
    apart, off, promise = blender.apart[0], blender.apart[1], blender.apart[2]
    for slot in range(now.slots):
        at = np.uint64(count)
        apart[at], off[at], blender.apart_slots[at] = one[slot] - other[slot], blender.off[slot], slot
        count += (one[slot] != other[slot]) & (blender.off[slot] > 0)
    for entry in range(count):
        promise[entry] = abs(apart[entry]) * off[entry]
    gap, behind = (base - label.base) / now.unit, (value - label.value) / now.unit
    most, unit, divisor, now.work = LEAST, -1, 0.0, now.work + 30 + now.slots
    for _ in range(min(count, DIVISORS)):
        tried = 0
        for entry in range(count):
            tried = entry if promise[entry] > promise[tried] else tried
        size, promise[tried] = abs(apart[tried]), 0.0
        whole = np.floor(gap / size)
        part = gap - whole * size
        now.work += 10 + count
        if not (EDGE * size < part < (1 - EDGE) * size and (1 - part / size) * (part - behind) > most):
            continue
        saved, rise, scale = 0.0, part, 1.0 / size
        for entry in range(count):
            steps = np.floor(apart[entry] * scale)
            saved += (rise * steps + min(rise, apart[entry] - steps * size)) * off[entry]
        now.work += count
        gained = part * (whole + 1) - saved - behind
        if gained > most:
            most, unit, divisor = gained, int(np.int64(blender.apart_slots[tried])), size
    if unit >= 0:
        whole, new = np.floor(gap / divisor), row_of(blender, fresh)
        rise, size, scale = gap - whole * divisor, divisor, 1 / divisor
        for slot in range(len(new)):
            steps = np.floor((one[slot] - other[slot]) * scale)
            new[slot] = other[slot] + (rise * steps + min(rise, one[slot] - other[slot] - steps * size))
        label.row, label.value, label.base = fresh, label.value - most * now.unit, base - rise * (whole + 1) * now.unit
        now.work += now.slots
    return unit


@loose_kernel
def write(blender: Blender, arcs: Arcs, shares: Floats, via: int) -> int:
    """Write to `words` the route through an arc. Returns their number, or 0 if they would be too many."""
    now, words, blends = blender.now, blender.words, blender.blends
    last = (via, blender.labels[BACKWARD, arcs.head[via]].via)
    for way in range(2):
        blends[_start(blender, arcs, way, last[way])].number = 1
    for number in range(now.blends - 1, 1, -1):
        if blends[number].number:
            for leg in (blends[number].one, blends[number].other):
                blends[_start(blender, arcs, blends[number].way, leg)].number = 1
    size, count, blends[FORWARD].number, blends[BACKWARD].number = 0, 2, FORWARD, BACKWARD
    for made in blends[2 : now.blends]:
        if made.number:
            size = _write_leg(blender, arcs, made.way, made.other, _write_leg(blender, arcs, made.way, made.one, size))
            words[size], size, made.number, count = MARK + made.unit, min(size + 1, len(words) - 1), count, count + 1
    size = _write_leg(blender, arcs, BACKWARD, last[BACKWARD], _write_leg(blender, arcs, FORWARD, via, size))
    for made in blends[: now.blends]:
        made.number = 0
    now.routes, turned = now.routes + 1, 0
    for word in words[: size if count > 2 else 0]:
        for kind in range(2 if word < MARK else 0):
            item = arcs.item[word, kind]
            if shares[item] > 0.5 and blender.seen[item] != now.routes and size + turned < len(words) - 1:
                blender.seen[item], words[size + turned], turned = now.routes, MARK + item, turned + 1
    words[size + turned] = MARK + turned
    now.work += 2 * now.blends + 10 * size + count * size // 2
    return size + turned + 1 if size + turned < len(words) - 1 else 0


@inner_kernel
def _start(blender: Blender, arcs: Arcs, way: int, via: int) -> int:
    """The blend from which a leg starts."""
    near = arcs.tail if way == FORWARD else arcs.head
    while via >= 0:
        via = blender.labels[way, near[via]].via
    return -1 - via


@loose_kernel
def _write_leg(blender: Blender, arcs: Arcs, way: int, via: int, size: int) -> int:
    """Returns the new size, which stays at the last word once there is no room."""
    near, words, first = arcs.tail if way == FORWARD else arcs.head, blender.words, size
    while via >= 0 and size < len(words) - 1:
        words[size], size, via = via, size + 1, blender.labels[way, near[via]].via
    if size == len(words) - 1:
        return size
    words[size] = MARK + blender.blends[-1 - via].number
    for place in range((size + 1 - first) // 2):
        words[first + place], words[size - place] = words[size - place], words[first + place]
    return size + 1
