"""A recorded run in MLflow's terms: params to filter by, metrics, curves and tags."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from bdam.model.documents import Document
from runners.tracking.rows import row

PARAMS = (
    "run_id", "instance", "family", "part", "group", "arm", "method", "engine", "seed", "concurrency",
    "g1", "g2", "w", "edge_budget", "node_budget", "ward_limit", "time_limit", "threads", "memory_limit",
    "nodes", "edges",
)  # fmt: skip
METRICS = (
    "H", "D_U", "F", "H_anchor", "H_bound", "H_gap", "H_certified", "F_bound", "F_gap", "F_certified",
    "seconds", "wards", "unsupplied", "disconnected",
)  # fmt: skip
TAGS = ("status", "stop", "error", "repeats", "attempts", "host", "cpu", "commit", "source")
CURVE_POINTS = 200


def milliseconds(stamp: str) -> int:
    return round(1000 * datetime.fromisoformat(stamp).timestamp())


def params(document: Document) -> dict[str, str]:
    found = document["run"] | {"engine": row(document)["engine"]}
    return _texts({key: found.get(key) for key in PARAMS} | document["run"]["request"]["options"])


def tags(document: Document) -> dict[str, str]:
    found = document["run"] | row(document)
    return _texts({key: found.get(key) for key in TAGS} | {"solver": document.get("details", {}).get("solver")})


def metrics(document: Document) -> Iterator[tuple[str, float, int]]:
    """Each name, value and step, which counts the solve's milliseconds. MLflow cannot hold infinity."""
    for key, value in row(document).items():
        if (key in METRICS or "[" in key) and value is not None and math.isfinite(value):
            yield key.replace("[", "_").removesuffix("]"), float(value), 0
    for objective in ("H", "F"):
        moves = {
            round(1000 * one["seconds"]): one for one in document.get("progress", ()) if one["objective"] == objective
        }
        if not moves:
            continue
        last = round(1000 * document["seconds"])
        points = dict(list(moves.items())[:: 1 + len(moves) // CURVE_POINTS])
        for step, point in (points | {last: document["certificates"][objective]}).items():
            for name, key in (("best", "value"), ("bound", "bound")):
                if point[key] is not None:
                    yield f"curve/{objective}_{name}", point[key], step


def _texts(values: dict[str, Any]) -> dict[str, str]:
    """Whole numbers lose their ".0", so that a filter can be typed as the config was."""
    return {
        key: str(int(value) if isinstance(value, float) and value.is_integer() else value)
        for key, value in values.items()
        if value is not None
    }
