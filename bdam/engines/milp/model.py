"""The anchor of Section 4.1 as a PuLP problem."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np
import pulp

from bdam.compiled import Ints
from bdam.engines.limits import Limits
from bdam.engines.team import Expired
from bdam.errors import InputError
from bdam.model.instance import Instance
from bdam.scoring.network import Interdiction, Network

Item = TypeVar("Item")
Values = Mapping[str, float]
FAINT = 1e-6  # in model units: a solver may overlook a delay below this, so it counts as always present


def anchor_problem(instance: Instance) -> pulp.LpProblem:
    """The anchor in the instance's own units: its optimum is H*.

    `pi_N` is the potential of node N, `x_N` makes it a ward, and `y_N` destroys edge N, all by position. Under removal
    the optimum is `Network.beyond_any_route` if the network can be disconnected.
    """
    if instance.demands:
        raise InputError("the anchor's MILP file is for one route, and cannot take demands")
    network = Network(instance)
    return AnchorModel(network, network.beyond_any_route if network.removal else math.inf).problem


def unit_for(length: float) -> float:
    """The power of two in which this length counts between 64 and 128, where a solver's tolerances are harmless."""
    return 2.0 ** (math.frexp(length)[1] - 7)


def watched(items: Iterable[Item], limits: Limits) -> Iterator[Item]:
    """The items, for as long as the limits allow. A model of a large network takes seconds to build."""
    for count, item in enumerate(items, start=1):
        if count % 2048 == 0:
            if limits.expired():
                raise Expired
            if limits.free_memory() < 0:
                raise MemoryError
        yield item


class PlanModel:
    """A choice of wards among these nodes and of items among these edges, with an objective in multiples of `unit`.

    A plan may be worth `overlooked` more than the objective says. `anchor` is a variable that is always 0.
    """

    anchor: pulp.LpVariable

    def __init__(self, network: Network, unit: float, limits: Limits, nodes: Ints, edges: Ints) -> None:
        self.network, self.unit, self.limits, self.overlooked = network, unit, limits, 0.0
        self.problem = pulp.LpProblem("anchor", pulp.LpMaximize)
        self.excluded: set[Interdiction] = set()
        self.ward = self.binaries("x", nodes[network.can_ward[nodes]].tolist())
        self.destroy = self.binaries("y", edges[network.can_destroy[edges]].tolist())

    def binaries(self, letter: str, positions: Iterable[int]) -> dict[int, pulp.LpVariable]:
        return {k: self.problem.add_variable(f"{letter}_{k}", cat="Binary") for k in watched(positions, self.limits)}

    def at_most(self, terms: Iterable[tuple[pulp.LpVariable, float]], limit: float, name: str | None = None) -> None:
        """Add a row. No variable may come twice among the terms."""
        self.problem.addConstraint(pulp.LpConstraint(pulp.LpAffineExpression(terms), -1, name, float(limit)))

    def interdiction(self, values: Values) -> Interdiction:
        wards, destroyed = (
            [position for position, variable in choices.items() if values.get(variable.name, 0) > 0.5]
            for choices in (self.ward, self.destroy)
        )
        return Interdiction.of(wards, destroyed)

    def exclude(self, plan: Interdiction) -> None:
        """Cut off this one plan. One that is just over the edge budget takes its supersets with it."""
        self.excluded.add(plan)
        chosen = [(self.destroy[edge], 1) for edge in plan.destroyed]
        if self.network.spent(plan) > self.network.spend_limit:
            self.at_most(chosen, len(chosen) - 1)
            return
        chosen += [(self.ward[ward], 1) for ward in plan.wards]
        others = [(self.ward[ward], -1) for ward in sorted(self.ward.keys() - plan.wards)]
        others += [(self.destroy[edge], -1) for edge in sorted(self.destroy.keys() - plan.destroyed)]
        self.at_most([*chosen, *others, (self.anchor, 1)], len(chosen) - 1)

    def add_budgets(self, cost_unit: float) -> None:
        network = self.network
        if self.ward:
            self.at_most([(variable, 1) for variable in self.ward.values()], network.ward_limit, "wards")
        if self.destroy:
            costs = [(variable, float(network.cost[edge]) / cost_unit) for edge, variable in self.destroy.items()]
            whole = all(cost.is_integer() for cost in network.cost[network.can_destroy].tolist())
            self.at_most(
                costs, (math.floor(network.spend_limit) if whole else network.spend_limit) / cost_unit, "edges"
            )


class AnchorModel(PlanModel):
    """Maximise min(H, ceiling), in multiples of `unit`. No length need exceed the ceiling, so it is also the big M.

    For H alone, the paper's assignment of wards to supply nodes comes down to a limit on their number. Without a
    `unit` the lengths are the instance's own, however faint. Given `arcs`, the attacker has no others.
    """

    def __init__(
        self,
        network: Network,
        ceiling: float,
        unit: float | None = None,
        limits: Limits | None = None,
        arcs: Ints | None = None,
    ) -> None:
        nodes, edges = np.arange(network.node_count), np.arange(network.edge_count)
        if arcs is None:
            arcs = np.flatnonzero(network.passable)
        else:
            nodes, edges = np.union1d(network.tail[arcs], network.head[arcs]), np.unique(network.edge[arcs])
        super().__init__(network, unit or 1.0, limits or Limits(), nodes, edges)
        top = ceiling / self.unit
        self.length = np.minimum(network.length, ceiling) / self.unit
        self.ward_delay = np.minimum(network.ward_delay, ceiling) / self.unit * network.can_ward[network.head]
        self.edge_delay = np.minimum(network.edge_delay, ceiling) / self.unit * network.can_destroy[network.edge]
        for delay in (self.ward_delay, self.edge_delay) if unit else ():
            self.length += np.where(delay < FAINT, delay, 0.0)
            delay[delay < FAINT] = 0.0
        highest = top if top < math.inf else None
        self.potential = {
            node: self.problem.add_variable(f"pi_{node}", 0, 0 if node == network.source else highest)
            for node in watched(nodes.tolist(), self.limits)
        }
        self.H, self.anchor = self.potential[network.target], self.potential[network.source]
        self.problem.setObjective(pulp.LpAffineExpression([(self.H, 1)]))
        for arc in watched(arcs.tolist(), self.limits):
            rise = [(self.potential[network.head[arc]], 1), (self.potential[network.tail[arc]], -1)]
            self.at_most([*rise, *self.delays(arc, -1)], self.length[arc], f"arc_{arc}")
        self.add_budgets(unit_for(network.spend_limit) * 64 if unit else 1.0)

    def delays(self, arc: int, sign: float) -> list[tuple[pulp.LpVariable, float]]:
        """The terms that interdiction adds to the arc's length."""
        terms = [
            (self.ward.get(self.network.head[arc]), self.ward_delay[arc]),
            (self.destroy.get(self.network.edge[arc]), self.edge_delay[arc]),
        ]
        return [(variable, sign * float(delay)) for variable, delay in terms if delay > 0]
