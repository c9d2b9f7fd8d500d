"""A proof by a mix of routes: no plan lengthens the average route by more than the best wards and items do."""

from collections import Counter
from fractions import Fraction

import numpy as np

from bdam.verification.claims import require
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Problem
from bdam.verification.proofs.shares import shared_costs


def check_flow(problem: Problem, proof: ProofFile, means: Means) -> float:
    """If every route is at least the goal long, then so is the flow's, times its total. All sums are Python's."""
    arc = proof.whole("arc", 0, len(problem.tail) - 1)
    require(len(arc) <= len(problem.tail) and problem.usable[arc].all(), "the flow takes arcs that the attacker cannot")
    amount, lengths = proof.whole("amount", 0, count=len(arc)).tolist(), problem.lengths(proof.threshold)
    cost, budget = shared_costs(problem, proof, problem.item[arc])
    room = lengths.goal - lengths.plain[arc]  # no length counts beyond the goal
    by_ward, by_item = (np.minimum(delay[arc], room).tolist() for delay in (lengths.by_ward, lengths.by_item))

    net: Counter[int] = Counter()
    wards: Counter[int] = Counter()
    ends = problem.tail[arc].tolist(), problem.head[arc].tolist()
    for tail, head, flow, delay in zip(*ends, amount, by_ward, strict=True):
        net[tail] -= flow
        net[head] += flow
        wards[head] += flow * delay
    total = net.pop(problem.target, 0)
    require(net.pop(problem.source, 0) == -total < 0 and not any(net.values()), "the proof's flow is not conserved")

    most = Fraction(sum(flow * length for flow, length in zip(amount, lengths.plain[arc].tolist(), strict=True)))
    most += sum(gain for _, gain in wards.most_common(problem.ward_limit))
    gains = [(flow * delay, share) for flow, delay, share in zip(amount, by_item, cost.tolist(), strict=True)]
    most += sum(gain for gain, share in gains if not share)
    for ratio, share in sorted(((Fraction(gain, share), share) for gain, share in gains if share), reverse=True):
        most, budget = most + ratio * min(share, budget), max(0, budget - share)
    require(most < total * lengths.goal, "the proof's flow does not show its threshold")
    return proof.threshold
