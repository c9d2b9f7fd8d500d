"""The benchmark: make the solves that the folder lacks, then print the tables."""

import hashlib
import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bdam.engines.limits import available_cores
from bdam.errors import InputError
from bdam.files import write_atomically
from bdam.model.documents import Document, instance_document, write_document
from bdam.model.instance import Instance
from runners.benchmark import arguments
from runners.benchmark.table import BASELINES, Row, contradictions, labels, report
from runners.benchmark.trial import Failed, measure
from runners.execution import stamps


def run(words: Sequence[str]) -> int:
    """The exit status is 1 if a solve failed, or if one engine's plan beats another's bound."""
    options = arguments.parse(words)
    instances = list({_digest(instance_document(each)): each for each in arguments.instances(options)}.items())
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {options.output} as the folder: {error.strerror}") from None
    rows, names, requests = [], labels([instance for _, instance in instances]), _requests(options)
    for name, (digest, instance) in zip(names, instances, strict=True):
        for settings in requests:
            path = options.output / f"{_digest([digest, settings])}.json"
            rows.append(_row(name, instance, settings, path, options.fresh))
            print(f"[{len(rows)}/{len(names) * len(requests)}] {rows[-1].words()}", file=sys.stderr, flush=True)
    text = report(rows, stamps.machine()["source"])
    write_atomically(options.output / "table.md", text)
    print(text, end="")
    return int(any(row.error for row in rows) or bool(contradictions(rows)))


def _requests(options: Namespace) -> list[dict[str, Any]]:
    return [
        {
            "method": options.method,
            "engine": engine,
            "time_limit": (engine in BASELINES and options.baseline_limit) or options.time_limit,
            "memory_limit": options.memory_limit,
            "threads": threads,
        }
        for threads in options.threads or [available_cores()]
        for engine in options.engines
    ]


def _row(name: str, instance: Instance, settings: dict[str, Any], path: Path, fresh: bool) -> Row:
    """A solve is stored as its result file, with the measurements under "benchmark". A failure is not stored."""
    if not fresh and (stored := _stored(path)):
        return Row.of(name, settings, stored, reused=True)
    try:
        document, peak = measure(instance, settings)
    except Failed as failure:
        return Row(name, settings["engine"], settings["threads"], settings["time_limit"], error=str(failure))
    document["benchmark"] = {"peak_bytes": peak, "ended": stamps.now(), "cores": available_cores(), **stamps.machine()}
    write_document(path, document)
    return Row.of(name, settings, document)


def _stored(path: Path) -> Document | None:
    try:
        document = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return document if isinstance(document, dict) and "benchmark" in document else None


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
