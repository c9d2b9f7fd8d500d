"""The best plan and the best bound on H so far: the only way in which an engine reports anything."""

from collections.abc import Callable
from typing import Any

from bdam.errors import SolverError
from bdam.model.certificate import meets
from bdam.model.instance import TIE
from bdam.scoring.network import Interdiction, Network

MARGIN = 5e-7  # "no plan reaches value·(1 + MARGIN)" is a bound that certifies the value


class Incumbent:
    """Invariant: `best` is within the budgets, `value` is its H by the referee, and value ≤ H* ≤ `bound`.

    If it `wants_prices`, an engine that has any leaves in `prices` those that prove the lowest bound by themselves.
    """

    wants_prices = False
    prices: dict[str, Any] | None = None

    def __init__(self, network: Network, on_change: Callable[[float, float], None] = lambda value, bound: None) -> None:
        self.network = network
        self.best = Interdiction()
        self.value = network.shortest_length(self.best)
        self.bound = network.shortest_length(network.everything())
        self._on_change = on_change
        self._changed()

    @property
    def certified(self) -> bool:
        return meets(self.value, self.bound)

    def offer(self, interdiction: Interdiction) -> float:
        """Score a plan, keep it if it is better, and return its H. An engine must not offer one over a budget."""
        if not self.network.allows(interdiction):
            raise SolverError(f"an engine offered a plan that breaks the budgets: {interdiction}")
        value = self.network.shortest_length(interdiction)
        if value > self.value:
            self.best, self.value = interdiction, value
            self._changed()
        return value

    def prove(self, bound: float) -> None:
        """Record that no plan has an H above `bound`. The engine has already padded it for its own rounding."""
        if bound < self.bound:
            self.bound = float(bound)
            self._changed()

    def _changed(self) -> None:
        if self.value > self.bound * (1 + TIE):
            raise SolverError(f"a plan with H = {self.value!r} beats the proven bound {self.bound!r}")
        self.bound = max(self.bound, self.value)
        self._on_change(self.value, self.bound)
