"""Roads that lie in the corridor of every plan, so that supply can never use them."""

import numpy as np

from bdam.compiled import Ints
from bdam.scoring.network import Interdiction, Network


def bottlenecks(network: Network, ceiling: float) -> Ints:
    """The roads on every route that is at most this long before any interdiction.

    If no H is above the ceiling, each plan's shortest route is such a route. There are none if a plan may cut them all.
    """
    lengths = network.attacker_lengths(Interdiction())
    doubted = set(network.roads_of(network.shortest_path(lengths)[1]).tolist()) if ceiling < np.inf else set()
    roads = []
    while doubted:
        road = doubted.pop()
        length, detour = network.shortest_path(np.where(network.road == road, np.inf, lengths))
        if length > ceiling:
            roads.append(road)
        else:
            doubted &= set(network.road[detour].tolist())
    return np.array(sorted(roads), np.int64)
