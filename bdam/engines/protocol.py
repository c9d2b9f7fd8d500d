"""What an engine must offer."""

from collections.abc import Generator
from typing import Protocol

from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.errors import InputError
from bdam.scoring.network import Interdiction


class Declined(InputError):
    """The engine cannot take this network. The message says why, and which engine can."""


class Engine(Protocol):
    """An engine is made for one solve, so it may keep what it learns between the two calls."""

    name: str

    def build(self) -> str:
        """The solver and its version, for the record."""

    def maximise(self, incumbent: Incumbent, limits: Limits) -> None:
        """Offer plans and prove bounds until the incumbent is certified, the limits expire or nothing is left to try.

        Raises Declined before it has spent much time, or MemoryError at the memory limit.
        """

    def alternatives(self, incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
        """Other plans within the budgets that attain the incumbent's H, each once, until the limits expire."""
