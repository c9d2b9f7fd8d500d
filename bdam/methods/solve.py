"""The one entry point: check the settings, run a method, and certify what it found."""

import inspect
import math
import platform
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib.metadata import version
from typing import Any

from bdam import clock
from bdam.engines.choose import ENGINES
from bdam.engines.limits import GB, Limits, available_cores, available_memory
from bdam.errors import InputError, SolverError
from bdam.methods.anchor import anchor
from bdam.methods.best import best
from bdam.methods.issod import EVALUATIONS, RULE, issod
from bdam.methods.milp_da import ALTERNATIVES, SELECTION_SHARE, milp_da
from bdam.methods.repair import repair
from bdam.methods.run import Outcome, Run
from bdam.model import checks
from bdam.model.certificate import Certificate
from bdam.model.instance import TIE, Instance
from bdam.model.plan import Plan
from bdam.model.result import Progress, Result
from bdam.scoring.network import Network
from bdam.scoring.referee import RULES, score_interdiction, score_plan

METHODS: dict[str, Callable[[Run], Outcome]] = {"best": best, "anchor": anchor, "milp-da": milp_da, "issod": issod}
MEMORY_SHARE = 0.75  # of the machine's memory, where no limit is given
ECHO = 2.0  # seconds in which a second Ctrl-C counts as the first: launchers pass on one that we have had already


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
    memory = GB * settings["memory_limit"] if memory_limit else MEMORY_SHARE * available_memory()
    limits = Limits(started + settings["time_limit"], settings["threads"], memory, settings["seed"])
    if callable(method):
        name = f"{method.__module__}.{getattr(method, '__qualname__', type(method).__name__)}"
        run = Run(Network(instance), engine, limits, settings, started, progress)
        return _result(run, name, _users_method(method, run))
    chosen = METHODS[checks.choice(method, "method", METHODS)]
    with _interrupt_sets(limits.interrupt):
        run = Run(Network(instance), engine, limits, settings, started, progress)
        run.incumbent.wants_prices = settings["save_prices"]
        return _result(run, method, chosen(run))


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


@contextmanager
def _interrupt_sets(flag: threading.Event) -> Iterator[None]:
    """The first Ctrl-C asks the solve to wind up. A later one raises KeyboardInterrupt as usual."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is not signal.default_int_handler:
        yield
        return

    first = math.inf

    def wind_up(*_: object) -> None:
        nonlocal first
        if time.monotonic() > first + ECHO:
            raise KeyboardInterrupt
        if first == math.inf:  # a handler can interrupt itself, and setting the flag takes a lock
            first = time.monotonic()
            flag.set()

    signal.signal(signal.SIGINT, wind_up)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _result(run: Run, method: str, outcome: Outcome) -> Result:
    certificates = _certificates(run, outcome)
    if run.limits.interrupt.is_set():
        stop = "interrupted"
    else:
        stop = "optimal" if certificates[outcome.objective].certified else run.cut_short or "finished"
    return Result(
        instance=run.network.instance,
        method=method,
        engine=run.engine.name if run.engine else None,
        stop=stop,
        seconds=clock.now() - run.started,
        score=outcome.score,
        certificates=certificates,
        scores=outcome.scores,
        repair=outcome.repair,
        progress=tuple(run.progress),
        settings=run.options,
        details={**({"solver": run.engine.build()} if run.engine else {}), **outcome.details},
        versions=_versions(),
    )


def _certificates(run: Run, outcome: Outcome) -> dict[str, Certificate]:
    """H is over all plans and F over supplied ones. Supply never costs less than nothing, so H's bound holds for F."""
    network, incumbent, score = run.network, run.incumbent, outcome.score
    incumbent.offer(network.interdiction(score.plan))
    longest = score if score.H >= incumbent.value * (1 - TIE) else score_interdiction(network, incumbent.best)
    supplied, _ = repair(network, score, run.limits)
    full_bound = min(incumbent.bound, outcome.full_bound)
    if supplied.F > full_bound and not math.isclose(supplied.F, full_bound, rel_tol=TIE):
        raise SolverError(f"a plan with F = {supplied.F!r} beats the proven bound {full_bound!r}")
    return {
        "H": Certificate(longest.H, incumbent.bound, None if longest is score else longest.plan, incumbent.prices),
        "F": Certificate(supplied.F, max(full_bound, supplied.F), None if supplied is score else supplied.plan),
    }


@cache
def _versions() -> dict[str, str]:
    packages = ("bdam", "numpy", "scipy", "numba", "pulp", "highspy")
    return {"python": platform.python_version(), **{package: version(package) for package in packages}}
