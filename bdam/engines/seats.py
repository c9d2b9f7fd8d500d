"""How engines in different threads share one incumbent."""

import copy
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from bdam.engines.evidence import Evidence
from bdam.engines.incumbent import Incumbent
from bdam.scoring.network import Interdiction


class Seat:
    """What one engine takes for the incumbent. All the seats of an incumbent have one `lock`.

    Plans and bounds go straight to the incumbent, and each bound is put down to the `prover` whichever thread gives
    it. The engine reads a copy, which is renewed whenever it offers, proves or asks whether the value is certified. So
    it never sees a plan with another's value.
    """

    def __init__(
        self, incumbent: Incumbent, prover: str, lock: threading.RLock, note_gap: Callable[[float], None]
    ) -> None:
        self._incumbent, self.prover, self._lock, self._note_gap = incumbent, prover, lock, note_gap
        self.steps = incumbent.steps
        self.checkpoint = copy.copy(incumbent.checkpoint)  # the same files, but one engine's save puts off no other's
        self.closed, self.raised_value = 0.0, False  # by this engine: the part of the gap that its bounds have closed
        self._renew()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._seen, name)

    @property
    def certified(self) -> bool:
        return self._renew().certified

    def offer(self, interdiction: Interdiction) -> float:
        with self._acting() as incumbent:
            return incumbent.offer(interdiction)

    def prove(self, bound: float, evidence: Callable[[], Evidence | None] | None = None) -> None:
        with self._acting() as incumbent:
            incumbent.prove(bound, evidence)

    def _renew(self) -> Incumbent:
        with self._lock:
            self._seen = copy.copy(self._incumbent)
            return self._seen

    @contextmanager
    def _acting(self) -> Iterator[Incumbent]:
        with self._lock:
            incumbent = self._incumbent
            value, bound, incumbent.prover = incumbent.value, incumbent.bound, self.prover
            try:
                yield incumbent
            finally:
                incumbent.prover = None
                self.raised_value |= incumbent.value > value
                if incumbent.bound < bound:
                    self.closed = 1 - (1 - self.closed) * (incumbent.bound - value) / (bound - value)
                self._note_gap(incumbent.bound - incumbent.value)
                self._renew()
