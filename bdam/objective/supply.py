"""The supply cost of plans in an arena: exactly, under the true corridor, and from below, by a price for each ward."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.objective.arena import Arena
from bdam.scoring.assignment import assign
from bdam.scoring.dijkstra import adjacency, shortest_tree
from bdam.scoring.network import Network
from bdam.scoring.rules import Scoring, best_assigned, hub_distances


class Prices(NamedTuple):
    """Every supplied plan has w·D_U ≥ (the summed `weight` of its items) − `rebate`, and weights are never negative.

    Edges weigh nothing. A ward that no supply node can reach weighs infinitely much.
    """

    weight: Floats
    rebate: float


def prices(network: Network, arena: Arena, tolls: Floats) -> Prices:
    """A ward weighs its least distance plus toll over the supply nodes, with nothing blocked or destroyed.

    Any tolls ≥ 0 will do, since a supply node collects its toll no more often than its capacity. One search finds all
    the weights, from an added root that has a copy of each supply node's arcs.
    """
    root, toll = network.node_count, np.full(network.node_count, np.inf)
    toll[network.hubs] = np.where(network.capacity > 0, tolls, np.inf)
    first = np.flatnonzero(np.isfinite(toll[network.tail]))
    tail, head = np.append(network.tail, np.full(len(first), root)), np.append(network.head, network.head[first])
    length = np.append(network.length, network.length[first] + toll[network.tail[first]])
    distance = shortest_tree(adjacency(root + 1, tail, head), length, np.append(network.supply_through, True), root)[0]
    weight = np.append(distance[arena.nodes], np.zeros(len(arena.edges)))
    weight[np.isfinite(weight)] *= arena.w * (1 - 1e-11)  # where w·D_U cancels most of H, rounding is all that is left
    return Prices(weight, arena.w * float(tolls @ network.capacity))


def tolls_for(net: Scoring, wards: Ints) -> Floats:
    """The tolls that make `prices` exact for these wards, were nothing blocked or destroyed."""
    return assign(hub_distances(net, net.length, wards), net.capacity)[1]


@kernel
def score(arena: Arena, net: Scoring, chosen: Flags) -> tuple[float, float, int]:
    """As `best_assigned` does."""
    plan = np.zeros(len(net.through) + net.edge_count, np.int8)
    for item in range(len(chosen)):
        if chosen[item]:
            plan[arena.position[item] + (0 if item < len(arena.through) else len(net.through))] = 1
    return best_assigned(net, plan)
