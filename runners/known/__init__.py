"""The best values known for the two grid families. Reports measure runs against them, and no solver can read them.

Nothing in `bdam` imports `runners`. Each line of optima.jsonl is one instance: see docs/study.md.
"""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from bdam.errors import InputError
from bdam.model.certificate import meets
from bdam.model.documents import Document

DATA = Path(__file__).with_name("optima.jsonl")
OBJECTIVES = ("H", "corridor", "single-path")  # H, and F under each rule
LABELS = ("format", "name", "family", "crs", "x", "y", "feature")  # these change no score


class Best(NamedTuple):
    value: float = -math.inf
    bound: float = math.inf

    @property
    def certified(self) -> bool:
        return self.value > -math.inf and meets(self.value, self.bound)


def content_id(instance: Document) -> str:
    """A digest of an instance's document that a new name, family or set of coordinates leaves as it is."""

    def stated(fields: Mapping[str, Any]) -> Document:
        return {key: value for key, value in fields.items() if key not in LABELS}

    content = stated(instance) | {key: [*map(stated, instance[key])] for key in ("nodes", "edges")}
    content["protected"] = sorted(instance.get("protected", ()))
    plain = json.loads(json.dumps(content), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def read(path: Path) -> dict[str, Document]:
    try:
        entries = list(map(json.loads, path.read_bytes().splitlines()))
        return {entry["id"]: entry | {name: entry[name] for name in OBJECTIVES} for entry in entries}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a file of known optima") from None


@cache
def shipped() -> dict[str, Document]:
    """The entries, by content id."""
    return read(DATA)


def objective(rule: str) -> str:
    """A plan that pays no price for a crossing has the same F under both single-path rules."""
    return rule.removesuffix("-priced")


def best_known(rows: Iterable[Mapping[str, Any]]) -> dict[tuple[str, str], Best]:
    """By content id and objective, the best of what is shipped and of these rows of finished runs.

    A bound on H holds for every F. A plan that the corridor supplies does at least as well under a single path.
    """
    found = {
        (key, name): Best(entry[name]["value"], entry[name]["bound"])
        for key, entry in shipped().items()
        for name in OBJECTIVES
    }
    for row in rows:
        offers = [
            ("H", row["H_anchor"], row["H_bound"]),
            ("corridor", row["F_supplied"], row["F_bound"]),
            ("single-path", row["F_supplied"], row["H_bound"]),
            *([] if _absent(row["F_own"]) else [(objective(row["rule"]), row["F_own"], math.inf)]),
        ]
        for name, value, bound in offers:
            old = found.get((row["content_id"], name), Best())
            found[row["content_id"], name] = Best(max(old.value, value), min(old.bound, bound))
    return found


def add_gaps(rows: Sequence[dict[str, Any]]) -> None:
    """Set each row's `gap_to_best`: how far its `F_own` lies below the best F known under its rule, as a fraction."""
    best = best_known(row for row in rows if row["status"] == "ok")
    for row in rows:
        row["gap_to_best"] = None
        if row["status"] == "ok" and not _absent(row["F_own"]):
            target = best[row["content_id"], objective(row["rule"])].value
            if row["F_own"] == target:
                row["gap_to_best"] = 0.0
            elif 0 < abs(target) < math.inf:
                row["gap_to_best"] = (target - row["F_own"]) / abs(target)


def _absent(value: float | None) -> bool:
    return value is None or math.isnan(value)
