"""The clock that time limits and a result's seconds are read from. It stands still while kernels compile."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_state: tuple[float, float, int] = (0.0, 0.0, 0)  # the seconds left out, the reading at the stop, and the stops held
_lock = threading.Lock()


def now() -> float:
    """Seconds from an arbitrary start, which differs between processes."""
    left_out, stopped_at, stops = _state
    return stopped_at if stops else time.monotonic() - left_out


def is_stopped() -> bool:
    return _state[2] > 0


def hold(stops: int) -> None:
    """Add a stop with 1, and lift one with −1."""
    global _state
    with _lock:
        reading = now()
        _state = (time.monotonic() - reading, reading, _state[2] + stops)


@contextmanager
def held() -> Iterator[None]:
    hold(1)
    try:
        yield
    finally:
        hold(-1)
