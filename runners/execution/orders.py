"""What travels between the driver and a node. The two need no shared disk, except for checkpoints."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

REAL_HOME = "BDAM_HOME"  # Ray's head runs with a HOME of its own. Whatever starts it puts the user's here.


def real_home() -> dict[str, str]:
    """What a solver's environment needs on this node, to find the user's kernels and files."""
    return {"HOME": os.environ[REAL_HOME]} if REAL_HOME in os.environ else {}


@dataclass(frozen=True)
class Order:
    """`instance` and any `user_method` are pickled, so only the solver's process needs to import bdam.

    `settings` are the keywords of `bdam.solve`. A rehearsal gets ready for the run, and does not make it. A node
    that can see the folder above `checkpoint` keeps one there. With `proof`, the answer has that file if there is one.
    A run that is `spread` over all nodes gets the `cluster`'s address.
    """

    instance: bytes
    user_method: bytes | None
    settings: Mapping[str, Any]
    grace: float
    rehearsal: bool = False
    checkpoint: str | None = None
    proof: bool = False
    spread: bool = False
    cluster: str | None = None


@dataclass(frozen=True, kw_only=True)
class Answer:
    """A result's `document`, or the `error` that there is none. A `lost` run was ended from outside: try it again."""

    document: dict[str, Any] | None = None
    error: str | None = None
    lost: bool = False
    stamps: Mapping[str, Any] = field(default_factory=dict)
    log: str = ""
    proof: bytes | None = None
