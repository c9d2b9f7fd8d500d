"""What the commands say on standard error, and the status that they end with."""

import argparse
import re
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from bdam.errors import InputError
from bdam.processes import Stopped, check_platform, stop_on_signals

FAILED, BAD_INPUT, BROKEN_OFF = 1, 2, 3
LOGIN = r"(?<=://)(?:[^/\s]*|[^/\s]*:(?:(?!://).)*)@(?![^/\s]*@)"
CUT_LOGIN = r"(?<=://)[^/\s:[]*:(?!\d+\b).*"  # in a message that was cut short before the @
QUERY = r"\?[^\s=]*=.*"
REDRAW, REPEAT = 0.5, 30.0  # seconds between two status lines: on a terminal, and in a log


class BrokenOff(RuntimeError):
    """The work cannot go on, through no fault of the input or of a run."""


class MaskingParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(without_password(message))


def without_password(text: str) -> str:
    """The text without the login and the query of any address in it.

    A password may hold any character, so a query takes the rest of its line with it. Where a query holds an @, nobody
    can tell which part is the secret, and only the scheme stays.
    """
    return re.sub(f"(?<=://).*{QUERY}@.*|{LOGIN}|{CUT_LOGIN}|{QUERY}", "", text)


def say(words: str, end: str = "\n") -> None:
    """A terminal that has closed, or a log on a full disk, must not end the sweep."""
    with suppress(OSError):
        print(("\r\x1b[K" if sys.stderr.isatty() else "") + words, end=end, file=sys.stderr, flush=True)


class Status:
    """A line that is drawn over itself on a terminal, and repeated now and then in a log."""

    def __init__(self) -> None:
        self._shown = time.monotonic()

    def show(self, line: str) -> None:
        terminal = sys.stderr.isatty()
        if time.monotonic() >= self._shown + (REDRAW if terminal else REPEAT):
            self._shown = time.monotonic()
            say(line[: shutil.get_terminal_size().columns - 1] if terminal else line, end="" if terminal else "\n")


def exit_status(command: Callable[[], int], afterword: str = "") -> int:
    """Run a command, with a message in place of a traceback for what is not a bug."""
    try:
        check_platform()
        with stop_on_signals():
            return command()
    except InputError as error:
        status, words = BAD_INPUT, f"error: {error}"
    except Stopped as stopped:
        status, words = stopped.status, f"\nStopped. {afterword}"
    except (OSError, BrokenOff) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        status, words = BROKEN_OFF, f"error: {cause}\n{afterword}"
    say(without_password(words.rstrip()))
    return status
