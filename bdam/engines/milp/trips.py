"""The MILP for demands, with one set of potentials for each origin."""

import numpy as np
import pulp

from bdam.compiled import Floats
from bdam.engines.limits import Limits
from bdam.engines.milp.model import FAINT, PlanModel, unit_for, watched
from bdam.scoring.network import Network
from bdam.scoring.trees import fill_tree, new_tree
from bdam.scoring.trips import NOISE

SLIP = 1e-7  # in a tree's units: how far a solver may misplace a potential
COVERED = 100  # the summed worth of potentials whose slips the padding of every bound covers


class TripModel(PlanModel):
    """Maximise H, in multiples of `unit`, where H is below the ceiling. Any other plan counts for the ceiling or more.

    A potential is how much a node's distance from an origin has grown, up to the most that counts for any of that
    origin's trips. That is also its big M. All trips to the nearest target share one set.
    """

    def __init__(self, network: Network, ceiling: float, unit: float, limits: Limits) -> None:
        assert network.trips
        super().__init__(network, unit, limits, np.arange(network.node_count), np.arange(network.edge_count))
        self.trips, forest = network.trips, network.trips.forest
        rises = self.trips.rises(network.attacker_lengths(network.everything()))
        tree, worths = new_tree(self.trips.graph), [(self.problem.add_variable("nothing", 0, 0), 1.0)]
        for number in range(len(forest.root)):
            pairs = forest.first[number] + np.flatnonzero(rises[forest.first[number] : forest.first[number + 1]])
            if len(pairs):
                fill_tree(self.trips.graph, forest, number, self.trips.graph.length, pairs[:0], tree)
                cap = float(np.minimum(rises[pairs], ceiling / self.trips.trips[pairs]).max())
                potential = self._add_tree(number, tree.distance, cap)
                worth = self.trips.trips[pairs] * (unit_for(cap) / unit)
                self.overlooked += float(worth[worth < FAINT].sum()) * cap / unit_for(cap)
                worths += [
                    (potential[end], each)
                    for end, each in zip(forest.end[pairs], worth.tolist(), strict=True)
                    if each >= FAINT
                ]
        self.overlooked += SLIP * max(0.0, sum(worth for _, worth in worths) - COVERED)
        self.problem.setObjective(pulp.LpAffineExpression(worths))
        self.anchor = worths[0][0]
        self.add_budgets(unit_for(network.spend_limit) * 64)

    def _add_tree(self, number: int, distance: Floats, cap: float) -> dict[int, pulp.LpVariable]:
        """An arc's detour is what it adds to the untouched distance of its head. One of the cap or more never binds."""
        network, graph, root, unit = self.network, self.trips.graph, self.trips.forest.root[number], unit_for(cap)
        arcs = np.flatnonzero((distance[graph.tail] < np.inf) & (graph.through[graph.tail] | (graph.tail == root)))
        detour = distance[graph.tail[arcs]] + graph.length[arcs] - distance[graph.head[arcs]]
        detour[detour <= NOISE / 1000 * distance[graph.head[arcs]]] = 0.0
        potential = {
            node: self.problem.add_variable(f"pi_{number}_{node}", 0, 0 if node == root else cap / unit)
            for node in watched(np.flatnonzero(distance < np.inf).tolist(), self.limits)
        }
        for arc, spare in watched(
            zip(arcs[detour < cap].tolist(), detour[detour < cap].tolist(), strict=True), self.limits
        ):
            terms, limit = [(potential[graph.head[arc]], 1.0), (potential[graph.tail[arc]], -1.0)], spare / unit
            if (own := self.trips.arc[arc]) >= 0:
                for choice, delay in (
                    (self.ward.get(network.head[own]), network.ward_delay[own]),
                    (self.destroy.get(network.edge[own]), network.edge_delay[own]),
                ):
                    if choice is not None and (added := float(min(delay, cap - spare)) / unit) >= FAINT:
                        terms.append((choice, -added))
                    elif choice is not None:
                        limit += added
            self.at_most(terms, limit)
        return potential
