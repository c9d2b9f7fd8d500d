"""What a method is given, what it hands back, and the certified result that is made of that."""

import json
import math
import platform
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.metadata import version
from typing import Any

from bdam import clock
from bdam.engines import choose
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import GB, OVERSHOOT, Limits, available_memory
from bdam.engines.protocol import Engine
from bdam.errors import SolverError
from bdam.methods.repair import repair
from bdam.model.certificate import Certificate
from bdam.model.instance import TIE, Instance
from bdam.model.result import Progress, RepairStep, Result
from bdam.model.score import Score
from bdam.objective.staircase import Stair
from bdam.scoring.network import Network
from bdam.scoring.referee import score_interdiction

MEMORY_SHARE = 0.75  # of the machine's memory, where no limit is given
BYTES_EACH = 175  # that any solve takes for each node and arc, as measured on a million nodes of roads
SMALL = 2**24  # bytes of such arrays that never lead to a refusal


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """`score` is the returned plan under the corridor rule. `objective` names the certificate that makes it optimal.

    `full_bound` is a proven bound on F, for a method that knows a better one than the bound on H.
    """

    score: Score
    objective: str
    full_bound: float = math.inf
    repair: tuple[RepairStep, ...] = ()
    scores: Mapping[str, Score] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)


class Run:
    """One solve. `options` holds its checked settings, and `kept` any engines that outlive it."""

    def __init__(
        self,
        network: Network,
        limits: Limits,
        options: Mapping[str, Any],
        started: float,
        watcher: Callable[[Progress], None] | None = None,
        kept: Mapping[str, Engine] | None = None,
    ) -> None:
        self.network, self.limits, self.options, self.started = network, limits, options, started
        self.engine: Engine | None = None
        self.cut_short: str | None = None  # the `stop` word of a limit that ended any stage early
        self.progress: list[Progress] = []
        self.stairs: list[Stair] = []  # what the search for F has proved
        self._kept = kept
        # Called with "H" or "F", its best value and its bound. It does not hold the run, whose arrays then go with it.
        self.report = partial(_report, self.progress, started, watcher)
        self.incumbent = Incumbent(network, partial(self.report, "H"))

    def maximise(self, limits: Limits) -> Engine:
        """Improve the incumbent with the engine that the user asked for."""
        self.engine, self.cut_short = choose.maximise(self.options["engine"], self.incumbent, limits, self._kept)
        self.incumbent.recall()
        return self.engine

    def result(self, method: str, outcome: Outcome) -> Result:
        certificates, settings, details = self._certificates(outcome), _storable(self.options), dict(outcome.details)
        if self.limits.interrupt.is_set():
            stop = "interrupted"
        else:
            stop = "optimal" if certificates[outcome.objective].certified else self.cut_short or "finished"
        if self.engine:
            details = {"solver": self.engine.build(), **details}
            if hasattr(self.engine, "threads") and settings["engine"] != "auto":
                settings["threads"] = self.engine.threads(self.limits)
        return Result(
            instance=self.network.instance,
            method=method,
            engine=self.engine.name if self.engine else None,
            stop=stop,
            seconds=clock.now() - self.started,
            score=outcome.score,
            certificates=certificates,
            scores=outcome.scores,
            repair=outcome.repair,
            progress=tuple(self.progress),
            settings=settings,
            details=details | ({"faults": self.incumbent.faults} if self.incumbent.faults else {}),
            versions=_versions(),
        )

    def _certificates(self, outcome: Outcome) -> dict[str, Certificate]:
        """H is over all plans and F over supplied ones. Supply never costs less than 0, so H's bound holds for F."""
        network, incumbent, score = self.network, self.incumbent, outcome.score
        incumbent.offer(network.interdiction(score.plan))
        longest = score if score.H >= incumbent.value * (1 - TIE) else score_interdiction(network, incumbent.best)
        supplied, _ = repair(network, score, self.limits)
        if supplied.F > outcome.full_bound and not math.isclose(supplied.F, outcome.full_bound, rel_tol=TIE):
            incumbent.faults.append(f"a plan with F = {supplied.F!r} beats the proven bound {outcome.full_bound!r}")
        full_bound = incumbent.bound if incumbent.faults else min(incumbent.bound, outcome.full_bound)
        return {
            "H": Certificate(longest.H, incumbent.bound, None if longest is score else longest.plan),
            "F": Certificate(supplied.F, max(full_bound, supplied.F), None if supplied is score else supplied.plan),
        }


def limits_for(instance: Instance, settings: Mapping[str, Any], started: float) -> Limits:
    """The limits in checked settings. Raises MemoryError if the network alone would pass a given memory limit."""
    given = settings["memory_limit"]
    memory = GB * given if given else MEMORY_SHARE * available_memory()
    limits = Limits(started + settings["time_limit"], settings["threads"], memory, settings["seed"])
    arrays = BYTES_EACH * (len(instance.nodes) + len(instance.edges) * (1 if instance.directed else 2))
    if given and (least := memory - limits.free_memory() + arrays) > OVERSHOOT * memory:
        words = f"this solve needs {least / GB:.2f} GB before it searches, and the memory limit is {given:g} GB"
        if arrays > SMALL:
            raise MemoryError(words)
        warnings.warn(words, stacklevel=3)
    return limits


def raise_faults(results: Iterable[Result], answer: Any) -> None:
    """If the referee contradicted an engine, raise a SolverError whose `result` is the answer, which still holds."""
    if faults := dict.fromkeys(fault for result in results for fault in result.details.get("faults", ())):
        error = SolverError("; ".join(faults) + ". The best plan is kept. Please report this, with the network")
        error.result = answer  # type: ignore[attr-defined]
        raise error


def _storable(options: Mapping[str, Any]) -> dict[str, Any]:
    """As a result file can hold them. A user's option may be any object, and is then written as text."""
    return json.loads(json.dumps(options, default=repr, skipkeys=True), parse_constant=lambda word: str(float(word)))


def _report(
    log: list[Progress],
    started: float,
    watcher: Callable[[Progress], None] | None,
    objective: str,
    value: float,
    bound: float,
) -> None:
    log.append(Progress(clock.now() - started, objective, value, bound))
    if watcher:
        watcher(log[-1])


@cache
def _versions() -> dict[str, str]:
    packages = ("bdam", "numpy", "scipy", "numba", "pulp", "highspy")
    return {"python": platform.python_version(), **{package: version(package) for package in packages}}
