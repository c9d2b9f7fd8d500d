"""A recorded run in MLflow's terms: params to filter by, metrics, curves and tags."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from bdam.model.documents import Document
from runners.tracking.rows import option_name, options, row

PARAMS = (
    "run_id", "instance", "family", "part", "group", "arm", "method", "engine", "seed", "concurrency",
    "g1", "g2", "w", "edge_budget", "node_budget", "ward_limit", "time_limit", "threads", "memory_limit",
    "nodes", "edges", "supply_budget", "supply_reach",
)  # fmt: skip
METRICS = (
    "H", "D_U", "F", "H_anchor", "H_bound", "H_gap", "H_certified", "F_bound", "F_gap", "F_certified",
    "seconds", "wards", "unsupplied", "over_budget", "disconnected", "F_own", "evaluations",
    "cluster_nodes", "cluster_cores", "core_seconds",
)  # fmt: skip
TAGS = ("status", "stop", "error", "repeats", "attempts", "host", "cpu", "commit", "source")
CURVE_POINTS = 200
GAP = "gap_to_best"  # a metric that other runs can move
SHOWN = {  # the columns that the UI opens on, with their widths in pixels
    "params.`instance`": 110, "params.`arm`": 120, "metrics.`H`": 70, "metrics.`F_own`": 70, f"metrics.`{GAP}`": 100,
    "metrics.`H_certified`": 95, "metrics.`F_certified`": 95,
}  # fmt: skip
NARROWED = {"attributes.`Run Name`": 110}  # the UI always shows it
VIEW = {"selectedColumns": [*SHOWN], "columnOrder": [*NARROWED, *SHOWN], "columnWidths": NARROWED | SHOWN}


class Reading(NamedTuple):
    """`at` counts the solve's milliseconds."""

    key: str
    value: float
    step: int = 0
    at: int = 0


def milliseconds(stamp: str) -> int:
    return round(1000 * datetime.fromisoformat(stamp).timestamp())


def params(document: Document) -> dict[str, str]:
    found = document["run"] | {"engine": row(document)["engine"]}
    used = {option_name(key, PARAMS): value for key, value in options(document["run"]).items()}
    return _texts({key: found.get(key) for key in PARAMS} | used)


def tags(document: Document) -> dict[str, str]:
    found = document["run"] | row(document)
    return _texts({key: found.get(key) for key in TAGS} | {"solver": document.get("details", {}).get("solver")})


def metrics(document: Document) -> Iterator[Reading]:
    """MLflow cannot hold infinity."""
    found = row(document)
    points = [Reading(key, found[key]) for key in METRICS]
    if document["run"]["status"] == "ok":
        points += _curves(document, found)
    return (point._replace(value=float(point.value)) for point in points if finite(point.value))


def finite(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _curves(document: Document, found: Document) -> Iterator[Reading]:
    """A step is a millisecond of the solve, or an evaluation. A search's F follows its own rule to the end."""
    last, steps = round(1000 * document["seconds"]), document["details"].get("improvements")
    for objective in ("H", "F"):
        moves = {round(1000 * one["seconds"]): one for one in document["progress"] if one["objective"] == objective}
        if moves:
            own = {"value": found["F_own"]} if objective == "F" and steps else {}
            for step, point in (_thinned(moves) | {last: document["certificates"][objective] | own}).items():
                yield Reading(f"curve/{objective}_best", point["value"], step, step)
                yield Reading(f"curve/{objective}_bound", point["bound"], step, step)
    if steps:
        points = _thinned({count: (F, round(1000 * seconds)) for count, seconds, F in steps})
        for count, (F, at) in (points | {found["evaluations"]: (steps[-1][2], last)}).items():
            yield Reading("curve/F_by_evaluation", F, count, at)


def _thinned(points: dict[int, Any]) -> dict[int, Any]:
    return dict(list(points.items())[:: 1 + len(points) // CURVE_POINTS])


def _texts(values: dict[str, Any]) -> dict[str, str]:
    """Whole numbers lose their ".0", so that a filter can be typed as the config was."""
    return {
        key: str(int(value) if isinstance(value, float) and value.is_integer() else value)
        for key, value in values.items()
        if value is not None
    }
