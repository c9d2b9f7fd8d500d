"""Routing the supply of a plan's wards."""

from collections.abc import Mapping

import numpy as np

from bdam.compiled import Floats
from bdam.model.score import Route
from bdam.scoring.assignment import assign
from bdam.scoring.network import Network


def supply_wards(
    network: Network, wards: Mapping[str, str | None], lengths: Floats
) -> tuple[dict[str, str | None], dict[str, Route]]:
    """Complete the assignment, and route each ward that is within reach on the given arc lengths."""
    instance = network.instance
    if not instance.supply or not wards:
        return dict(wards), {}
    hubs = list(instance.supply)
    row = {ward: hubs.index(hub) for ward, hub in wards.items() if hub is not None}
    unassigned = sorted((ward for ward in wards if ward not in row), key=instance.index.__getitem__)
    if unassigned:
        columns = [instance.index[ward] for ward in unassigned]
        room = network.capacity - np.bincount(np.array(list(row.values()), int), minlength=len(hubs))
        distance = np.array([network.supply_tree(hub, lengths)[0][columns] for hub in network.hubs])
        distance[distance > instance.reach_limit] = np.inf
        row.update(zip(unassigned, assign(distance.T.copy(), room)[0].tolist(), strict=True))
    routes = {}
    for hub in set(row.values()):  # one tree at a time, since a large network has no room for hundreds
        distance, last_arc = network.supply_tree(network.hubs[hub], lengths)
        for ward in wards:
            length = float(distance[node := instance.index[ward]])
            if row[ward] == hub and length < np.inf and length <= instance.reach_limit:
                routes[ward] = network.route(network.path_to(node, last_arc), length)
    return {ward: hubs[row[ward]] for ward in wards}, {ward: routes[ward] for ward in wards if ward in routes}
