"""An exhaustive search for a plan whose H is above a threshold.

Take any plan, and the trips' routes under it. A larger plan adds no more than the delays that it puts on those routes.
So it is enough to branch on the items that carry most, and each branch may rule out those tried before it.
"""

import time
from collections.abc import Iterator

import numpy as np

from bdam.verification.search import Undecided
from bdam.verification.trips.items import Closed, Items
from bdam.verification.trips.roads import Array


def plan_above(items: Items, threshold: float, seconds: float) -> Closed | None:
    """None proves that there is no such plan. Raises Undecided if that cannot be told."""
    deadline = time.monotonic() + seconds
    stack: list[Iterator[tuple[Closed, Array]]] = [iter([((), items.possible)])]
    while stack:
        if (branch := next(stack[-1], None)) is None:
            stack.pop()
            continue
        if time.monotonic() >= deadline:
            raise Undecided(f"an exhaustive search did not finish in {seconds:g} s (--search-time): use a --proof")
        value, load = _assigned(items, branch[0])
        if value > threshold:
            return branch[0]
        stack.append(_branches(items, *branch, value, load, threshold))
    return None


def _assigned(items: Items, closed: Closed) -> tuple[float, Array]:
    """H, and each item's load: the trips on its arcs, times their delays as far as those trips can still grow."""
    roads, value, load = items.roads, 0.0, np.zeros(len(items.cost))
    for pairs, lengths, hops in roads.trees(items.lengths(items.flags(closed))):
        rise, trips = roads.counted(lengths, pairs), roads.trips[pairs]
        value, left, slack = value + float(trips @ rise), items.cap[pairs] - rise, items.slack[pairs]
        for places, arcs in hops:
            delay = np.minimum(items.delay[arcs] + slack[places, None], left[places, None])
            load += np.bincount(items.owner[arcs].ravel(), (trips[places, None] * delay).ravel(), len(load))
    return value, load


def _branches(
    items: Items, closed: Closed, live: Array, value: float, load: Array, threshold: float
) -> Iterator[tuple[Closed, Array]]:
    while (room := items.room(closed, live)) and (load * room.live).any():
        if items.bounds(room, value, load)[0] <= threshold:
            return
        live, item = room.live.copy(), int((load * room.live).argmax())
        live[item] = False
        if items.room((*closed, item), live):
            yield (*closed, item), live
