"""The arcs, with their items.

An item is a thing that a plan may take: edge e is item e, and the ward at node v is item `edge_count + v`.
"""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.scoring.network import Network


class Arcs(NamedTuple):
    """The arcs that the attacker may use. Each has two items, its edge and the ward at its head, with their gains."""

    tail: Ints
    head: Ints
    length: Floats
    item: Ints
    gain: Floats
    source: int
    target: int
    beyond: float  # only a route with an infinite delay is this long, and such a delay is stored as twice this
    number: Ints  # in a proof: twice the arc's edge, and one more if it runs from v to u

    @classmethod
    def of(cls, network: Network) -> "Arcs":
        arcs = network.outgoing.arc[network.passable[network.outgoing.arc]]
        tail, head, length = network.tail[arcs], network.head[arcs], network.length[arcs]
        item = np.column_stack([network.edge[arcs], network.edge_count + head])
        gain = np.column_stack(
            [network.edge_delay[arcs], np.where(network.can_ward[head], network.ward_delay[arcs], 0)]
        )
        beyond = network.beyond_any_route
        number = 2 * network.road + 1
        number[np.unique(network.road, return_index=True)[1]] -= 1
        tail, head, item, number = (each.astype(np.uint32) for each in (tail, head, item, number[arcs]))
        return cls(
            tail, head, length, item, np.minimum(gain, 2 * beyond), network.source, network.target, beyond, number
        )
