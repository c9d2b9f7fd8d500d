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
from bdam.engines.limits import GB, Limits, available_memory
from bdam.engines.protocol import Engine
from bdam.errors import InputError
from bdam.methods.run import Run
from bdam.methods.solve import MEMORY_SHARE, METHODS, _interrupt_sets, _result, checked_settings, solve
from bdam.model import checks
from bdam.model.instance import Instance
from bdam.model.result import Result
from bdam.scoring.network import Network

MOST_POINTS = 1_000


class _Point(Run):
    """A run whose path engine outlives it."""

    kept: dict[str, Engine]

    def maximise(self, limits: Limits) -> Engine:
        self.engine, self.cut_short = choose.maximise(self.options["engine"], self.incumbent, limits, self.kept)
        return self.engine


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
    given = dict(solve.__kwdefaults__ or {}) | solve_keywords
    watcher = given.pop("progress")
    settings = checked_settings(**given)
    memory = GB * settings["memory_limit"] if settings["memory_limit"] else MEMORY_SHARE * available_memory()
    limits = Limits(started + settings["time_limit"], settings["threads"], memory, settings["seed"])
    results: dict[int, Result] = {}
    kept = {"paths": choose.make_engine("paths")}

    def solve_point(budget: int, share: float) -> None:
        begun, earlier = clock.now(), results.get(budget)
        network = Network(_with_budget(instance, budget))
        run = _Point(network, settings["engine"], limits.share(share), settings, begun, watcher)
        run.kept, run.incumbent.wants_prices = kept, settings["save_prices"]
        _carry(run, budget, results)
        result = _result(run, method, chosen(run))
        results[budget] = replace(result, seconds=result.seconds + earlier.seconds) if earlier else result

    with _interrupt_sets(limits.interrupt):
        for budget in range(last + 1):
            solve_point(budget, 1 / (last + 1 - budget))
        unproved = [budget for budget, result in results.items() if not result.certificates["H"].certified]
        for place, budget in reversed(list(enumerate(unproved, start=1))):  # what time is left, from the top down
            if not limits.expired() or _bound_from(budget, results) < results[budget].certificates["H"].bound:
                solve_point(budget, 1 / place)
        for budget in filter(None, unproved):  # a second visit may have lifted the point below
            if results[budget].certificates["H"].value < results[budget - 1].certificates["H"].value:
                solve_point(budget, 1.0)
    return [results[budget] for budget in range(last + 1)]


def _with_budget(instance: Instance, budget: int) -> Instance:
    """No check of an instance depends on its budget, and checking a large network again takes seconds."""
    changed = copy.copy(instance)
    changed.__dict__["edge_budget"] = budget
    return changed


def _carry(run: Run, budget: int, results: dict[int, Result]) -> None:
    """Start from the best plan that fits this budget, and the least bound of any budget as large."""
    network = run.network
    for result in sorted(results.values(), key=lambda result: -result.certificates["H"].value):
        plan = network.interdiction(result.certificates["H"].plan or result.plan)
        if network.allows(plan):
            run.incumbent.offer(plan)
            break
    run.incumbent.prove(_bound_from(budget, results))


def _bound_from(budget: int, results: dict[int, Result]) -> float:
    return min((result.certificates["H"].bound for at, result in results.items() if at >= budget), default=math.inf)
