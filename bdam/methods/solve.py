"""The one entry point: check the settings, run a method, and certify what it found."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from bdam import clock
from bdam.engines.choose import ENGINES
from bdam.engines.limits import available_cores
from bdam.errors import InputError
from bdam.methods.anchor import anchor
from bdam.methods.best import best
from bdam.methods.issod import EVALUATIONS, RULE, issod
from bdam.methods.milp_da import ALTERNATIVES, SELECTION_SHARE, milp_da
from bdam.methods.run import Outcome, Run, limits_for, raise_faults
from bdam.model import checks
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.result import Progress, Result
from bdam.processes import wind_up_on_signals
from bdam.scoring.network import Network
from bdam.scoring.referee import RULES, score_plan

METHODS: dict[str, Callable[[Run], Outcome]] = {"best": best, "anchor": anchor, "milp-da": milp_da, "issod": issod}


def solve(
    instance: Instance,
    method: str | Callable[..., Plan] = "best",
    *,
    engine: str = "auto",
    time_limit: float = 60,
    memory_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    alternatives: int = ALTERNATIVES,
    selection_share: float = SELECTION_SHARE,
    evaluations: int = EVALUATIONS,
    rule: str = RULE,
    save_prices: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve within `time_limit` seconds and `memory_limit` GB, on `threads` cores (all of them by default).

    `method` is a name, or a function `(instance, *, seed, time_limit) -> Plan` of your own. `progress` is called
    whenever a value or bound moves. Ctrl-C ends the solve early, with `stop == "interrupted"` and the best plan so far.
    """
    started = clock.now()
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an instance, such as bdam.read returns, not {type(instance).__name__}")
    settings = checked_settings(
        engine=engine,
        time_limit=time_limit,
        memory_limit=memory_limit,
        threads=threads,
        seed=seed,
        alternatives=alternatives,
        selection_share=selection_share,
        evaluations=evaluations,
        rule=rule,
        save_prices=save_prices,
    )
    limits = limits_for(instance, settings, started)
    if callable(method):
        name = f"{method.__module__}.{getattr(method, '__qualname__', type(method).__name__)}"
        run = Run(Network(instance), limits, settings, started, progress)
        return run.result(name, _users_method(method, run))
    chosen = METHODS[checks.choice(method, "method", METHODS)]
    with wind_up_on_signals(limits.interrupt):
        run = Run(Network(instance), limits, settings, started, progress)
        result = run.result(method, chosen(run))
    raise_faults([result], result)
    return result


def checked_settings(**given: Any) -> dict[str, Any]:
    """The given keywords of `solve`, checked and in their plain types."""
    rules: dict[str, Callable[[Any, str], Any]] = {
        "engine": partial(checks.choice, known=("auto", *ENGINES)),
        "time_limit": _positive,
        "memory_limit": lambda value, what: None if value is None else _positive(value, what),
        "threads": lambda value, what: available_cores() if value is None else checks.count(value, what, least=1),
        "seed": checks.count,
        "alternatives": partial(checks.count, least=1),
        "selection_share": _fraction,
        "evaluations": partial(checks.count, least=1),
        "rule": partial(checks.choice, known=RULES),
        "save_prices": checks.flag,
    }
    checks.fields(given, "the solve's settings", (), rules)
    return {key: rules[key](value, key) for key, value in given.items()}


def _positive(value: Any, what: str) -> float:
    if checks.amount(value, what) == 0:
        raise InputError(f"{what} must be above 0")
    return float(value)


def _fraction(value: Any, what: str) -> float:
    if checks.amount(value, what) >= 1:
        raise InputError(f"{what} must be below 1, not {value}")
    return float(value)


def _users_method(method: Callable[..., Plan], run: Run) -> Outcome:
    try:
        inspect.signature(method).bind(None, seed=0, time_limit=1.0)
    except TypeError as error:
        raise InputError(
            f"a method must take (instance, *, seed, time_limit), but this one does not: {error}"
        ) from None
    except ValueError:  # a compiled function may have no signature to check
        pass
    plan = method(run.network.instance, seed=run.limits.seed, time_limit=run.options["time_limit"])
    if not isinstance(plan, Plan):
        raise InputError(f"a method must return a bdam.Plan, not {type(plan).__name__}")
    return Outcome(score=score_plan(run.network, plan), objective="F")
