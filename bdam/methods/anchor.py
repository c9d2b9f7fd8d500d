"""The anchor of Section 4.1: the plan of largest H, supplied or not."""

from bdam.methods.run import Outcome, Run
from bdam.scoring.referee import score_interdiction


def anchor(run: Run) -> Outcome:
    run.maximise(run.limits)
    return Outcome(score=score_interdiction(run.network, run.incumbent.best), objective="H")
