"""What a sweep shows while it works, on standard error."""

import shutil
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime

from bdam.model.documents import Document
from runners.rows import run_name
from runners.schedule import Sent

REDRAW, REPEAT = 0.5, 30.0  # seconds between two status lines: on a terminal, and in a log
MOST_LINES = 100  # a sweep of more runs gives a line only to the solo and the failed ones


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def say(words: str, end: str = "\n") -> None:
    """A terminal that has closed, or a log on a full disk, must not end the sweep."""
    with suppress(OSError):
        print(("\r\x1b[K" if sys.stderr.isatty() else "") + words, end=end, file=sys.stderr, flush=True)


class Progress:
    def __init__(self, total: int) -> None:
        self.total, self.finished, self.failed = total, 0, 0
        self._began = self._shown = time.monotonic()
        self._rehearsed = False

    def finish(self, document: Document) -> None:
        stamps = document["run"]
        self.finished += 1
        self.failed += stamps["status"] != "ok"
        if stamps["status"] != "ok" or stamps["concurrency"] == "solo" or self.total <= MOST_LINES:
            say(f"[{self.finished}/{self.total}] {run_name(stamps)}: {_outcome(document)}")

    def show(self, sent: Collection[Sent]) -> None:
        if not self._rehearsed and sent:
            self._rehearsed = True
            say("Getting the kernels ready. The first time on a machine, compiling them takes a minute or so.")
        terminal = sys.stderr.isatty()
        if time.monotonic() < self._shown + (REDRAW if terminal else REPEAT):
            return
        self._shown = time.monotonic()
        failed = f", {self.failed} failed" if self.failed else ""
        line = (
            f"{self.finished} of {self.total} done{failed}, after {duration(self._shown - self._began)}; {_now(sent)}"
        )
        say(line[: shutil.get_terminal_size().columns - 1], end="") if terminal else say(line)


def _now(sent: Collection[Sent]) -> str:
    if not (oldest := next(iter(sent), None)):
        return "waiting for nodes"
    age = duration((datetime.now(UTC) - datetime.fromisoformat(oldest.when)).total_seconds())
    name = oldest.job.request.method
    if oldest.order.rehearsal:
        return f"compiling for {name}, {age}"
    return f"{name} on {oldest.job.problem.instance.name}, {age}" + (" and others" if len(sent) > 1 else "")


def _outcome(document: Document) -> str:
    if document["run"]["status"] != "ok":
        return f"FAILED: {document['run']['error']}"
    name = "H" if document["method"] in ("anchor", "milp-da") else "F"
    certificate = document["certificates"][name]
    value = "disconnected" if certificate["value"] is None else f"{name} = {certificate['value']:.6f}"
    if certificate["certified"]:
        value += ", certified"
    elif document["engine"] and certificate["gap"] is not None:
        value += f", gap {certificate['gap']:.2%}"
    limit = f" ({document['stop']})" if document["stop"].endswith("-limit") else ""
    return f"{value}, {document['seconds']:.2f} s{limit}"
