"""What the referee says of one plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bdam.model.demands import Impact
from bdam.model.plan import Plan

PENALTY = 1e6  # the paper's M: what an unsupplied ward adds to D_U


class Route(NamedTuple):
    """Node ids in order, the positions of the edges between them, and the length travelled."""

    nodes: tuple[str, ...]
    edges: tuple[int, ...]
    length: float


@dataclass(frozen=True, kw_only=True)
class Score:
    """`plan` has every ward assigned. Where no route is left, H and F are infinite and `route` is None.

    `over_budget` says that the supply routes cost more than the supply budget. That adds no penalty to D_U.

    With demands, H is the length added to all trips, and `impact` takes the place of the route and the corridor.
    """

    plan: Plan
    H: float
    D_U: float
    F: float
    unsupplied: tuple[str, ...]
    over_budget: bool = False
    route: Route | None
    corridor: tuple[int, ...]
    supply_routes: Mapping[str, Route]
    rule: str = "corridor"
    seed: int | None = None
    impact: Impact | None = None

    @property
    def disconnected(self) -> bool:
        return self.H == math.inf

    @property
    def supplied(self) -> bool:
        """Whether every ward has its supply, within the supply budget. Only then does F count."""
        return not self.unsupplied and not self.over_budget

    @property
    def supply_cost(self) -> float:
        """The length of the supply routes, without the penalties that D_U holds."""
        return math.fsum(route.length for route in self.supply_routes.values())
