"""The best value, bound and gap on standard error while a solve runs."""

import logging
import math
import shutil
import sys
import threading
from typing import Self

from bdam import clock
from bdam.cli.streams import tell
from bdam.model.certificate import Certificate
from bdam.model.result import Progress
from bdam.model.summary import figure, gap_words

TICK = 0.2  # seconds between two looks at the figures
LOG_PAUSE = 1.0  # in a log, the least time between two lines
LOG_SILENCE = 15.0  # and the most


class ProgressLine:
    """A terminal gets one line that is redrawn, and a log a line for each change. Call it with each `Progress`.

    A thread does the printing, so the clock runs while a solver is silent.
    """

    def __init__(self, started: float, *, quiet: bool) -> None:
        self._started, self._quiet = started, quiet
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._latest: dict[str, Progress] = {}
        self._search: list[str] = []  # how far a long one has come
        self._shown, self._shown_at = "", -math.inf
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._keep_showing, daemon=True)

    def __call__(self, progress: Progress) -> None:
        self._latest = {**self._latest, progress.objective: progress}

    def __enter__(self) -> Self:
        logging.getLogger("bdam").addFilter(self._say)
        logging.getLogger("bdam").setLevel(logging.INFO)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        logging.getLogger("bdam").removeFilter(self._say)
        logging.getLogger("bdam").setLevel(logging.NOTSET)

    def _say(self, record: logging.LogRecord) -> bool:
        """Print a message of the library's, such as that it is compiling, on a line of its own."""
        if hasattr(record, "done"):
            self._search = [record.getMessage()] if record.done < 1 else []
        elif not self._quiet:
            tell(("\r\x1b[K" if self._terminal else "") + record.getMessage())
        return False

    def _keep_showing(self) -> None:
        if self._quiet:
            return
        while not self._done.wait(TICK):
            self._show(LOG_PAUSE)
        if self._terminal:
            tell("\r\x1b[K", end="")
        else:
            self._show(0)

    def _show(self, pause: float) -> None:
        now, words = clock.now(), " | ".join([*map(_words, self._latest.values()), *self._search])
        line = f"{now - self._started:6.1f} s  {'compiling' if clock.is_stopped() else words or 'starting'}"
        if self._terminal:
            tell(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K", end="")
        elif words and now - self._shown_at >= (LOG_SILENCE if words == self._shown else pause):
            tell(line)
            self._shown, self._shown_at = words, now


def _words(progress: Progress) -> str:
    if progress.value == math.inf:
        return f"{progress.objective} no route left"
    if progress.value == -math.inf:
        return f"{progress.objective} no plan yet"
    certificate = Certificate(progress.value, max(progress.value, progress.bound))
    bound = "none" if certificate.bound == math.inf else figure(certificate.bound)
    return f"{progress.objective} {figure(certificate.value)} bound {bound} gap {gap_words(certificate)}"
