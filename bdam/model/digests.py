"""Digests in a result file. They show edits that scoring cannot, such as a raised budget or a lowered bound.

They are not signatures: whoever edits a file can compute them again.
"""

import hashlib
import json
import operator
from collections.abc import Mapping
from typing import Any

COVERED = {
    "instance": ("instance",),
    "plan": ("plan", "H", "D_U", "F", "disconnected", "unsupplied", "route", "corridor", "supply_routes", "scores"),
    "certificates": ("certificates", "stop"),
    "repair": ("repair",),
}
IMPACT = ("baseline", "totals", "origins", "loads")  # only a result with demands has these


def digests(document: Mapping[str, Any]) -> dict[str, str]:
    """The SHA-256 of each part of a result document."""
    parts = COVERED | ({"impact": IMPACT} if any(key in document for key in IMPACT) else {})
    if "over_budget" in document:
        parts["plan"] += ("over_budget",)
    return {part: _digest([document.get(key) for key in keys]) for part, keys in parts.items()}


def sealed(document: Mapping[str, Any]) -> dict[str, Any]:
    return {**document, "digests": digests(document)}


def instance_digest(head: Mapping[str, Any], rows: Mapping[str, Any]) -> str:
    """That of `head | rows`, where the rows hold no int, and any function among them stands for what it returns."""
    return _hashed([json.loads(json.dumps(head), parse_int=float) | rows])


def _digest(value: Any) -> str:
    """Layout, the order of keys, and 1 against 1.0 make no difference, so other JSON tools may rewrite the file."""
    return _hashed(json.loads(json.dumps(value), parse_int=float))


def _hashed(plain: Any) -> str:
    text = json.dumps(plain, sort_keys=True, separators=(",", ":"), default=operator.call)
    return hashlib.sha256(text.encode()).hexdigest()
