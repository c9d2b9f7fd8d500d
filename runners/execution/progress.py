"""What a sweep shows while it works, on standard error."""

import time
from collections.abc import Collection
from datetime import UTC, datetime

from bdam.model.documents import Document
from bdam.model.summary import printable
from runners.execution.schedule import Sent
from runners.tracking.console import Status, say
from runners.tracking.rows import run_name

MOST_LINES = 100  # a sweep of more runs gives a line only to the solo and the failed ones


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


class Tally:
    def __init__(self, total: int) -> None:
        self._total, self._finished, self._failed = total, 0, 0
        self._began, self._status = time.monotonic(), Status()

    def finish(self, document: Document) -> None:
        stamps = document["run"]
        self._finished += 1
        self._failed += stamps["status"] != "ok"
        if stamps["status"] != "ok" or stamps["concurrency"] != "shared" or self._total <= MOST_LINES:
            say(f"[{self._finished}/{self._total}] {run_name(stamps)}: {outcome(document)}")

    def show(self, sent: Collection[Sent]) -> None:
        failed = f", {self._failed} failed" if self._failed else ""
        spent = duration(time.monotonic() - self._began)
        self._status.show(f"{self._finished} of {self._total} done{failed}, after {spent}; {_now(sent)}")


def _now(sent: Collection[Sent]) -> str:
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
