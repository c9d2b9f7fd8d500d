"""Digests in a result file. They show edits that scoring cannot, such as a raised budget or a lowered bound.

They are not signatures: whoever edits a file can compute them again.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

COVERED = {
    "instance": ("instance",),
    "plan": ("plan", "H", "D_U", "F", "disconnected", "unsupplied", "route", "corridor", "supply_routes", "scores"),
    "certificates": ("certificates", "stop"),
    "repair": ("repair",),
}


def digests(document: Mapping[str, Any]) -> dict[str, str]:
    """The SHA-256 of each part of a result document."""
    return {part: _digest([document.get(key) for key in keys]) for part, keys in COVERED.items()}


def sealed(document: Mapping[str, Any]) -> dict[str, Any]:
    return {**document, "digests": digests(document)}


def _digest(value: Any) -> str:
    """Layout, the order of keys, and 1 against 1.0 make no difference, so other JSON tools may rewrite the file."""
    plain = json.loads(json.dumps(value), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
