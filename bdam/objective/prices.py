"""The supply cost from below: a weight for each ward, which ignores destroyed edges and most of the corridor."""

import math
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.scoring.assignment import assign
from bdam.scoring.dijkstra import adjacency, shortest_tree
from bdam.scoring.network import Network
from bdam.scoring.rules import Scoring, hub_distances

NOISE = 1e-11  # relative: more than rounding does to a supply cost, which may cancel nearly all of H


class Prices(NamedTuple):
    """Every supplied plan has D_U ≥ (the summed `weight` of its wards) − `rebate`, whatever the `tolls` are.

    `weight` is by node. It is infinite where no supplied plan has a ward.
    """

    tolls: Floats
    weight: Floats
    rebate: float

    @classmethod
    def of(cls, network: Network, tolls: Floats, lengths: Floats) -> "Prices":
        """A ward weighs its least distance plus toll. No supply node collects its toll more often than its capacity.

        No plan leaves an arc shorter for supply than it is in `lengths`.
        """
        plain, instance = _nearest(network, np.zeros(len(tolls)), lengths) * (1 - NOISE), network.instance
        weight = _nearest(network, tolls, lengths) * (1 - NOISE) if tolls.any() else plain
        possible = network.can_ward & (plain <= min(instance.reach_limit, instance.supply_limit))
        return cls(tolls, np.where(possible, weight, np.inf), float(tolls @ network.capacity) * (1 + NOISE))

    def heaviest(self, wards: int) -> float:
        """No supplied plan with so many wards weighs more."""
        return math.fsum(np.sort(self.weight[self.weight < np.inf])[::-1][:wards])


def tolls_for(net: Scoring, wards: Ints, lengths: Floats) -> Floats:
    """The tolls that make the prices exact for these wards, if supply met these arc lengths."""
    return assign(hub_distances(net, lengths, wards), net.capacity)[1]


def _nearest(network: Network, tolls: Floats, lengths: Floats) -> Floats:
    """One search finds all the weights, from an added root that has a copy of each supply node's arcs."""
    root, toll = network.node_count, np.full(network.node_count, np.inf)
    toll[network.hubs] = np.where(network.capacity > 0, tolls, np.inf)
    first = np.flatnonzero(np.isfinite(toll[network.tail]))
    tail, head = np.append(network.tail, np.full(len(first), root)), np.append(network.head, network.head[first])
    length = np.append(lengths, lengths[first] + toll[network.tail[first]])
    through = np.append(network.supply_through, True)
    return shortest_tree(adjacency(root + 1, tail, head), length, through, root)[0][:root]
