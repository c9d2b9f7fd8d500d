"""The problem as a proof speaks of it, built from the instance alone. Every rounding favours the defender."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdam.verification.plans import most_wards, possible_edges, possible_wards
from bdam.verification.roads import TIE, Arc, Roads

Whole = NDArray[np.int64]
Real = NDArray[np.float64]


class Lengths(NamedTuple):
    """By arc, in units of 2^`exponent`. Each is rounded up and cut to `goal`, which is the threshold.

    So a plan that reaches the threshold makes every route at least `goal` long.
    """

    exponent: int
    goal: int
    plain: Whole
    by_ward: Whole
    by_item: Whole


class WeightLimit(NamedTuple):
    """Only the plans count whose wards weigh `limit` at most. That is finite, and `weight` is by node."""

    weight: Real
    limit: float


class Problem:
    """One source, one target, and arcs that a ward or an item lengthens.

    Nodes and edges keep their positions. Several sources get one more node, with an added edge of no length to each of
    them, and then so do several targets. Arc 2e runs along edge e from u to v, and arc 2e + 1 from v to u. The attacker
    may take only the arcs that are `usable`. An arc's `item` is its edge, or the first edge of that one's group.

    An arc is `length` long, plus `by_ward` if its head is a ward, plus `by_item` if its item is destroyed. Either delay
    may be infinite, and is 0 where no plan can bring it about. A plan has at most `ward_limit` wards.
    """

    def __init__(self, roads: Roads) -> None:
        instance, index = roads.instance, roads.instance.index
        ends = [(index[edge.u], index[edge.v]) for edge in instance.edges]
        self.node_count, self.source, self.target = len(index), index[roads.sources[0]], index[roads.targets[0]]
        if len(roads.sources) > 1:
            self.source, self.node_count = self.node_count, self.node_count + 1
            ends += [(self.source, index[end]) for end in roads.sources]
        if len(roads.targets) > 1:
            self.target, self.node_count = self.node_count, self.node_count + 1
            ends += [(index[end], self.target) for end in roads.targets]
        self.tail: Whole = np.array(ends, np.int64).ravel()
        self.head: Whole = np.array(ends, np.int64)[:, ::-1].ravel()

        wards, edges = possible_wards(roads) if most_wards(instance) else set(), possible_edges(roads)
        self.ward_limit = min(most_wards(instance), len(wards))
        self.spend_limit = min(instance.edge_budget * (1 + TIE), sys.float_info.max)
        self.item: Whole = np.arange(2 * len(ends)) // 2
        self.cost: Real = np.zeros(len(ends))  # by item, and 0 for one that no plan destroys
        for edge in edges:
            self.item[2 * edge : 2 * edge + 2] = first = roads.group(edge)[0]
            self.cost[first] = max(self.cost[first], instance.edges[edge].cost)

        self.usable = np.zeros(2 * len(ends), np.bool_)
        self.usable[2 * len(instance.edges) :: 2] = True
        self.length, self.by_ward, self.by_item = np.zeros((3, 2 * len(ends)))
        for arc in roads.arcs:
            number = arc_number(roads, arc)
            self.usable[number], self.length[number] = roads.passable(arc), instance.edges[arc.edge].length
            self.by_ward[number] = roads.ward_delay(arc) if arc.head in wards else 0
            self.by_item[number] = roads.destruction_delay(arc.edge) if arc.edge in edges else 0

    def lengths(self, threshold: float) -> Lengths:
        """The goal takes 53 bits, and so is the threshold exactly."""
        exponent = math.frexp(threshold)[1] - 53
        goal = int(math.ldexp(threshold, -exponent))
        terms = (np.minimum(each, threshold) for each in (self.length, self.by_ward, self.by_item))
        # Scaling by a power of 2 is exact unless it underflows, and then a positive term still takes one unit.
        whole = (np.maximum(np.ceil(np.ldexp(each, -exponent)), each > 0).astype(np.int64) for each in terms)
        return Lengths(exponent, goal, *(np.minimum(each, goal) for each in whole))


def arc_number(roads: Roads, arc: Arc) -> int:
    return 2 * arc.edge + (arc.tail != roads.instance.edges[arc.edge].u)
