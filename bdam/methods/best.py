"""The fully supplied plan of largest F that can be found."""

from dataclasses import replace

from bdam.methods.milp_da import milp_da
from bdam.methods.run import Outcome, Run
from bdam.scoring.network import Interdiction
from bdam.scoring.referee import score_interdiction


def best(run: Run) -> Outcome:
    """MILP-DA's plan, unless it does better with no wards at all. Its F bound is the bound on H."""
    outcome = milp_da(run)
    bare = score_interdiction(run.network, Interdiction.of((), outcome.score.plan.destroyed))
    if (bare.F, -bare.D_U) > (outcome.score.F, -outcome.score.D_U):
        outcome = replace(outcome, score=bare, repair=())
    return replace(outcome, objective="F")
