"""What a run is stamped with, so that it can be judged and repeated."""

import hashlib
import json
import os
import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

from bdam.processes import ROOT

PACKAGES = ("bdam", "numpy", "scipy", "numba", "networkx", "pulp", "highspy", "ray", "mlflow", "hydra-core")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


@cache
def machine() -> dict[str, Any]:
    """The machine that this process is on, and the code that it runs."""
    return {
        "host": platform.node(),
        "cpu": _processor(),
        "platform": platform.platform(),
        "commit": _commit(),
        "source": _source_digest(),
        "versions": {"python": platform.python_version(), **{package: version(package) for package in PACKAGES}},
    }


def repeats(document: dict[str, Any], own_method: bool) -> str:
    """What a rerun must reproduce: the whole "plan", the certified "value", or "maybe" nothing."""
    if document["stop"] not in ("optimal", "finished"):
        return "maybe"
    if own_method:  # it does not say what stopped it, so one that used most of its time may have watched the clock
        return "plan" if document["seconds"] < document["settings"]["time_limit"] / 2 else "maybe"
    if "evaluations" in document["details"]:
        return "plan"
    return "value" if document["stop"] == "optimal" else "maybe"


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _commit() -> str | None:
    """From the checkout, from an install by git URL, or from the image's build. A wheel knows none."""
    if (ROOT / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            changed = _git("status", "--porcelain", "--untracked-files=no")
            return _git("rev-parse", "HEAD") + ("-dirty" if changed else "")
    origin = json.loads(distribution("bdam").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id") or os.environ.get("BDAM_COMMIT") or None


def _git(*words: str) -> str:
    command = ["git", "--no-optional-locks", *words]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()


def _source_digest() -> str:
    """It tells two installs apart where no commit is known."""
    files = sorted(file for package in ("bdam", "runners") for file in (ROOT / package).rglob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:16]
