"""What a method is given, and what it hands back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from bdam import clock
from bdam.engines import choose
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.protocol import Engine
from bdam.model.result import Progress, RepairStep
from bdam.model.score import Score
from bdam.scoring.network import Network


class Run:
    """One solve. `options` holds the settings that belong to single methods, such as MILP-DA's `alternatives`."""

    def __init__(
        self,
        network: Network,
        engine: str,
        limits: Limits,
        options: Mapping[str, Any],
        started: float,
        watcher: Callable[[Progress], None] | None = None,
    ) -> None:
        self.network, self.limits, self.options, self.started = network, limits, options, started
        self.engine: Engine | None = None
        self.cut_short: str | None = None  # the `stop` word of a limit that ended any stage early
        self.progress: list[Progress] = []
        self._engine_name, self._watcher = engine, watcher
        self.incumbent = Incumbent(network, partial(self.report, "H"))

    def report(self, objective: str, value: float, bound: float) -> None:
        """Note the best value and bound of "H" or "F"."""
        self.progress.append(Progress(clock.now() - self.started, objective, value, bound))
        if self._watcher:
            self._watcher(self.progress[-1])

    def maximise(self, limits: Limits) -> Engine:
        """Improve the incumbent with the engine that the user asked for."""
        self.engine, self.cut_short = choose.maximise(self._engine_name, self.incumbent, limits)
        return self.engine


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
