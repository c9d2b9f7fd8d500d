"""What an engine must offer, and what it may offer to the search for F."""

from collections.abc import Callable, Generator
from typing import NamedTuple, Protocol, runtime_checkable

from bdam.compiled import Floats, Ints
from bdam.engines.evidence import Evidence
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


class TooMany(Exception):
    """There are more plans than can be dealt with in the time."""


class Wanted(Protocol):
    """The plans within the budgets whose H is at least `threshold`, and whose wards weigh `limit` at most.

    `weight` is by node. It is never negative, and infinite where no ward may stand. The limit is finite, and may fall
    whenever plans are offered or taken. The threshold may then rise.
    """

    weight: Floats
    keeps_evidence: bool

    @property
    def threshold(self) -> float: ...

    @property
    def limit(self) -> float: ...

    def offer(self, plans: list[Interdiction]) -> None:
        """Any plans that may be good, within the budgets or not. Nothing rests on them."""

    def take(self, plans: Ints, limit: float) -> None:
        """Each row lists a plan's items, and then −1s: node v as v, and item e as the number of nodes plus e.

        It deals with every plan that holds one of these and weighs `limit` at most, or raises TooMany or Expired.
        """


class Cover(NamedTuple):
    """Each plan of the threshold whose wards weigh `limit` at most holds a plan that was taken.

    This limit may lie below the wanted one, or above it. There is no evidence where the checker needs none.
    """

    limit: float
    evidence: Callable[[], Evidence | None]


class Lister(Protocol):
    """An engine's part in the search for F, on one network. Its methods may raise Expired or MemoryError."""

    def step(self, weight: Floats) -> float:
        """By how much a limit may be raised before its cover takes several times as long."""

    def cover(self, wanted: Wanted, seconds: float, limits: Limits) -> Cover:
        """Cover the wanted plans or, if that would take far longer than `seconds`, the lighter ones."""


@runtime_checkable
class SearchesNear(Protocol):
    """A lister that can also take a large step from a plan."""

    per_ward: float  # about what one more ward adds to H

    def near(
        self, centre: Interdiction, radius: float, threshold: float, weight: Floats, width: int, limits: Limits
    ) -> list[Interdiction]:
        """Light plans that reach the threshold, with distances within `radius` typical arcs of the centre's.

        They may have a few wards too many, and finding none proves nothing. The weights are finite.
        """


@runtime_checkable
class ListsPlans(Protocol):
    def lister(self, network: Network, bound: float, limits: Limits) -> Lister:
        """`bound` is at least the largest H. Raises Declined for a network that it cannot take."""
