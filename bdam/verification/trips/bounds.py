"""Proving the bound of a result with demands again."""

import math

from bdam.verification.bounds import Effort, Proof, too_near_zero
from bdam.verification.certificates import Claim
from bdam.verification.claims import Fault, number_words
from bdam.verification.proofs.means import Unfinished
from bdam.verification.roads import TIE
from bdam.verification.search import Undecided
from bdam.verification.trips.items import Items
from bdam.verification.trips.roads import TripRoads
from bdam.verification.trips.search import plan_above


def prove_added(roads: TripRoads, claim: Claim, effort: Effort) -> Proof:
    """From the proof file if that suffices, and else by a search. Raises Fault if either shows something false."""
    if unproved := too_near_zero(roads.instance):
        return unproved
    items, enough, so_far = Items(roads), claim.bound * (1 + TIE), ""
    if effort.file and effort.file.kind != "none":
        from bdam.verification.trips.proof import proved_bound  # it loads the compiler

        try:
            bound = proved_bound(items, effort.file, effort.means)
        except Unfinished as reason:
            return Proof(False, str(reason))
        if bound <= enough:
            return Proof(True, f"the proof shows that no plan adds more than {number_words(bound)}")
        so_far = f"the proof shows only that H is at most {number_words(bound)}, and "
    if math.fsum(roads.trips * items.cap) <= enough:
        return Proof(True, f"{so_far}even every possible ward and edge at once gives no more")
    try:
        plan = plan_above(items, enough, effort.search_time)
    except Undecided as reason:
        return Proof(False, f"{so_far}{reason}")
    if plan is None:
        return Proof(True, f"{so_far}an exhaustive search found no plan above it")
    wards = [roads.instance.nodes[item - items.edges].id for item in plan if item >= items.edges]
    destroyed = sorted(edge for item in plan if item < items.edges for edge in roads.group(item))
    raise Fault(
        f"the bound {number_words(claim.bound)} is false: the plan with the wards {wards} and the destroyed edges "
        f"{destroyed} beats it"
    )
