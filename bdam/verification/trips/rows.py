"""The row of one step of a proof: a constant and a load for each item, whose sum no plan of its branch beats."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel, plain_kernel

SLOTS = 62


class Routes(NamedTuple):
    """Route r is `arcs[starts[r]:starts[r + 1]]`, with its untouched `rise`. `held[p, s]` is pair p's in slot s, or -1.

    The rest are the arrays of `Items` and `TripRoads`, with the pairs in the proof's order.
    """

    starts: Ints
    arcs: Ints
    rise: Floats
    held: Ints
    owner: Ints
    delay: Floats
    trips: Floats
    cap: Floats
    slack: Floats


class Step(NamedTuple):
    """`chains` and `packings` have a set of slots for each layer and pair, and `caps` one for each pair.

    Pair p takes its layers in the proportions `weights[:, p % blocks]`, which add up to 1.
    """

    closed: Flags
    live: Flags
    most: int
    caps: Ints
    chains: Ints
    packings: Ints
    weights: Floats


class Seen(NamedTuple):
    """One pair in a branch. By slot, its `rise`. By live item, the `slots` that it is on, and its `longest` delay.

    The items that are on any are `listed`. `summed` is scratch.
    """

    rise: Floats
    slots: Ints
    longest: Floats
    listed: Ints
    summed: Floats


@kernel
def walked(starts: Ints, arcs: Ints, ends: Ints, backwards: Flags, graph: tuple[Ints, Ints, Floats, Flags]) -> Floats:
    """Each route's length, and in `ends` its first and last node. Infinite if it is broken or crosses a zone."""
    (tail, head, length, zone), found = graph, np.zeros(len(backwards))
    for route in range(len(found)):
        leaves, enters = (head, tail) if backwards[route] else (tail, head)
        node = ends[route, 0] = leaves[arcs[starts[route]]]
        for place in range(starts[route], starts[route + 1]):
            if leaves[arcs[place]] != node or (zone[node] and place > starts[route]):
                found[route] = np.inf
            node, found[route] = enters[arcs[place]], found[route] + length[arcs[place]]
        ends[route, 1] = node
    return found


@plain_kernel
def _see(routes: Routes, step: Step, pair: int, wanted: int, seen: Seen) -> tuple[int, float]:
    """Returns the number of listed items, and the cap, which a route with no live item lowers.

    Only the `wanted` slots count towards an item's longest delay.
    """
    count, cap = 0, routes.cap[pair]
    for slot in range(routes.held.shape[1]):
        route, exposed = routes.held[pair, slot], False
        seen.rise[slot] = routes.rise[route] if route >= 0 else np.inf
        arcs = routes.arcs[routes.starts[route] : routes.starts[route + 1]] if route >= 0 else routes.arcs[:0]
        for arc in arcs:
            for side in range(2):
                item, delay = routes.owner[arc, side], routes.delay[arc, side]
                if delay > 0 and step.closed[item]:
                    seen.rise[slot] += delay + routes.slack[pair]
                elif delay > 0 and step.live[item]:
                    if not seen.slots[item]:
                        seen.listed[count], seen.longest[item], count = item, 0.0, count + 1
                    earlier = seen.summed[item] if seen.slots[item] >> slot & 1 else 0.0
                    seen.summed[item], exposed = earlier + delay + routes.slack[pair], True
                    seen.slots[item] |= 1 << slot
                    seen.longest[item] = max(seen.longest[item], seen.summed[item] if wanted >> slot & 1 else 0.0)
        cap = cap if exposed else min(cap, seen.rise[slot])
    return count, cap


@plain_kernel
def _level(slots: int, most: int, rise: Floats) -> float:
    """The largest rise of a packing. Infinite if it has too few routes."""
    level, count = 0.0, 0
    for slot in range(len(rise)):
        if slots >> slot & 1:
            level, count = max(level, rise[slot]), count + 1
    return level if count > most else np.inf


@plain_kernel
def _twice(slots: int) -> bool:
    return slots & (slots - 1) != 0


@plain_kernel
def _add_layer(
    chain: int, packing: int, most: int, cap: float, trips: float, seen: Seen, count: int, row: Floats
) -> None:
    """From the cap downwards, the packing and then each route of the chain answers for the rise above its own."""
    level = min(cap, _level(packing, most, seen.rise))
    for item in seen.listed[:count]:
        seen.summed[item] = cap - level if _twice(seen.slots[item] & packing) else 0.0
    while True:
        below = -1
        for slot in range(len(seen.rise)):
            if chain >> slot & 1 and seen.rise[slot] < level and (below < 0 or seen.rise[slot] >= seen.rise[below]):
                below = slot
        if below < 0:
            break
        for item in seen.listed[:count]:
            seen.summed[item] += level - seen.rise[below] if seen.slots[item] >> below & 1 else 0.0
        level = seen.rise[below]
    for item in seen.listed[:count]:
        row[item] += trips * min(seen.summed[item], seen.longest[item])
    row[-1] += trips * level


@plain_kernel
def _add_singles(cap: float, trips: float, seen: Seen, count: int, row: Floats) -> None:
    """One item adds no more than its delay, or than the shortest route without it does."""
    least = cap
    for rise in seen.rise:
        least = min(least, rise)
    for item in seen.listed[:count]:
        around = cap
        for slot in range(len(seen.rise)):
            around = around if seen.slots[item] >> slot & 1 else min(around, seen.rise[slot])
        row[item] += trips * min(around - least, seen.longest[item])
    row[-1] += trips * least


@kernel
def step_row(routes: Routes, step: Step, low: int, high: int) -> Floats:
    """For the pairs from `low` up to `high`. Its last number is the constant."""
    items, row = len(step.live), np.zeros(len(step.live) + 1)
    slots, listed = np.zeros(items, np.int64), np.empty(items, np.int64)
    seen = Seen(np.empty(routes.held.shape[1]), slots, np.empty(items), listed, np.empty(items))
    for pair in range(low, high):
        wanted = -1 if step.most <= 1 else 0
        for layer in range(len(step.weights)):
            wanted |= step.chains[layer, pair] | step.packings[layer, pair]
        count, cap = _see(routes, step, pair, wanted, seen)
        shared = False
        for item in listed[:count]:
            shared |= _twice(slots[item] & step.caps[pair])
        cap = cap if shared else min(cap, _level(step.caps[pair], step.most, seen.rise))
        if step.most <= 1:
            _add_singles(cap, routes.trips[pair], seen, count, row)
        for layer in range(len(step.weights) if step.most > 1 else 0):
            trips = routes.trips[pair] * step.weights[layer, pair % step.weights.shape[1]]
            if trips:
                _add_layer(
                    step.chains[layer, pair], step.packings[layer, pair], step.most, cap, trips, seen, count, row
                )
        for item in listed[:count]:
            slots[item] = 0
    return row
