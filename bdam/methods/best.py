"""The fully supplied plan of largest F that can be found, and a bound on F."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from bdam import clock
from bdam.engines.choose import auto_order, make_engine
from bdam.engines.limits import Limits
from bdam.engines.protocol import Declined, Engine, Lister, ListsPlans
from bdam.errors import SolverError
from bdam.methods.anchor import anchor
from bdam.methods.milp_da import least_supply_cost
from bdam.methods.repair import repair
from bdam.methods.run import Outcome, Run
from bdam.model.certificate import meets
from bdam.model.score import Score
from bdam.scoring.network import Interdiction
from bdam.scoring.referee import score_interdiction

if TYPE_CHECKING:
    from bdam.objective.incumbent import SuppliedIncumbent

ANCHOR_SHARE = 0.5  # of the time limit, at most


def best(run: Run) -> Outcome:
    network, incumbent = run.network, run.incumbent
    if not network.instance.supply or not network.can_ward.any():  # nothing is ever supplied, so F is H
        return replace(anchor(run), objective="F")
    selection_seconds = run.options["selection_share"] * ANCHOR_SHARE * run.limits.remaining()
    engine = run.maximise(run.limits.share(ANCHOR_SHARE))
    if incumbent.value == math.inf:
        cut = score_interdiction(network, network.without_idle_wards(incumbent.best))
        if cut.supplied:  # only a cut that needs wards can fail this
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
    from bdam.objective.incumbent import SuppliedIncumbent  # a solve without supply need not load the search

    network, limits = run.network, run.limits.within(run.limits.remaining() - reserve)
    incumbent = SuppliedIncumbent(network, run.incumbent.bound)
    incumbent.offer(network.interdiction(supplied.plan))
    incumbent.watch(partial(run.report, "F"))
    details = search_from(run, engine, incumbent, run.incumbent.best, limits, selection_seconds)
    return Outcome(
        score=score_interdiction(network, incumbent.best), objective="F", full_bound=incumbent.bound, details=details
    )


def search_from(
    run: Run,
    engine: Engine,
    incumbent: "SuppliedIncumbent",
    start: Interdiction,
    limits: Limits,
    selection_seconds: float = 0,
) -> dict[str, Any]:
    """Anneal from the start, and then search until the incumbent is certified. Returns the result's details."""
    from bdam.objective.search import Search

    network, details = run.network, {}
    lister, of_h = _lister(run, engine, limits), run.incumbent
    search = Search(incumbent, lister, limits.seed, of_h.wants_proof, of_h.checkpoint)
    try:
        search.polish(start, limits.share(0.1))
        search.scout(limits.share(0.3))
        search.halve(limits.share(0.4))
        search.sweep(limits.share(0.6))
        if selection_seconds and not search.finished and not limits.expired():  # so that MILP-DA is never the better
            seconds = min(selection_seconds, limits.remaining() / 2)
            selected, details["selection"] = least_supply_cost(run, engine, seconds)
            incumbent.offer(network.interdiction(repair(network, selected, limits.share(0.3))[0].plan))
        while not search.finished and not limits.expired():
            search.improve(limits)
            search.halve(limits.share(0.5))
            search.sweep(limits)
    except MemoryError:
        run.cut_short = "memory-limit"
    if not incumbent.certified:
        run.cut_short = run.cut_short or limits.reason()
    run.stairs = search.staircase.stairs
    run.incumbent.offer(incumbent.longest)
    return details


def _lister(run: Run, engine: Engine, limits: Limits) -> Lister:
    """That of the engine that bounded H, or else of the first that takes the network. The path engine takes any."""
    for each in chain([engine], map(make_engine, auto_order(run.network))):
        if isinstance(each, ListsPlans):
            with suppress(Declined):
                return each.lister(run.network, run.incumbent.bound, limits)
    raise SolverError("no engine lists the plans of this network")
