"""The anchor's MILP with each ward's price in its objective: a bound on F, and plans that heed the supply cost."""

import math
from contextlib import closing, suppress

import pulp

from bdam.engines.limits import Limits
from bdam.engines.milp.engine import PADDING, MilpEngine
from bdam.engines.milp.model import AnchorModel, Expired, unit_for
from bdam.objective.arena import arcs_within
from bdam.objective.leader import Leader
from bdam.scoring.network import Interdiction

MOST_ARCS = 60_000  # beyond this, a solver takes minutes over the first LP


def priced_milp(leader: Leader, solver: MilpEngine, limits: Limits) -> Interdiction | None:
    """Maximise H less the plan's price. Returns the solver's best plan, whose wards need not all be supplied."""
    network, arena, plan = leader.network, leader.arena, None
    if arena.ceiling == math.inf or len(arena.length) > MOST_ARCS:
        return None
    weight, rebate = leader.node_prices()
    with suppress(Expired):
        model = AnchorModel(
            network, arena.ceiling, unit_for(arena.ceiling), limits, arcs_within(network, arena.ceiling)
        )
        terms = [(ward, -float(weight[node]) / model.unit) for node, ward in model.ward.items()]
        model.problem.setObjective(pulp.LpAffineExpression([(model.H, 1), *terms]))
        with closing(solver.search(model.problem, limits)) as findings:
            for finding in findings:
                if finding.values is not None and network.allows(found := model.interdiction(finding.values)):
                    leader.offer(plan := found)
                if finding.bound > -math.inf:  # the empty plan is feasible, so "infeasible" would be a solver's slip
                    leader.prove((finding.bound + PADDING) * model.unit + rebate)
                if leader.certified:
                    break
    return plan
