"""Giving each arc of a proof a whole-number cost of its own, although an item is paid for only once."""

import math
from collections import Counter
from fractions import Fraction

from bdam.verification.claims import require
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.problem import Problem, Whole

MOST_COST = 2**15 - 2


def shared_costs(problem: Problem, proof: ProofFile, item: Whole) -> tuple[Whole, int]:
    """The costs of arcs with these items, and a budget within which any plan destroys them. An item of −1 is none."""
    cost, scale = proof.whole("cost", 0, MOST_COST, count=len(item)), Fraction(proof.real("cost_scale", count=1)[0])
    require(scale > 0, "the proof's 'cost_scale' must be positive")
    shares: Counter[int] = Counter()
    for each, share in zip(item.tolist(), cost.tolist(), strict=True):
        shares[each] += share
    for each, total in shares.items():
        require(total <= scale * Fraction(problem.cost[each] if each >= 0 else 0), "the proof overstates a cost")
    limit = scale * Fraction(problem.spend_limit) * (1 + Fraction(1, 2**52))  # a plan's total is rounded once
    return cost, min(math.floor(limit), sum(shares.values()))
