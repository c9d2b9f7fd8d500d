"""What an engine must offer, and what it may offer to the search for F."""

from collections.abc import Generator
from typing import NamedTuple, Protocol, runtime_checkable

from bdam.compiled import Floats, Ints
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.errors import InputError
from bdam.scoring.network import Interdiction, Network


class Declined(InputError):
    """The engine cannot take this network. The message says why, and which engine can."""


class Engine(Protocol):
    """An engine is made for one solve, so it may keep what it learns between the two calls."""

    name: str

    def build(self) -> str:
        """The solver and its version, for the record."""

    def warm(self) -> None:
        """Compile or load every kernel that a solve can need."""

    def maximise(self, incumbent: Incumbent, limits: Limits) -> None:
        """Offer plans and prove bounds until the incumbent is certified, the limits expire or nothing is left to try.

        Raises Declined before it has spent much time, or MemoryError at the memory limit.
        """

    def alternatives(self, incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
        """Other plans within the budgets that attain the incumbent's H, each once, until the limits expire."""


@runtime_checkable
class TakesTurns(Protocol):
    """An engine whose work comes in steps that a slice of time would cut in the middle."""

    def take_turn(self, incumbent: Incumbent, limits: Limits) -> bool:
        """Go on with one step of `maximise`. False if nothing was left to try."""

    def poised(self) -> bool:
        """Whether its last steps have prepared a search that should lower the bound in the time that it had."""


class Weighing(NamedTuple):
    """Every plan within the edge budget that reaches a threshold has wards that weigh `least` or more, however many.

    `shares` is each node's share of a ward in the relaxation. `plans` are light ones within both budgets.
    """

    least: float
    shares: Floats
    plans: list[Interdiction]


class WeightedSearch(Protocol):
    """Questions on one network, where each ward has a weight of its own. Weights are finite and at least 0."""

    per_ward: float  # about what one more ward adds to H

    def ask(self, threshold: float, weight: Floats, width: int = 0) -> Weighing:
        """What can be proved within the limits. With a `width`, a search of that many states also looks for plans."""

    def near(
        self, centre: Interdiction, radius: float, threshold: float, weight: Floats, width: int
    ) -> list[Interdiction]:
        """Light plans that reach the threshold, with distances within `radius` typical arcs of the centre's.

        They may have a few wards too many, and finding none proves nothing.
        """


@runtime_checkable
class WeighsWards(Protocol):
    def weighted(self, network: Network, limits: Limits) -> WeightedSearch:
        """Raises Declined where `maximise` would."""


@runtime_checkable
class PricesWards(Protocol):
    def priced(
        self, network: Network, arcs: Ints, ceiling: float, weight: Floats, limits: Limits
    ) -> Generator[Interdiction | float, None, None]:
        """Maximise min(H, ceiling) on these arcs, less the wards' summed weight. Gives each new plan and bound."""
