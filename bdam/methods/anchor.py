"""The anchor of Section 4.1: the plan of largest H, supplied or not."""

from bdam.methods.run import Outcome, Run
from bdam.scoring.network import Interdiction
from bdam.scoring.referee import score_interdiction


def anchor(run: Run) -> Outcome:
    run.maximise(run.limits)
    plan = _without_idle_items(run) if run.network.trips else run.incumbent.best
    return Outcome(score=score_interdiction(run.network, plan), objective="H")


def _without_idle_items(run: Run) -> Interdiction:
    """The best plan, less the wards and edges that add nothing to H, as far as there is time to find them."""
    plan = run.incumbent.best
    for idle in [Interdiction(wards=(ward,)) for ward in plan.wards] + [Interdiction((), (e,)) for e in plan.destroyed]:
        rest = Interdiction.of(set(plan.wards) - set(idle.wards), set(plan.destroyed) - set(idle.destroyed))
        if not run.limits.expired() and run.network.shortest_length(rest) >= run.incumbent.value:
            plan = rest
    return plan
