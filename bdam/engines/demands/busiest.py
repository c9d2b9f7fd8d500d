"""A first plan, which needs only the untouched routes."""

import numpy as np

from bdam.scoring.network import Interdiction, Network


def busiest(network: Network) -> Interdiction:
    """The edges and wards that fit the budgets, by the trips on them times their delay."""
    assert network.trips
    load, give_up = network.trips.loads(network.length), network.trips.give_up
    wards = np.bincount(network.head, load * np.minimum(network.ward_delay, min(give_up, 1e100)), network.node_count)
    edges = np.bincount(network.edge, load * np.minimum(network.edge_delay, min(give_up, 1e100)), network.edge_count)
    wards, edges, chosen, left = wards * network.can_ward, edges * network.can_destroy, [], network.spend_limit
    for edge in np.argsort(-edges)[: np.count_nonzero(edges)]:
        if network.cost[edge] <= left * (1 - 1e-12):
            chosen.append(edge)
            left -= network.cost[edge]
    plan = Interdiction.of(np.argsort(-wards)[: min(network.ward_limit, np.count_nonzero(wards))], chosen)
    return plan if network.allows(plan) else plan._replace(destroyed=())
