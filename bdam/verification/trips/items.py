"""What a plan may choose, and how much of any loads it can afford."""

import math
from typing import NamedTuple

import numpy as np

from bdam.verification.plans import affordable, most_wards, possible_edges, possible_wards
from bdam.verification.roads import TIE
from bdam.verification.trips.roads import ROUNDING, Array, TripRoads

PADDING = 1e-9  # relative: covers the rounding of a sum over the pairs

Closed = tuple[int, ...]


class Room(NamedTuple):
    """A branch's `live` items that fit. Its edges may cost `money`, and it can add `most` items, `wards` among them."""

    live: Array
    money: float
    wards: int
    most: int


class Items:
    """An edge or a group has the position of its first edge, and a ward the number of edges plus that of its node.

    `owner` and `delay` have a row for each arc: for destroying it, and for a ward at its head. `cap` is the most that
    any plan adds to each pair's trips, and `slack` what rounding may add to a delay along its route.
    """

    def __init__(self, roads: TripRoads) -> None:
        self.roads, instance = roads, roads.instance
        self.edges, edges = len(instance.edges), possible_edges(roads)
        wards = possible_wards(roads) if most_wards(instance) else set()
        owners = [(roads.group(arc.edge)[0], self.edges + roads.index[arc.head]) for arc in roads.arcs]
        delays = [(roads.destruction_delay(arc.edge), roads.ward_delay(arc)) for arc in roads.arcs]
        self.cost = np.array(
            [roads.cost([edge]) if edge in edges else math.inf for edge in range(self.edges)] + [1.0] * len(roads.zone)
        )
        allowed = np.isin(np.arange(len(self.cost)), [*edges, *(self.edges + roads.index[ward] for ward in wards)])
        self.owner = np.array(owners, int).reshape(-1, 2)
        self.delay = np.where(allowed[self.owner], np.array(delays, float).reshape(-1, 2), 0.0)
        self.possible = np.isin(np.arange(len(self.cost)), self.owner[self.delay > 0])
        self.cap = roads.counted(roads.shortest_lengths(self.lengths(self.possible)))
        self.error = ROUNDING + len(roads.zone) * 2.0**-51
        self.slack = self.error * np.where(self.cap > 0, roads.plain, 0)

    def flags(self, items: Closed) -> Array:
        return np.bincount(np.array(items, int), minlength=len(self.cost)) > 0

    def lengths(self, chosen: Array) -> Array:
        delay = np.where(chosen[self.owner], self.delay, 0.0)
        return self.roads.untouched + delay[:, 0] + delay[:, 1]

    def value(self, closed: Closed) -> float:
        return math.fsum(
            self.roads.trips * self.roads.counted(self.roads.shortest_lengths(self.lengths(self.flags(closed))))
        )

    def room(self, closed: Closed, live: Array) -> Room | None:
        """None if the closed items are over a budget already."""
        instance, spent = self.roads.instance, math.fsum(self.cost[item] for item in closed if item < self.edges)
        wards = most_wards(instance) - sum(item >= self.edges for item in closed)
        if wards < 0 or not affordable(instance, spent):
            return None
        money = instance.edge_budget * (1 + TIE) * (1 + 2.0**-51) - spent
        live = (
            live & ~self.flags(closed) & np.append(self.cost[: self.edges] <= money, [wards > 0] * len(self.roads.zone))
        )
        costs, wards = np.sort(self.cost[: self.edges][live[: self.edges]]), min(wards, int(live[self.edges :].sum()))
        count = int((costs.cumsum() <= money * (1 + PADDING)).sum())
        return Room(live, min(money, math.fsum(costs[::-1][:count])), wards, count + wards)

    def bounds(self, room: Room, constant: float, load: Array) -> tuple[float, Array, Array]:
        """On the constant plus a plan's loads: for any plan, and for each item those with it and those without it."""
        with_it, without, total = np.where(room.live, 0.0, -math.inf), np.zeros(len(load)), constant
        is_edge = np.arange(len(load)) < self.edges
        for part, size in ((room.live & is_edge, room.money), (room.live & ~is_edge, room.wards)):
            best, less, more = _heaviest(load[part], self.cost[part], size)
            with_it[part], without[part] = (
                np.minimum(less + load[part] - best, 0),
                np.minimum(more - load[part] - best, 0),
            )
            total += best
        total *= 1 + PADDING + self.error
        return total, total + with_it, total + without


def _heaviest(load: Array, cost: Array, size: float) -> tuple[float, Array, Array]:
    """The most load that fits if items may be cut: in this size, and in it less and more each item's cost."""
    paid = np.flatnonzero((cost > 0) & (load > 0))
    paid = paid[np.argsort(np.log(cost[paid]) - np.log(load[paid]))]
    spent, gained = np.append(0, cost[paid].cumsum()), load[cost == 0].sum() + np.append(0, load[paid].cumsum())
    spare, unit = size * (len(paid) + 2) * 2.0**-52, size or 1.0  # in that unit no slope overflows but a sheer one

    def fitting(sizes: Array) -> Array:
        return np.minimum(np.interp((sizes + spare) / unit, spent / unit, gained), gained[-1])

    return float(fitting(np.array(size))), fitting(size - cost), fitting(size + cost)
