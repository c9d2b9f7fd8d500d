"""The one entry point: check the settings, run a method, and certify what it found."""

from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from functools import partial
from typing import Any

from bdam import clock
from bdam.engines.checkpoint import opened
from bdam.engines.choose import DEMANDS, ENGINES, check_engine
from bdam.engines.executor import Cluster
from bdam.engines.limits import available_cores
from bdam.engines.team import Team
from bdam.errors import InputError
from bdam.files import FilePath
from bdam.methods.anchor import anchor
from bdam.methods.best import best
from bdam.methods.cold import ColdStart
from bdam.methods.harness import HEURISTICS, keywords, search
from bdam.methods.milp_da import milp_da
from bdam.methods.options import OF_EXACT, solve_options
from bdam.methods.proof import write_proof
from bdam.methods.run import Outcome, Run, limits_for, raise_faults
from bdam.model import checks
from bdam.model.documents import problem_digest
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.result import Progress, Result
from bdam.outputs import check_output
from bdam.ownership import Holds
from bdam.processes import wind_up_on_signals
from bdam.scoring.network import Network

METHODS: dict[str, Callable[[Run], Outcome]] = {
    "best": best,
    "anchor": anchor,
    "milp-da": milp_da,
    **{name: partial(search, heuristic) for name, heuristic in HEURISTICS.items()},
}


def solve(
    instance: Instance,
    method: str | Callable[..., Plan] = "best",
    *,
    engine: str = "auto",
    time_limit: float = 60,
    memory_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    checkpoint: FilePath | None = None,
    proof: FilePath | None = None,
    cluster: Cluster | None = None,
    **options: Any,
) -> Result:
    """Solve within `time_limit` seconds and `memory_limit` GB, on `threads` cores (all of them by default).

    `method` is a name, or a function `(instance, *, seed, time_limit) -> Plan` of your own. `options` are the
    method's, such as `evaluations`. `progress` is called whenever a value or bound moves. Ctrl-C ends the solve early,
    with `stop == "interrupted"` and the best plan so far. The search for H goes on from what the folder `checkpoint`
    holds, and a `proof` of the bounds is written to that file, where the engine has one.
    """
    started = clock.now()
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an instance, such as bdam.read returns, not {type(instance).__name__}")
    settings = checked_settings(
        engine=engine, time_limit=time_limit, memory_limit=memory_limit, threads=threads, seed=seed
    ) | solve_options(method, options)
    if (checkpoint is not None or proof is not None) and (callable(method) or method not in OF_EXACT):
        raise InputError(f"only the methods {', '.join(OF_EXACT)} have a checkpoint or a proof")
    instance.check_solvable()
    check_engine(settings["engine"], instance)
    check_method(method, instance)
    if proof is not None:
        check_output(proof, instance.read_from, Holds.PROOF)
    limits = limits_for(instance, settings, started)
    limits.cluster = cluster
    if callable(method):
        name = f"{method.__module__}.{getattr(method, '__qualname__', type(method).__name__)}"
        chosen: Callable[[Run], Outcome] = partial(search, method)
        listens = "fitness" in keywords(method)
    else:
        name, chosen, listens = method, METHODS[method], True

    def attempt() -> Result:
        with ExitStack() as held:
            run = Run(Network(instance, Team(limits).map), limits, settings, started, progress)
            run.incumbent.wants_proof = proof is not None
            if checkpoint is not None:
                run.incumbent.resume(saved := held.enter_context(opened(checkpoint, problem_digest(instance))))
                limits.scratch = saved.folder
            result = run.result(name, chosen(run))
            if proof is not None:
                write_proof(run.incumbent, proof, run.stairs, result.certificates["F"])
            return result

    with wind_up_on_signals(limits.interrupt) if listens else nullcontext():
        result = ColdStart(instance, limits, name).run(attempt)
    raise_faults([result], result)
    return result


def check_method(method: str | Callable[..., Plan], instance: Instance) -> None:
    """The fitness that heuristics search by is that of one route."""
    if instance.demands and ("fitness" in keywords(method) if callable(method) else method in HEURISTICS):
        name = "a method that asks for `fitness`" if callable(method) else f"the method {method}"
        raise InputError(f"{name} is for one route, and cannot take demands: use {', '.join(OF_EXACT)}")


def checked_settings(**given: Any) -> dict[str, Any]:
    """The given keywords of `solve` that every method has, checked and in their plain types."""
    rules: dict[str, Callable[[Any, str], Any]] = {
        "engine": partial(checks.choice, known=("auto", *ENGINES, *DEMANDS)),
        "time_limit": _positive,
        "memory_limit": lambda value, what: None if value is None else _positive(value, what),
        "threads": lambda value, what: available_cores() if value is None else checks.count(value, what, least=1),
        "seed": checks.count,
    }
    checks.fields(given, "the solve's settings", (), rules)
    return {key: rules[key](value, key) for key, value in given.items()}


def _positive(value: Any, what: str) -> float:
    if checks.amount(value, what) == 0:
        raise InputError(f"{what} must be above 0")
    return float(value)
