"""A network as the search sees it: arcs, and the items that a plan may take."""

import hashlib
import math
from functools import cached_property

import numpy as np

from bdam.compiled import Ints
from bdam.engines.paths.core.arcs import Arcs
from bdam.engines.paths.core.branch import BARRED, UNSEEN
from bdam.scoring.network import Interdiction, Network

SPARE = 1e-11  # relative: what a budget of fractional costs is raised by, for the rounding of their sum
ROUTE_TERMS = "source target edge_count tail head edge length edge_delay ward_delay passable can_ward"


class Problem:
    """Each item has a `cost` and a first `state`. The edge budget may be too generous by its `margin`.

    It shares the `arcs` of an `earlier` problem that has the same routes, so that the routes found there still serve.
    """

    def __init__(self, network: Network, earlier: "Problem | None" = None) -> None:
        self.network = network
        self.arcs: Arcs = earlier.arcs if earlier and _same_routes(earlier.network, network) else Arcs.of(network)
        self.cost = np.append(network.cost, np.ones(network.node_count))
        self.state = np.where(np.concatenate([network.can_destroy, network.can_ward]), np.int8(UNSEEN), np.int8(BARRED))
        limit, costs = min(network.spend_limit, 1e300), network.cost[network.can_destroy]
        whole = limit < 2**52 and not (costs % 1).any()
        self.budgets = np.array([math.floor(limit) if whole else limit * (1 + SPARE), network.ward_limit], float)
        self.margin = 0 if whole else 2 * SPARE * limit
        self.typical_cost = float(np.median(costs[costs > 0][:1000])) if costs.any() else 1.0
        self.distinct_costs = np.unique(np.append(costs, [1.0, np.inf]))

    @cached_property
    def digest(self) -> bytes:
        parts = (*self.arcs, self.cost, self.state, self.budgets)
        return hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in parts)).digest()

    def plan(self, items: Ints) -> Interdiction:
        edges = self.network.edge_count
        return Interdiction.of(items[items >= edges] - edges, items[items < edges])

    def items(self, plan: Interdiction) -> Ints:
        return np.array([*plan.destroyed, *(self.network.edge_count + ward for ward in plan.wards)], np.int64)


def _same_routes(one: Network, other: Network) -> bool:
    pairs = ((getattr(one, name), getattr(other, name)) for name in ROUTE_TERMS.split())
    return all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)
