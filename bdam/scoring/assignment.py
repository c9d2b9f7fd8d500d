"""Assigning wards to supply nodes: a transport problem, solved by shortest chains of moves."""

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel


@kernel
def assign(distance: Floats, capacity: Ints) -> tuple[Ints, Floats]:
    """Each ward's supply node, for the fewest unsupplied and then the least cost, and the tolls that prove it.

    `distance` has a row for each ward and a column for each supply node, and there must be room for every ward.

    Invariant: each ward so far has a supply node of least distance plus toll, and only full ones charge a toll. A new
    ward takes the cheapest chain of moves that ends at a supply node with room.
    """
    cost, room = _within_reach(distance), capacity.copy()
    hub_of, tolls = np.full(len(cost), -1), np.zeros(len(room))
    reach, mover, full = np.empty(len(room)), np.full(len(room), -1), np.zeros(len(room), np.bool_)
    for ward in range(len(cost)):
        for hub in range(len(room)):
            reach[hub], mover[hub], full[hub] = cost[ward, hub] + tolls[hub], ward, False
        end = _nearest(reach, full)
        while room[end] == 0:
            full[end] = True
            for other in range(ward):
                for hub in range(len(room) if hub_of[other] == end else 0):
                    moved = reach[end] + cost[other, hub] + tolls[hub] - cost[other, end] - tolls[end]
                    if moved < reach[hub] and not full[hub]:
                        reach[hub], mover[hub] = moved, other
            end = _nearest(reach, full)
        for hub in range(len(room)):
            tolls[hub] += max(0.0, reach[end] - reach[hub]) if full[hub] else 0.0
        room[end] -= 1
        while end >= 0:
            moving = mover[end]
            hub_of[moving], end = end, hub_of[moving]
    return hub_of, tolls


@kernel
def _within_reach(distance: Floats) -> Floats:
    """The distances, where one that is infinite costs more than any whole assignment without it."""
    longest, cost = 0.0, distance.copy()
    for far in distance.ravel():
        longest = float(far) if longest < far < np.inf else longest
    for ward in range(cost.shape[0]):
        for hub in range(cost.shape[1]):
            cost[ward, hub] = min(cost[ward, hub], 2 * len(cost) * longest if longest else 1.0)
    return cost


@kernel
def _nearest(reach: Floats, full: Flags) -> int:
    nearest = -1
    for hub in range(len(reach)):
        if not full[hub] and (nearest < 0 or reach[hub] < reach[nearest]):
            nearest = hub
    return nearest
