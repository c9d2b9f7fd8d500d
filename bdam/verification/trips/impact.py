"""Checking what a result says of the trips: the baseline, each origin's figures, and the loads."""

import math

import numpy as np

from bdam.verification.claims import Document, Fault, require, require_number, stated, stated_list
from bdam.verification.plans import CheckedPlan
from bdam.verification.roads import TIE
from bdam.verification.trips.roads import ROUNDING, Array, TripRoads


def check_impact(roads: TripRoads, plan: CheckedPlan, claims: Document) -> bool:
    """Raises Fault at the first wrong figure. False if the loads follow other routes than ours, which may be tied."""
    length, routed = roads.measured(roads.lengths(*plan)), roads.plain < math.inf
    growth = roads.growth(lengths := roads.shortest_lengths(length))
    require_number(claims, "baseline", math.fsum((roads.trips[routed] * roads.plain[routed]).tolist()))
    given_up = (growth < math.inf) & (growth > roads.instance.give_up + ROUNDING * roads.plain)
    shares = {"trips": 1, "added": roads.counted(lengths), "given_up": given_up, "cut_off": growth == math.inf}
    _check_origins(roads, claims, shares | {"no_route": ~routed, "within_zone": roads.within_zone})
    loads, made = stated(claims, "loads", dict), roads.trips * (~given_up & (lengths < math.inf))
    before = _check_loads(roads, loads, "before", CheckedPlan({}, []), roads.trips * routed)
    return _check_loads(roads, loads, "after", plan, made) and before


def _check_origins(roads: TripRoads, claims: Document, shares: dict[str, Array | int]) -> None:
    sums = {key: np.bincount(roads.start, roads.trips * share) for key, share in shares.items()}
    origins, real = stated_list(claims, "origins", dict), {roads.instance.nodes[node].id for node in set(roads.start)}
    require(sorted(stated(origin, "id", str) for origin in origins) == sorted(real), "the origins are not the demands'")
    for origin in origins:
        try:
            for key, by_node in sums.items():
                require_number(origin, key, by_node[roads.index[origin["id"]]])
        except Fault as fault:
            raise Fault(f"the origin {origin['id']!r}: {fault}") from None
    for key in sums.keys() - {"added"}:
        require_number(stated(claims, "totals", dict), key, math.fsum(sums[key]))


def _check_loads(roads: TripRoads, loads: Document, when: str, plan: CheckedPlan, trips: Array) -> bool:
    """Loads along any shortest routes add up to the length travelled, less what wards have added to it."""
    edges, given = len(roads.instance.edges), stated(loads, when, list)
    numbers = len(given) == edges and all(type(load) in (int, float) and 0 <= load < 1e308 for load in given)
    require(numbers, f"the loads {when!r} must be a number of trips for each edge")
    claimed, found, travelled = np.array(given, float), np.zeros(edges), 0.0
    for pairs, lengths, hops in roads.trees(roads.measured(roads.lengths(*plan))):
        travelled += math.fsum(trips[pairs] * np.where(trips[pairs] > 0, lengths, 0))
        for places, arcs in hops:
            found += np.bincount(roads.edge[arcs], trips[pairs[places]], edges)
    if np.allclose(claimed, found, rtol=TIE, atol=0):
        return True
    of_edge = np.full(edges, math.inf)
    of_edge[roads.edge] = roads.measured(roads.lengths((), plan.destroyed))
    total = math.fsum(claimed[claimed > 0] * of_edge[claimed > 0])
    fits = total <= travelled * (1 + TIE) and (bool(plan.wards) or total >= travelled * (1 - TIE))
    require(fits, f"the loads {when!r} do not add up to the length that the trips travel")
    return False
