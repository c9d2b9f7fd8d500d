"""H for each edge budget from 0 up.

A plan stays within any larger budget, and a bound holds for any smaller one. So plans carry upward, bounds carry
downward, and the path engine keeps its routes from one point to the next.
"""

import copy
import math
from dataclasses import replace
from typing import Any

from bdam import clock
from bdam.engines import choose
from bdam.errors import InputError
from bdam.methods.attacks import SHARED_DEFAULTS
from bdam.methods.options import solve_options
from bdam.methods.run import Run, limits_for, raise_faults
from bdam.methods.solve import METHODS, checked_settings
from bdam.model import checks
from bdam.model.certificate import meets
from bdam.model.instance import TIE, Instance
from bdam.model.result import Result
from bdam.processes import wind_up_on_signals
from bdam.scoring.network import Network

MOST_POINTS = 1_000
MOST_SHARES = 20  # a point gets at least the time left over this, so that a long curve's first points are still proved


def curve(instance: Instance, max_edge_budget: int, method: str = "anchor", **solve_keywords: Any) -> list[Result]:
    """One result for each edge budget from 0 to `max_edge_budget`. The other keywords are those of `solve`.

    `time_limit` is for the whole curve. After it, or after Ctrl-C, the remaining points take the best plan so far.
    """
    started = clock.now()
    if not isinstance(instance, Instance):
        raise InputError(f"curve takes an instance, such as bdam.read returns, not {type(instance).__name__}")
    last = checks.count(max_edge_budget, "max_edge_budget")
    if last > MOST_POINTS:
        raise InputError(f"max_edge_budget may be {MOST_POINTS:,} at most, not {last:,}")
    chosen = METHODS[checks.choice(method, "method", METHODS)]
    given = {name: solve_keywords.pop(name, default) for name, default in SHARED_DEFAULTS.items()}
    watcher = given.pop("progress")
    settings = checked_settings(**given) | solve_options(method, solve_keywords)
    limits, kept = limits_for(instance, settings, started), {"paths": choose.make_engine("paths")}
    results: dict[int, Result] = {}

    def solve_point(budget: int, points_left: int) -> None:
        share = limits.share(1 / min(points_left, MOST_SHARES))
        run = Run(_network_at(widest, budget), share, settings, clock.now(), watcher, kept)
        _start_from(results, run)
        result, earlier = run.result(method, chosen(run)), results.get(budget)
        results[budget] = replace(result, seconds=result.seconds + earlier.seconds) if earlier else result

    with wind_up_on_signals(limits.interrupt):
        widest = Network(_instance_at(instance, last))
        ceiling = widest.shortest_length(widest.everything())
        for budget in range(last + 1):
            solve_point(budget, last + 1 - budget)
            if limits.expired() or (method == "anchor" and meets(results[budget].H, ceiling)):
                break
        unproved = [budget for budget, result in results.items() if not result.certificates["H"].certified]
        while unproved and not limits.expired():  # what time is left, from the top down
            solve_point(unproved[-1], len(unproved))
            unproved.pop()
    points = _carried(results, last, ceiling, limits.reason() or "time-limit")
    raise_faults(points, points)
    return points


def _instance_at(instance: Instance, budget: int) -> Instance:
    """No check of an instance depends on its budget, and checking a large network again takes seconds."""
    changed = copy.copy(instance)
    changed.__dict__["edge_budget"] = budget
    return changed


def _network_at(widest: Network, budget: int) -> Network:
    network = copy.copy(widest)
    network.instance = _instance_at(widest.instance, budget)
    network.spend_limit = network.instance.spend_limit
    network.can_destroy = widest.can_destroy & (widest.cost <= network.spend_limit)
    return network


def _start_from(results: dict[int, Result], run: Run) -> None:
    """The best plan that fits this budget, and the least bound of any budget as large."""
    network, incumbent = run.network, run.incumbent
    ranked = sorted(results.values(), key=lambda result: -result.certificates["H"].value)
    plans = (network.interdiction(result.certificates["H"].plan or result.plan) for result in ranked)
    incumbent.offer(next(filter(network.allows, plans), incumbent.best))
    above = [result for budget, result in results.items() if budget >= network.instance.edge_budget]
    for result in sorted(above, key=lambda result: result.certificates["H"].bound)[:1]:
        if result.certificates["H"].bound >= incumbent.value:  # otherwise `_carried` reports it
            incumbent.prover = result.engine
            incumbent.prove(result.certificates["H"].bound)
            incumbent.prover = None


def _carried(results: dict[int, Result], last: int, ceiling: float, stop: str) -> list[Result]:
    """Every point, with the best plan of those up to it and the least bound of those from it on. Nothing is solved."""
    points = [results[0]]
    for budget in range(1, last + 1):
        own, below = results.get(budget), points[-1]
        if own is None or own.certificates["H"].value < below.certificates["H"].value:
            bound = own.certificates["H"].bound if own else ceiling
            details = dict(own.details) if own else {}
            if (value := below.certificates["H"].value) > bound * (1 + TIE):
                details["faults"] = [f"a plan with H = {value!r} beats the bound {bound!r}, which has been dropped"]
                bound = ceiling
            own = replace(
                _bounded(below, bound, own.stop if own and own.stop != "optimal" else stop),
                instance=_instance_at(below.instance, budget),
                seconds=own.seconds if own else 0.0,
                progress=(),
                details=details,
            )
        points.append(own)
    for budget in reversed(range(last)):
        if (bound := points[budget + 1].certificates["H"].bound) < points[budget].certificates["H"].bound:
            points[budget] = _bounded(points[budget], bound, points[budget].stop, tighter=True)
    return points


def _bounded(result: Result, bound: float, stop: str, *, tighter: bool = False) -> Result:
    """The result with this bound on H, which holds for F too. Unless it is `tighter`, the old bounds no longer hold."""
    certificates = {
        name: replace(
            old,
            bound=max(old.value, min(bound, old.bound if tighter else math.inf)),
            prices=old.prices if tighter else None,
        )
        for name, old in result.certificates.items()
    }
    proved = certificates["H" if result.method in ("anchor", "milp-da") else "F"].certified
    return replace(result, certificates=certificates, stop="optimal" if proved and stop != "interrupted" else stop)
