"""Where the pieces of a search are worked on: this machine's threads, or a cluster."""

from collections.abc import Callable
from typing import Any, Protocol


class Cluster(Protocol):
    """All that bdam knows of other machines."""

    def cores(self) -> int:
        """How many calls it can work on at once, just now."""

    def bind(self, work: Callable[[Any, Any], Any], shared: Any) -> Callable[[Any], Any]:
        """A function of one item that returns `work(shared, item)` from some core. Many threads call it at once.

        `work` is a module's own function, and all the rest can be pickled. Arrays may arrive read-only. A call whose
        machine is lost is made again on another.
        """
