"""What one solve found. `Result` adds the methods that print and save it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bdam.model.certificate import Certificate
from bdam.model.demands import Impact
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.score import Score

STOPS = ("optimal", "finished", "time-limit", "memory-limit", "interrupted")


class RepairStep(NamedTuple):
    """A row of the repair trace: the plan after releasing the ward `dropped`, which is None in the first row."""

    dropped: str | None
    wards: int
    H: float
    D_U: float
    F: float
    unsupplied: tuple[str, ...]


class Progress(NamedTuple):
    """The best value and bound of an objective, "H" or "F", at some moment of a solve."""

    seconds: float
    objective: str
    value: float
    bound: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution:
    """`score` is the returned plan under the corridor rule, and `scores` holds it under any other rule.

    `settings` is what was asked for, and `details` what the method and engine have to say about the run.
    """

    instance: Instance
    method: str
    engine: str | None
    stop: str
    seconds: float
    score: Score
    certificates: Mapping[str, Certificate]
    scores: Mapping[str, Score] = field(default_factory=dict)
    repair: tuple[RepairStep, ...] = ()
    progress: tuple[Progress, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Result of {self.method} on {self.instance.name!r}: H={self.H:.6f}, F={self.F:.6f}, {self.stop}>"

    @property
    def plan(self) -> Plan:
        return self.score.plan

    @property
    def H(self) -> float:
        return self.score.H

    @property
    def D_U(self) -> float:
        return self.score.D_U

    @property
    def F(self) -> float:
        return self.score.F

    @property
    def impact(self) -> Impact | None:
        """What the plan does to the demands, if there are any."""
        return self.score.impact

    @property
    def baseline(self) -> float | None:
        return self.impact.baseline if self.impact else None

    @property
    def disconnected(self) -> bool:
        return self.score.disconnected

    @property
    def unsupplied(self) -> tuple[str, ...]:
        return self.score.unsupplied

    @property
    def supplied(self) -> bool:
        return self.score.supplied
