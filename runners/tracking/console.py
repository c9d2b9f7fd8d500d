"""Ctrl-C and SIGTERM, and the exit status of the sweep's commands."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from bdam.errors import InputError

SIGNALS = (signal.SIGINT, signal.SIGTERM)
FAILED, BAD_INPUT, BROKEN_OFF = 1, 2, 3


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


class BrokenOff(RuntimeError):
    """The work cannot go on, through no fault of the input or of a run."""


@contextmanager
def deferred_stop() -> Iterator[Callable[[], bool]]:
    """Inside this block a signal is only noted, so that it cannot come between a run's end and its record."""
    caught: list[int] = []
    with _handled(caught.append):
        yield lambda: bool(caught)
    if caught:
        raise Stopped(caught[0])


def exit_status(command: Callable[[], int], afterword: str = "") -> int:
    """Run a command, with a message in place of a traceback for what is not a bug."""

    def stop(number: int) -> None:
        raise Stopped(number)

    try:
        with _handled(stop):
            return command()
    except InputError as error:
        status, words = BAD_INPUT, f"error: {error}"
    except KeyboardInterrupt as stopped:
        status, words = 128 + getattr(stopped, "number", signal.SIGINT), f"\nStopped. {afterword}"
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        status, words = BROKEN_OFF, f"error: {cause}\n{afterword}"
    except BrokenOff as error:
        status, words = BROKEN_OFF, f"error: {error}\n{afterword}"
    with suppress(OSError):
        print(words.rstrip(), file=sys.stderr, flush=True)
    return status


@contextmanager
def _handled(handler: Callable[[int], None]) -> Iterator[None]:
    before = [signal.signal(number, lambda caught, frame: handler(caught)) for number in SIGNALS]
    try:
        yield
    finally:
        for number, previous in zip(SIGNALS, before, strict=True):
            signal.signal(number, previous)
