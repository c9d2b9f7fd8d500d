"""The clock that time limits and a result's seconds are read from. It stands still while kernels compile."""

import time

_state: tuple[float, float, int] = (0.0, 0.0, 0)  # the seconds left out, the reading at the stop, and the stops held


def now() -> float:
    """Seconds from an arbitrary start, which differs between processes."""
    left_out, stopped_at, stops = _state
    return stopped_at if stops else time.monotonic() - left_out


def is_stopped() -> bool:
    return _state[2] > 0


def hold(stops: int) -> None:
    """Add a stop with 1, and lift one with −1. Numba's compiler lock lets one thread at a time call this."""
    global _state
    reading = now()
    _state = (time.monotonic() - reading, reading, _state[2] + stops)
