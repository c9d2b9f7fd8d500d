"""The fully supplied plan of largest F that can be found, and a bound on F."""

import math
from dataclasses import replace
from functools import partial

from bdam import clock
from bdam.engines.protocol import Engine
from bdam.methods.anchor import anchor
from bdam.methods.milp_da import least_supply_cost
from bdam.methods.repair import repair
from bdam.methods.run import Outcome, Run
from bdam.model.certificate import meets
from bdam.model.score import Score
from bdam.scoring.referee import score_interdiction

ANCHOR_SHARE = 0.5  # of the time limit, at most


def best(run: Run) -> Outcome:
    network, incumbent = run.network, run.incumbent
    if not network.instance.supply or not network.can_ward.any():  # nothing is ever supplied, so F is H
        return replace(anchor(run), objective="F")
    selection_seconds = run.options["selection_share"] * ANCHOR_SHARE * run.limits.remaining()
    engine = run.maximise(run.limits.share(ANCHOR_SHARE))
    if incumbent.value == math.inf:
        cut = score_interdiction(network, network.without_idle_wards(incumbent.best))
        if not cut.unsupplied:  # only a cut that needs wards can be unsupplied
            return Outcome(score=cut, objective="F")
    started = clock.now()
    decoded = score_interdiction(network, incumbent.best)
    scoring = clock.now() - started
    supplied, trace = repair(network, decoded, run.limits.share(0.2))
    run.report("F", supplied.F, max(supplied.F, incumbent.bound))
    if meets(supplied.F, incumbent.bound) or run.limits.remaining() <= scoring or run.limits.expired():
        run.cut_short = run.cut_short or run.limits.reason() or "time-limit"
        return Outcome(score=supplied, objective="F", repair=trace)
    reserve = min(3 * scoring, 0.25 * run.limits.remaining())  # for the referee, at the end
    return _search(run, engine, supplied, selection_seconds, reserve)


def _search(run: Run, engine: Engine, supplied: Score, selection_seconds: float, reserve: float) -> Outcome:
    """Each stage returns at once when F is certified, or when it has nothing left to try."""
    from bdam.methods.barring import bar_unsupplied  # a solve without supply need not load these
    from bdam.objective.search import Stages

    network, limits, details = run.network, run.limits.within(run.limits.remaining() - reserve), {}
    search = Stages(network, run.incumbent.bound, network.interdiction(supplied.plan), limits.seed)
    incumbent = search.incumbent
    incumbent.watch(partial(run.report, "F"))
    search.polish(run.incumbent.best, limits.share(0.1))
    bar_unsupplied(run, incumbent, limits.share(0.5))
    search.exhaust(limits.share(0.5), optimism=1)
    if not incumbent.certified and not limits.expired():  # MILP-DA's Steps 2 to 4, so that its plan is never the better
        selected, details["selection"] = least_supply_cost(run, engine, min(selection_seconds, limits.remaining() / 2))
        incumbent.offer(network.interdiction(repair(network, selected, limits.share(0.3))[0].plan))
    search.bound(limits.share(0.1))
    try:
        search.relax(engine, limits.share(0.9))
    except MemoryError:
        run.cut_short = "memory-limit"
    search.polish(incumbent.best, limits.share(0.5) if search.affordable(limits, optimism=10) else limits)
    search.exhaust(limits, optimism=10)
    run.cut_short = run.cut_short or limits.reason() or search.cut_short
    run.incumbent.offer(incumbent.longest)
    # Where w·D_U cancels most of H, the rounding of H can hide a better plan.
    noise = (network.node_count + 8) * 2.0**-51 * min(run.incumbent.bound, network.beyond_any_route)
    bound = incumbent.bound + (noise if network.instance.w else 0)
    return Outcome(score=score_interdiction(network, incumbent.best), objective="F", full_bound=bound, details=details)
