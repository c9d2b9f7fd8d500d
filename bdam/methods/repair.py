"""Step 4 of Algorithm 1: release wards until every one that is left is supplied."""

from bdam.model.instance import TIE
from bdam.model.result import RepairStep
from bdam.model.score import Score
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.referee import score_interdiction


def repair(network: Network, score: Score) -> tuple[Score, tuple[RepairStep, ...]]:
    """The supplied plan, and a trace whose first row is the plan as given.

    Each release can reshape the corridor, so the plan is scored and assigned again after every one.
    """
    trace = [_step(None, score)]
    while score.unsupplied:
        ward, rest = _least_value_ward(network, score)
        score = score_interdiction(network, rest)
        trace.append(_step(ward, score))
    return score, tuple(trace)


def _least_value_ward(network: Network, score: Score) -> tuple[str, Interdiction]:
    """The unsupplied ward whose release loses least H, and the plan without it. Ties go by node order."""
    index, (wards, destroyed) = network.instance.index, network.interdiction(score.plan)
    without = {
        ward: Interdiction.of(set(wards) - {index[ward]}, destroyed)
        for ward in sorted(score.unsupplied, key=index.__getitem__)
    }
    left = {ward: network.shortest_length(rest) for ward, rest in without.items()}
    least_loss = max(left.values()) * (1 - TIE)
    return next((ward, rest) for ward, rest in without.items() if left[ward] >= least_loss)


def _step(dropped: str | None, score: Score) -> RepairStep:
    return RepairStep(dropped, len(score.plan.wards), score.H, score.D_U, score.F, score.unsupplied)
