"""Proving a result's bounds again, where that can be done without a solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from bdam.errors import InputError
from bdam.model.instance import Instance
from bdam.verification.certificates import CERTIFYING_GAP, Claim
from bdam.verification.claims import Fault, number_words, require, stated
from bdam.verification.plans import most_wards, possible_edges, possible_wards
from bdam.verification.prices import proved_threshold
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.means import Means, Unfinished
from bdam.verification.roads import TIE, Roads
from bdam.verification.search import Branch, RouteSearch, Undecided


@dataclass(frozen=True)
class Effort:
    """What the user allows the proofs, and the proof file if there is one."""

    search_time: float
    file: ProofFile | None = None
    means: Means = field(default_factory=Means)


class Proof(NamedTuple):
    """`words` say how the bound was proved again, or why it was not. A proof file may show a `lower` one."""

    proved: bool
    words: str
    lower: float = math.inf


def _nothing_is_longer(roads: Roads, claim: Claim, effort: Effort) -> Proof | None:
    if claim.score.H == math.inf:
        return Proof(True, "the plan leaves no route, and nothing beats that")
    return Proof(False, "the result claims no finite bound") if claim.bound == math.inf else None


def too_near_zero(instance: Instance) -> Proof | None:
    """With such numbers, rounding could make a false bound pass or a true one fail."""
    try:
        instance.check_solvable()
    except InputError as reason:
        return Proof(False, f"for a bound to be checked, {reason}")
    return None


def _everything_at_once(roads: Roads, claim: Claim, effort: Effort) -> Proof | None:
    wards = possible_wards(roads) if most_wards(roads.instance) else ()
    if roads.shortest(roads.lengths(wards, possible_edges(roads))) <= claim.bound * (1 + TIE):
        return Proof(True, "even every possible ward and edge at once gives no more")
    return None


def _proof_file(roads: Roads, claim: Claim, effort: Effort) -> Proof | None:
    if effort.file is None or effort.file.kind == "none":
        return None
    from bdam.verification.proofs.kinds import proved_bound  # it loads the compiler

    require(claim.score.H < effort.file.threshold, "the proof refutes a length that the plan attains")
    try:
        bound = proved_bound(roads, effort.file, effort.means)
    except Unfinished as reason:
        return Proof(False, str(reason))
    if bound <= claim.bound * (1 + TIE):
        return Proof(True, f"the proof shows that no plan reaches {number_words(effort.file.threshold)}", bound)
    return _with_the_rest(f"the proof shows only that H is at most {number_words(bound)}", roads, claim, effort)


def _saved_prices(roads: Roads, claim: Claim, effort: Effort) -> Proof | None:
    if "prices" not in claim.document:
        return None
    threshold = proved_threshold(roads, stated(claim.document, "prices", dict))
    require(claim.score.H < threshold, "the saved prices refute a length that the plan attains")
    alone = f"the saved prices prove by themselves that H is below {number_words(threshold)}"
    return Proof(True, alone) if threshold <= claim.bound else _with_the_rest(alone, roads, claim, effort)


def _with_the_rest(alone: str, roads: Roads, claim: Claim, effort: Effort) -> Proof:
    """`alone` says what is proved so far, which is less than the claim."""
    searched = _everything_at_once(roads, claim, effort) or _exhaustive_search(roads, claim, effort)
    if searched.proved:
        return Proof(True, f"{alone}, and {searched.words}")
    return Proof(False, f"{alone}; the rest, down to {number_words(claim.bound)}, rests on the solver's search")


def _exhaustive_search(roads: Roads, claim: Claim, effort: Effort) -> Proof:
    return _searched(RouteSearch(roads, claim.bound * (1 + TIE)).plan_above, claim, effort)


def _searched(plan_above: Callable[[float], Branch | None], claim: Claim, effort: Effort) -> Proof:
    try:
        plan = plan_above(effort.search_time)
    except Undecided as reason:
        return Proof(False, str(reason))
    if plan is None:
        return Proof(True, "an exhaustive search found no plan above it")
    raise _false(claim, plan)


def _false(claim: Claim, plan: Branch) -> Fault:
    return Fault(
        f"the bound {number_words(claim.bound)} is false: the plan with the wards {list(plan.wards)} and the "
        f"destroyed edges {sorted(plan.destroyed)} beats it"
    )


# Tried in this order, until one has a verdict. Each raises Fault if it finds the bound false.
PROOFS_OF_H: list[Callable[[Roads, Claim, Effort], Proof | None]] = [
    _nothing_is_longer,
    lambda roads, *_: too_near_zero(roads.instance),
    _proof_file,
    _saved_prices,
    _everything_at_once,
    _exhaustive_search,
]


def prove_h(roads: Roads, claim: Claim, effort: Effort) -> Proof:
    return next(proof for attempt in PROOFS_OF_H if (proof := attempt(roads, claim, effort)) is not None)


def prove_f(roads: Roads, claim: Claim, h_bound: float, h_proof: Proof, effort: Effort) -> Proof:
    """F is never above H. The search for F is the harder one, so it runs only once the bound on H is proved."""
    if proof := _nothing_is_longer(roads, claim, effort):
        return proof
    if not h_proof.proved:
        return Proof(False, "nor is the bound on H")
    if claim.bound >= h_bound:
        proof = Proof(True, "it follows from the bound on H")
    else:
        proof = _below_h(roads, claim, min(h_bound * (1 + TIE), h_proof.lower * (1 + roads.noise)), effort)
    if claim.certified and claim.score.noise > CERTIFYING_GAP * abs(claim.score.F):
        return Proof(False, "w·D_U cancels so much of H that rounding hides whether the plan attains it")
    return proof


def _below_h(roads: Roads, claim: Claim, ceiling: float, effort: Effort) -> Proof:
    """By the stairs of the proof file, or else by an exhaustive search. No plan has an H above `ceiling`."""
    from bdam.verification.proofs.supplied.closure import Beaten, Closure  # they load the compiler
    from bdam.verification.proofs.supplied.stairs import check_stairs

    closure = Closure(roads, claim.bound * (1 + TIE), ceiling)
    if effort.file is None or "stairs" not in effort.file.arrays:
        return _searched(closure.plan_above, claim, effort)
    try:
        check_stairs(closure, effort.file, ceiling, effort.means, effort.search_time)
    except Beaten as beaten:
        raise _false(claim, beaten.plan) from None
    except (Unfinished, Undecided) as reason:
        searched = _searched(closure.plan_above, claim, effort)
        return searched if searched.proved else Proof(False, str(reason))
    return Proof(True, "the stairs of the proof leave no plan above it")
