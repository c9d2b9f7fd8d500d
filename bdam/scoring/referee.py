"""Scoring a plan. Every H, D_U and F that bdam reports comes from here."""

import math

import numpy as np

from bdam.model import checks
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.score import PENALTY, Score
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.supply import supply_wards

RULES = ("corridor",)


def evaluate(instance: Instance, plan: Plan, rule: str = "corridor") -> Score:
    """Score a plan with its assignment as given. Wards whose supply node is None are assigned optimally."""
    checks.choice(rule, "rule", RULES)
    return score_plan(Network(instance), plan)


def score_interdiction(network: Network, interdiction: Interdiction) -> Score:
    """The corridor score, with the best assignment."""
    return score_plan(network, network.plan(interdiction))


def score_plan(network: Network, plan: Plan) -> Score:
    instance = network.instance
    plan.check(instance)
    interdiction = network.interdiction(plan)
    lengths = network.attacker_lengths(interdiction)
    shortest, path = network.shortest_path(lengths)
    corridor = np.unique(network.edge[network.corridor_arcs(lengths)])
    supply_lengths = np.where(np.isin(network.edge, corridor), np.inf, network.supply_lengths(interdiction))
    wards, routes = supply_wards(network, plan.wards, supply_lengths)
    unsupplied = tuple(ward for ward in wards if instance.supply and ward not in routes)
    supply_cost = math.fsum(route.length for route in routes.values()) + PENALTY * len(unsupplied)
    return Score(
        plan=Plan(wards, plan.destroyed),
        H=shortest,
        D_U=supply_cost,
        F=shortest - instance.w * supply_cost,
        unsupplied=unsupplied,
        route=network.route(path, shortest) if path else None,
        corridor=tuple(corridor.tolist()),
        supply_routes=routes,
    )
