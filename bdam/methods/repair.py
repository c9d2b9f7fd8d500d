"""Step 4 of Algorithm 1: release wards until every one that is left is supplied."""

from bdam import clock
from bdam.engines.limits import Limits
from bdam.model.instance import TIE
from bdam.model.result import RepairStep
from bdam.model.score import Score
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.referee import score_interdiction

GRACE = 1.0  # seconds for which wards are released one by one, whatever the limits say


def repair(network: Network, score: Score, limits: Limits | None = None) -> tuple[Score, tuple[RepairStep, ...]]:
    """The supplied plan, and a trace whose first row is the plan as given.

    Each release can reshape the corridor, so the plan is scored and assigned again after every one. Once the limits
    have expired, a row releases all the unsupplied wards together.
    """
    trace, hurry = [_step(None, score)], clock.now() + GRACE
    while score.unsupplied:
        late = limits is not None and limits.expired() and clock.now() > hurry
        ward, rest = _every_unsupplied_ward(network, score) if late else _least_value_ward(network, score)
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


def _every_unsupplied_ward(network: Network, score: Score) -> tuple[str, Interdiction]:
    kept = [network.instance.index[ward] for ward in score.supply_routes]
    return ", ".join(score.unsupplied), Interdiction.of(kept, score.plan.destroyed)


def _step(dropped: str | None, score: Score) -> RepairStep:
    return RepairStep(dropped, len(score.plan.wards), score.H, score.D_U, score.F, score.unsupplied)
