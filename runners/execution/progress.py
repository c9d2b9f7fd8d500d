"""What a sweep shows while it works, on standard error."""

import shutil
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from bdam.model.documents import Document
from bdam.model.summary import printable
from runners.tracking.rows import run_name

if TYPE_CHECKING:
    from runners.execution.schedule import Sent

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


class Status:
    """A line that is drawn over itself on a terminal, and repeated now and then in a log."""

    def __init__(self) -> None:
        self._shown = time.monotonic()

    def show(self, line: str) -> None:
        terminal = sys.stderr.isatty()
        if time.monotonic() >= self._shown + (REDRAW if terminal else REPEAT):
            self._shown = time.monotonic()
            say(line[: shutil.get_terminal_size().columns - 1] if terminal else line, end="" if terminal else "\n")


class Progress:
    def __init__(self, total: int) -> None:
        self._total, self._finished, self._failed = total, 0, 0
        self._began, self._status = time.monotonic(), Status()

    def finish(self, document: Document) -> None:
        stamps = document["run"]
        self._finished += 1
        self._failed += stamps["status"] != "ok"
        if stamps["status"] != "ok" or stamps["concurrency"] == "solo" or self._total <= MOST_LINES:
            say(f"[{self._finished}/{self._total}] {run_name(stamps)}: {outcome(document)}")

    def show(self, sent: Collection["Sent"]) -> None:
        failed = f", {self._failed} failed" if self._failed else ""
        spent = duration(time.monotonic() - self._began)
        self._status.show(f"{self._finished} of {self._total} done{failed}, after {spent}; {_now(sent)}")


def _now(sent: Collection["Sent"]) -> str:
    if not (oldest := next(iter(sent), None)):
        return "waiting for nodes"
    age = duration((datetime.now(UTC) - datetime.fromisoformat(oldest.when)).total_seconds())
    name = oldest.job.request.method
    if oldest.order.rehearsal:
        return f"getting the kernels of {name} ready, {age} (only the first time compiles)"
    return f"{name} on {printable(oldest.job.problem.instance.name)}, {age}" + (", and others" if len(sent) > 1 else "")


def outcome(document: Document) -> str:
    if document["run"]["error"]:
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
