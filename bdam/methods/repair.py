"""Step 4 of Algorithm 1: release wards until every one that is left is supplied, within the supply budget."""

from collections.abc import Iterable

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
    have expired, a row releases several wards together.
    """
    trace, hurry = [_step(None, score)], clock.now() + GRACE
    while not score.supplied:
        if limits is not None and limits.expired() and clock.now() > hurry:
            released = score.unsupplied or _dearest_wards(network, score)
        else:
            released = (_least_value_ward(network, score) if score.unsupplied else _worst_buy(network, score),)
        score = score_interdiction(network, _without(network, score, released))
        trace.append(_step(", ".join(released), score))
    return score, tuple(trace)


def _least_value_ward(network: Network, score: Score) -> str:
    """The unsupplied ward whose release loses least H. Ties go by node order."""
    left = _lengths_left(network, score, score.unsupplied)
    least_loss = max(left.values()) * (1 - TIE)
    return next(ward for ward, length in left.items() if length >= least_loss)


def _worst_buy(network: Network, score: Score) -> str:
    """The ward whose release loses least H for the length of its supply route. Ties go to the longest route."""
    cost = {ward: route.length for ward, route in score.supply_routes.items() if route.length > 0}
    left = _lengths_left(network, score, cost)
    loss = {ward: 0.0 if length >= score.H * (1 - TIE) else score.H - length for ward, length in left.items()}
    return min(loss, key=lambda ward: (loss[ward] / cost[ward], -cost[ward]))


def _dearest_wards(network: Network, score: Score) -> tuple[str, ...]:
    """The fewest wards without which the other routes, as they run now, fit the supply budget."""
    excess, released = score.supply_cost - network.instance.supply_limit, []
    for ward, route in sorted(score.supply_routes.items(), key=lambda item: -item[1].length):
        released.append(ward)
        if (excess := excess - route.length) <= 0:
            break
    return tuple(released)


def _lengths_left(network: Network, score: Score, wards: Iterable[str]) -> dict[str, float]:
    """H without each of these wards, in node order."""
    in_order = sorted(wards, key=network.instance.index.__getitem__)
    return {ward: network.shortest_length(_without(network, score, [ward])) for ward in in_order}


def _without(network: Network, score: Score, released: Iterable[str]) -> Interdiction:
    wards, destroyed = network.interdiction(score.plan)
    return Interdiction.of(set(wards) - {network.instance.index[ward] for ward in released}, destroyed)


def _step(dropped: str | None, score: Score) -> RepairStep:
    return RepairStep(dropped, len(score.plan.wards), score.H, score.D_U, score.F, score.unsupplied)
