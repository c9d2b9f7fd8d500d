"""Roads that are the only way in for supply, and the bound on F that follows where the attacker must take one."""

import numpy as np

from bdam.compiled import Flags
from bdam.objective.arena import ROUNDING
from bdam.scoring.dijkstra import adjacency, shortest_tree
from bdam.scoring.network import Interdiction, Network


def cases(network: Network, wards: tuple[int, ...], bound: float) -> list[Flags]:
    """Sets of nodes, each with one of these wards, such that every supplied plan with H ≤ `bound` spares a whole set.

    If every route that short takes one of some roads, then so does the corridor. The nodes that supply cannot reach
    without that road hold no ward. There are no sets if the wards' bottlenecks leave a route.
    """
    roads = {road for ward in wards if (road := _bottleneck(network, ward)) is not None}
    if not _block_every_route(network, roads, bound):
        return []
    for road in sorted(roads):
        roads -= {road} if _block_every_route(network, roads - {road}, bound) else set()
    sets = [behind(network, road) for road in sorted(roads)]
    return sets if all(nodes[list(wards)].any() for nodes in sets) else []


def behind(network: Network, road: int) -> Flags:
    """The nodes that no supply node reaches without this road, even through zones."""
    root, hubs = network.node_count, network.hubs[network.capacity > 0]
    arcs = adjacency(root + 1, np.append(network.tail, np.full(len(hubs), root)), np.append(network.head, hubs))
    lengths = np.append(np.where(network.road == road, np.inf, 0.0), np.zeros(len(hubs)))
    return np.isinf(shortest_tree(arcs, lengths, np.ones(root + 1, bool), root)[0][:root])


def _bottleneck(network: Network, node: int) -> int | None:
    """The first road of the chain by which alone the node is entered. There is none if two arcs enter the node."""
    incoming, road, passed = network.incoming, None, set(network.hubs.tolist())
    while node not in passed and incoming.first[node + 1] - incoming.first[node] == 1:
        passed.add(node)
        road, node = int(network.road[incoming.arc[incoming.first[node]]]), int(incoming.other[incoming.first[node]])
    return road if road is not None and road < len(network.instance.edges) else None


def _block_every_route(network: Network, roads: set[int], bound: float) -> bool:
    lengths = np.where(np.isin(network.road, list(roads)), np.inf, network.attacker_lengths(Interdiction()))
    return bool(network.from_source(lengths)[network.target] > bound * (1 + ROUNDING))
