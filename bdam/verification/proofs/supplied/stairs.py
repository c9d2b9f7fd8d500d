"""From the stairs of a proof file to a bound on F. Nothing in a stair is trusted: it only says where to search."""

import json
import math
from typing import NamedTuple

import numpy as np

from bdam import clock
from bdam.verification.claims import Fault, require, stated, stated_number
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.labels.forward import list_labels
from bdam.verification.proofs.means import Means, Unfinished
from bdam.verification.proofs.multiples import highest_below
from bdam.verification.proofs.problem import Real, WeightLimit
from bdam.verification.proofs.supplied.closure import Closure, Scope, Weights
from bdam.verification.proofs.tree import list_tree
from bdam.verification.roads import TIE
from bdam.verification.search import Undecided

MOST_TEXT = 2**24  # bytes that describe the stairs
LATER = 1 + 1e-11  # a stair counts from this many times its threshold on, which is past the label checker's TOLERANCE
FLAGS_A_PIECE = 2**22


class Stair(NamedTuple):
    """Under these `tolls`, the `evidence` should list the plans that reach its threshold and weigh `limit` at most."""

    limit: float
    tolls: Real
    evidence: ProofFile


def check_stairs(closure: Closure, proof: ProofFile, ceiling: float, means: Means, seconds: float) -> None:
    """Show that no supplied plan beats the closure's bound, given that no H is above `ceiling`.

    Each stair answers for the H from its threshold to the next. Those with no evidence share the `seconds`. Raises
    Beaten if the bound is false, Fault if the proof is malformed, and otherwise Unfinished or Undecided.
    """
    means, stairs = means.less(proof.bytes), _stairs(proof, len(closure.capacity))
    ends = [*(min(stair.evidence.threshold * LATER, ceiling) for stair in stairs[1:]), ceiling]
    if not stairs or highest_below(closure.problem, stairs[0].evidence.threshold * LATER) > closure.bound:
        raise Unfinished("the proof has no stair for the plans whose H is just above it")
    listing, bare, longest = [], [], closure.longest()
    for stair, end in zip(stairs, ends, strict=True):
        threshold = stair.evidence.threshold
        if end > closure.bound and threshold * LATER <= min(ceiling, longest):
            weights = closure.weights(stair.tolls)
            scope = Scope(weights, _limit(closure, weights, end), threshold)
            if stair.evidence.kind not in CLOSERS:
                bare.append(scope)
            elif scope.limit <= stair.limit * (1 + TIE):
                listing.append((stair.evidence, scope))
            else:
                raise Unfinished(f"the proof does not cover the plans with an H near {end:.10g}")
    deadline = clock.now() + seconds
    for scope in bare:
        if not closure.close(closure.nothing(), scope, deadline):
            raise Undecided(f"a stair has no evidence, and a search did not finish in {seconds:g} s (--search-time)")
    for evidence, scope in listing:
        CLOSERS[evidence.kind](closure, evidence, scope, means)
    closure.require_no_doubt()


def _limit(closure: Closure, weights: Weights, end: float) -> float:
    """No supplied plan weighs more, if its H is `end` at most and its F above the bound."""
    instance, slack = closure.roads.instance, 1 + closure.roads.noise
    cost = (end * slack - closure.bound) / instance.w if instance.w else math.inf
    return min((min(cost, instance.supply_limit) + weights.rebate) * slack, weights.most)


def _by_labels(closure: Closure, evidence: ProofFile, scope: Scope, means: Means) -> None:
    if listed := list_labels(closure.problem, evidence, WeightLimit(scope.weights.weight, scope.limit), means):
        items = closure.nothing().size
        size = 1 + FLAGS_A_PIECE // items

        def close(start: int) -> None:
            closure.close(listed.plans(start, min(start + size, listed.size), items), scope)

        for begin in range(0, listed.size, 64 * size):
            means.map(close, range(begin, min(begin + 64 * size, listed.size), size))


def _by_paths(closure: Closure, evidence: ProofFile, scope: Scope, means: Means) -> None:
    """A tree holds only up to the weight that it was made for, so one that fails need not be faulty."""
    weights, rows = WeightLimit(scope.weights.weight, scope.limit), 1 + FLAGS_A_PIECE // closure.nothing().size
    try:
        for plans in list_tree(closure.problem, evidence, weights, rows, means):
            closure.close(plans, scope)
    except Fault as fault:
        raise Unfinished(f"the stair at H = {scope.threshold:.10g} does not hold: {fault}") from None


CLOSERS = {"labels": _by_labels, "paths": _by_paths}


def _stairs(proof: ProofFile, hubs: int) -> list[Stair]:
    """By rising threshold. Each takes its arrays from the two pools, where the one before it has stopped."""
    try:
        text = proof.whole("stairs", 0, 255)
        require(len(text) <= MOST_TEXT, "the proof has too many stairs")
        described = json.loads(text.astype(np.uint8).tobytes())
    except (ValueError, RecursionError):
        raise Fault("the proof's 'stairs' are no JSON") from None
    require(
        isinstance(described, list) and all(isinstance(each, dict) for each in described),
        "the proof's 'stairs' are no list of objects",
    )
    pools, stairs = {"integers": proof.whole("integers", -(2**63), 2**63), "floats": proof.real("floats")}, []
    for each in described:
        arrays = {}
        for pool in pools:
            for name, count in stated(each, pool, dict).items():
                require(type(count) is int and 0 <= count <= len(pools[pool]), f"the proof has too few {pool}")
                arrays[name], pools[pool] = pools[pool][:count], pools[pool][count:]
        evidence = ProofFile(stated(each, "kind", str), stated_number(each, "threshold"), proof.instance, arrays)
        tolls = evidence.real("tolls", count=hubs)
        require(0 < evidence.threshold < math.inf, "a stair's threshold must be positive and finite")
        require(((tolls >= 0) & (tolls < 1e200)).all(), "a stair's tolls are out of range")
        stairs.append(Stair(stated_number(each, "limit"), tolls, evidence))
    return sorted(stairs, key=lambda stair: stair.evidence.threshold)
