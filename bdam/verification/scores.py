"""Scoring a plan again, and checking every figure and route that is stored with it."""

import math
from collections.abc import Collection
from typing import NamedTuple

from bdam.verification.claims import Document, Fault, number_words, require, require_number, stated, stated_list
from bdam.verification.plans import CheckedPlan, within
from bdam.verification.roads import TIE, Arc, Lengths, Roads

PENALTY = 1e6
CROSSING_PRICE = {"corridor": math.inf, "single-path": math.inf, "single-path-priced": PENALTY}


class Rescored(NamedTuple):
    """`supply` has the distance to each ward that is within reach of its supply node, on `supply_lengths`.

    `noise` is how far rounding may have moved F. Where w·D_U cancels most of H, that can be more than F itself.
    """

    H: float
    D_U: float
    F: float
    noise: float
    corridor: set[int]
    unsupplied: set[str]
    supply: dict[str, float]
    supply_lengths: Lengths
    over_budget: bool

    @property
    def supplied(self) -> bool:
        return not self.unsupplied and not self.over_budget


def rescore(roads: Roads, plan: CheckedPlan, rule: str = "corridor", route: Collection[int] = ()) -> Rescored:
    """With the assignment as given. The single-path rules block the edges of `route`."""
    attacker, unblocked = roads.lengths(*plan), roads.lengths((), plan.destroyed)
    shortest, corridor = roads.shortest(attacker), {arc.edge for arc in roads.corridor_arcs(attacker)}
    blocked, price = corridor if rule == "corridor" else set(route), CROSSING_PRICE[rule]

    def supply_lengths(arc: Arc) -> float:
        return unblocked(arc) + (price if arc.edge in blocked else 0)

    served = {ward: hub for ward, hub in plan.wards.items() if hub is not None}
    reach = {hub: roads.distances([hub], supply_lengths) for hub in set(served.values())}
    supply = {ward: reach[hub][ward] for ward, hub in served.items() if ward in reach[hub]}
    supply = {ward: length for ward, length in supply.items() if within(length, roads.instance.supply_reach)}
    unsupplied, driven = set(served) - set(supply), math.fsum(supply.values())
    cost, over_budget = driven + PENALTY * len(unsupplied), not within(driven, roads.instance.supply_budget)
    value, noise = shortest - roads.instance.w * cost, roads.noise * shortest if shortest < math.inf else 0
    return Rescored(shortest, cost, value, noise, corridor, unsupplied, supply, supply_lengths, over_budget)


def check_score(roads: Roads, plan: CheckedPlan, claims: Document, rule: str) -> Rescored:
    """Raises Fault at the first figure or route that does not belong to the plan."""
    require(rule in CROSSING_PRICE and claims.get("rule", rule) == rule, f"the rule is not {rule!r}, or is unknown")
    has_route = claims.get("route") is not None
    found = rescore(roads, plan, rule, stated_list(stated(claims, "route", dict), "edges", int) if has_route else ())
    require_number(claims, "H", found.H)
    require(stated(claims, "disconnected", bool) == (found.H == math.inf), "'disconnected' contradicts H")
    if has_route or (found.H < math.inf and ("route" in claims or rule != "corridor")):
        _check_attacker_route(roads, plan, stated(claims, "route", dict), found)
    if "corridor" in claims:
        odd = sorted(found.corridor.symmetric_difference(stated_list(claims, "corridor", int)))
        require(not odd, f"the corridor is wrong at the edges {odd!s:.80}")
    claimed, real = sorted(stated_list(claims, "unsupplied", str)), sorted(found.unsupplied)
    require(claimed == real, f"the unsupplied wards are given as {claimed}, but they are {real}")
    if roads.instance.supply_budget is not None or "over_budget" in claims:
        fault = f"the supply routes are {'over' if found.over_budget else 'within'} the supply budget"
        require(stated(claims, "over_budget", bool) == found.over_budget, f"'over_budget' is wrong: {fault}")
    require_number(claims, "D_U", found.D_U)
    require_number(claims, "F", found.F, noise=found.noise)
    if "supply_routes" in claims:
        _check_supply_routes(roads, plan, stated(claims, "supply_routes", dict), found)
    return found


def _check_attacker_route(roads: Roads, plan: CheckedPlan, route: Document, found: Rescored) -> None:
    try:
        length = _length(_arcs(roads, route, roads.sources, roads.targets), roads.lengths(*plan))
        _require_shortest(length, found.H)
        require_number(route, "length", length)
    except Fault as fault:
        raise Fault(f"the attacker's route: {fault}") from None


def _check_supply_routes(roads: Roads, plan: CheckedPlan, routes: Document, found: Rescored) -> None:
    odd = sorted(found.supply.keys() ^ routes.keys())
    require(not odd, f"the supply routes and the supplied wards differ at {odd}")
    unblocked = roads.lengths((), plan.destroyed)
    for ward, distance in found.supply.items():
        try:
            arcs = _arcs(roads, stated(routes, ward, dict), [str(plan.wards[ward])], [ward])
            _require_shortest(_length(arcs, found.supply_lengths), distance)
            require_number(routes[ward], "length", _length(arcs, unblocked))
        except Fault as fault:
            raise Fault(f"the supply route of {ward!r}: {fault}") from None


def _arcs(roads: Roads, route: Document, starts: list[str], ends: list[str]) -> list[Arc]:
    nodes, edges = stated_list(route, "nodes", str), stated_list(route, "edges", int)
    start, end = (" or ".join(map(repr, some)) for some in (starts, ends))
    require(nodes and nodes[0] in starts and nodes[-1] in ends, f"it does not lead from {start} to {end}")
    require(len(edges) == len(nodes) - 1, f"it has {len(nodes)} nodes but {len(edges)} edges")
    require(roads.zones.isdisjoint(nodes[1:-1]), "it crosses a zone")
    arcs = list(map(Arc, nodes, nodes[1:], edges))
    for tail, head, edge in arcs:
        exists = (head, (tail, head, edge)) in roads.leaving[tail]
        require(exists, f"edge {edge} does not lead from {tail!r} to {head!r}")
    return arcs


def _length(arcs: list[Arc], lengths: Lengths) -> float:
    return math.fsum(map(lengths, arcs))


def _require_shortest(length: float, shortest: float) -> None:
    require(length < math.inf, "it uses an edge that is blocked or removed")
    require(
        length <= shortest * (1 + 2 * TIE),  # a tied route, and then the rounding of its sum
        f"it is {number_words(length)} long, but the shortest is {number_words(shortest)}",
    )
