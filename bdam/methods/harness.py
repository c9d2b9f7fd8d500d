"""Running a method that is a function to a plan: iSSOD, the baselines, or a user's own."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from bdam.errors import InputError
from bdam.methods.baselines import annealing, genetic, random_search
from bdam.methods.fitness import Fitness
from bdam.methods.issod import issod
from bdam.methods.run import Outcome, Run
from bdam.model.plan import Plan
from bdam.scoring.referee import RULES, score_plan

Heuristic = Callable[..., Plan]
HEURISTICS: dict[str, Heuristic] = {"issod": issod, "genetic": genetic, "annealing": annealing, "random": random_search}
REQUIRED = inspect.Parameter.empty
# `solve` keeps these to itself.
RESERVED = ("instance", "method", "engine", "threads", "memory_limit", "progress", "checkpoint", "proof", "cluster")


def keywords(method: Heuristic) -> dict[str, Any]:
    """The keywords that a method names besides its instance, seed and time limit, each with its default."""
    try:
        signature = inspect.signature(method)
        taken = signature.bind_partial(None, seed=0, time_limit=1.0).arguments
    except TypeError as error:
        raise InputError(
            f"a method must take (instance, *, seed, time_limit), but this one does not: {error}"
        ) from None
    except ValueError:  # a compiled function may have no signature to read
        return {}
    named = {
        name: one.default
        for name, one in signature.parameters.items()
        if name not in taken and one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)
    }
    for name in RESERVED:
        if named.pop(name, None) is REQUIRED:
            raise InputError(f"the method needs {name!r}, but that name is bdam's own and is never passed: rename it")
    return named


def search(method: Heuristic, run: Run) -> Outcome:
    """The referee scores the plan that comes back, whatever the method saw."""
    network, seed, options, named = run.network, run.limits.seed, run.options, keywords(method)
    given = {name: value for name, value in options.items() if name in named}
    if "fitness" in named:
        given["fitness"] = Fitness(run, options["rule"], options["evaluations"])
    plan = method(network.instance, seed=seed, time_limit=options["time_limit"], **given)
    if not isinstance(plan, Plan):
        raise InputError(f"a method must return a bdam.Plan, not {type(plan).__name__}")
    rule = next((rule for rule in RULES if rule == str(options.get("rule"))), "corridor")
    details: dict[str, Any] = {}
    if fitness := given.get("fitness"):
        run.cut_short = fitness.limits.reason() if fitness.evaluations < fitness.budget else None
        steps = [[count, round(at, 6), None if F == math.inf else F] for count, at, F in fitness.improvements]
        details = {"rule": rule, "evaluations": fitness.evaluations, "improvements": steps}
    return Outcome(
        score=score_plan(network, plan),
        objective="F",
        scores={} if rule == "corridor" else {rule: score_plan(network, plan, rule, seed)},
        details=details,
    )
