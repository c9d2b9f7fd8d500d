"""A value that a plan attains, beside a proven upper bound."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bdam.errors import SolverError
from bdam.model.plan import Plan

TOLERANCE = 1e-6  # a bound within this relative distance of the value certifies it


def meets(value: float, bound: float) -> bool:
    """Whether the bound certifies the value. Nothing beats a disconnected network, whose value is infinite."""
    return value == math.inf or bound - value <= TOLERANCE * abs(value)


@dataclass(frozen=True)
class Certificate:
    """`bound` is infinite where none is known. `plan` is set where the result's own plan does not attain `value`."""

    value: float
    bound: float
    plan: Plan | None = None
    prices: Mapping[str, Any] | None = field(default=None, repr=False)  # saved, for `verify` to check

    def __post_init__(self) -> None:
        if not self.value <= self.bound:
            raise SolverError(f"a plan of value {self.value!r} beats the bound {self.bound!r}")

    @property
    def gap(self) -> float | None:
        """(bound − value) / |value|, or None where that is not finite."""
        if self.bound == math.inf or self.value == 0 != self.bound:
            return None
        gap = (self.bound - self.value) / abs(self.value) if self.value else 0.0
        return gap if gap < math.inf else None

    @property
    def certified(self) -> bool:
        return meets(self.value, self.bound)
