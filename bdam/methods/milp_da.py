"""MILP-DA, the paper's Algorithm 1."""

from contextlib import closing
from itertools import islice
from typing import Any

from bdam.engines.protocol import Engine
from bdam.methods.repair import repair
from bdam.methods.run import Outcome, Run
from bdam.model.instance import TIE
from bdam.model.score import Score
from bdam.scoring.referee import score_interdiction

ALTERNATIVES = 60  # the paper's cap on the optima that Step 2 compares
SELECTION_SHARE = 0.2  # of the time limit: Step 1 leaves Step 2 this much, and Step 2 takes no more


def milp_da(run: Run) -> Outcome:
    share = run.options["selection_share"] if run.network.instance.supply else 0.0
    selection_seconds = share * run.limits.remaining()
    engine = run.maximise(run.limits.share(1 - share))  # Step 1: the anchor, and its certificate
    decoded, selection = least_supply_cost(run, engine, selection_seconds)  # Steps 2 and 3: select and decode
    supplied, trace = repair(run.network, decoded, run.limits)  # Step 4
    return Outcome(score=supplied, objective="H", repair=trace, details={"selection": selection})  # Step 5


def least_supply_cost(run: Run, engine: Engine, seconds: float) -> tuple[Score, dict[str, Any]]:
    """Among plans that attain the anchor's H, the one with the fewest unsupplied wards and then the least cost."""
    best, seen, cap = score_interdiction(run.network, run.incumbent.best), 1, run.options["alternatives"]
    limits = run.limits.within(seconds)
    facts = {"cap": cap, "first_D_U": best.D_U if best.supplied else None}
    if best.D_U == 0:
        return best, {"optima": seen, **facts, "ended": "no supply cost"}
    with closing(engine.alternatives(run.incumbent, limits)) as alternatives:
        for alternative in islice(alternatives, cap - 1):
            score, seen = score_interdiction(run.network, alternative), seen + 1
            run.incumbent.offer(alternative)  # an uncertified anchor may still be beaten here
            longer, as_long = score.H > best.H * (1 + TIE), score.H >= best.H * (1 - TIE)
            if longer or (as_long and _supply_rank(score) < _supply_rank(best)):
                best = score
    reason = limits.reason() if seen < cap else None
    run.cut_short = run.cut_short or reason
    return best, {"optima": seen, **facts, "ended": "cap" if seen == cap else reason or "no more found"}


def _supply_rank(score: Score) -> tuple[int, float]:
    return len(score.unsupplied), score.supply_cost
