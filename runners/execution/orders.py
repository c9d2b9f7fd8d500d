"""What travels between the driver and a node. It holds no path, so the two need no shared disk."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Order:
    """`instance` and any `user_method` are pickled, so only the solver's process needs to import bdam.

    `settings` are the keywords of `bdam.solve`. A rehearsal gets ready for the run, and does not make it.
    """

    instance: bytes
    user_method: bytes | None
    settings: Mapping[str, Any]
    grace: float
    rehearsal: bool = False


@dataclass(frozen=True, kw_only=True)
class Answer:
    """A result's `document`, or the `error` that there is none. A `lost` run was ended from outside: try it again."""

    document: dict[str, Any] | None = None
    error: str | None = None
    lost: bool = False
    stamps: Mapping[str, Any] = field(default_factory=dict)
    log: str = ""
