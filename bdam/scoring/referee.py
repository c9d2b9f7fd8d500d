"""Scoring a plan. Every H, D_U and F that bdam reports comes from here."""

import math

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.errors import InputError
from bdam.model import checks
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.score import PENALTY, Route, Score
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.rules import RULES, blocking_price, by_priority, chosen_path
from bdam.scoring.supply import supply_wards
from bdam.scoring.trips import Trips

__all__ = ["RULES", "evaluate", "score_interdiction", "score_plan"]


def evaluate(instance: Instance, plan: Plan, rule: str = "corridor", seed: int = 0) -> Score:
    """Score a plan with its assignment as given. Wards whose supply node is None are assigned optimally.

    `seed` draws the node priorities by which the single-path rules choose among tied routes.
    """
    if not isinstance(instance, Instance) or not isinstance(plan, Plan):
        raise InputError(f"evaluate takes an instance and a plan, not {type(instance).__name__}, {type(plan).__name__}")
    return score_plan(Network(instance), plan, checks.choice(rule, "rule", RULES), checks.count(seed, "seed"))


def score_interdiction(network: Network, interdiction: Interdiction) -> Score:
    """The corridor score, with the best assignment."""
    return score_plan(network, network.plan(interdiction))


def score_plan(network: Network, plan: Plan, rule: str = "corridor", seed: int = 0) -> Score:
    instance = network.instance
    plan.check(instance)
    interdiction = network.interdiction(plan)
    lengths = network.attacker_lengths(interdiction)
    if network.trips:
        return _score_trips(network, network.trips, plan, lengths, rule)
    corridor = np.unique(network.roads_of(network.corridor_arcs(lengths)))
    shortest, path = network.shortest_path(lengths) if rule == "corridor" else _tie_broken_path(network, lengths, seed)
    blocked = corridor if rule == "corridor" else network.roads_of(path)
    wards, routes, crossings = _supply(network, plan, blocked, blocking_price(rule))
    unsupplied = tuple(ward for ward in wards if instance.supply and ward not in routes)
    driven = math.fsum(route.length for route in routes.values())
    supply_cost = driven + PENALTY * (len(unsupplied) + crossings)
    return Score(
        plan=Plan(wards, plan.destroyed),
        H=shortest,
        D_U=supply_cost,
        F=shortest - instance.w * supply_cost,
        unsupplied=unsupplied,
        over_budget=driven + PENALTY * crossings > instance.supply_limit,
        route=network.route(path, shortest) if path else None,
        corridor=tuple(corridor.tolist()),
        supply_routes=routes,
        rule=rule,
        seed=None if rule == "corridor" else seed,
    )


def _score_trips(network: Network, trips: Trips, plan: Plan, lengths: Floats, rule: str) -> Score:
    if rule != "corridor":
        raise InputError(f"the rule {rule} is about the supply of wards along one route, and cannot take demands")
    added, impact = trips.added(lengths), trips.impact(lengths, network.road, len(network.instance.edges))
    return Score(
        plan=plan, H=added, D_U=0.0, F=added, unsupplied=(), route=None, corridor=(), supply_routes={}, impact=impact
    )


def _tie_broken_path(network: Network, lengths: Floats, seed: int) -> tuple[float, list[int]]:
    tree = network.tree_from(network.source, lengths)
    path = chosen_path(by_priority(network, seed), lengths, tree, network.source, network.target)
    return float(tree[0][network.target]), path.tolist()


def _supply(
    network: Network, plan: Plan, blocked: Ints, price: float
) -> tuple[dict[str, str | None], dict[str, Route], int]:
    """The assignment, the routes at their lengths without any price, and how often they cross a blocked edge."""
    lengths = network.supply_lengths(network.interdiction(plan))
    wards, routes = supply_wards(network, plan.wards, lengths + np.where(np.isin(network.road, blocked), price, 0.0))
    if price == math.inf:
        return wards, routes, 0
    of_edge = np.zeros(network.edge_count)
    of_edge[network.road] = lengths
    unpriced = {ward: route._replace(length=math.fsum(of_edge[list(route.edges)])) for ward, route in routes.items()}
    return wards, unpriced, sum(int(np.isin(route.edges, blocked).sum()) for route in routes.values())
