"""Figures, certificates and labelled rows in words."""

import math
import textwrap
from collections.abc import Iterable

from bdam.model.certificate import Certificate
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.wording.names import Names
from bdam.tables import GLUE, printable

WIDTH = 110
STOP_WORDS = {
    "optimal": "proved optimal",
    "finished": "finished",
    "time-limit": "stopped at the time limit",
    "memory-limit": "stopped at the memory limit",
    "interrupted": "interrupted",
}

Row = tuple[str, str]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure(value: float) -> str:
    """Six decimals, unless that would show a small value as nothing."""
    return f"{value:.6g}" if 0 < abs(value) < 1e-3 else f"{value:.6f}"


def gap_words(certificate: Certificate) -> str:
    if certificate.certified:
        return "0%"
    if certificate.gap is None:
        return "unknown"
    return f"{100 * certificate.gap:.3g}%" if certificate.gap < 1 else f"{certificate.gap:.0%}"


def certificate_words(certificate: Certificate) -> str:
    if certificate.value == math.inf:
        return "certified: no route is left"
    if certificate.certified:
        return f"{figure(certificate.value)}, certified"
    bound = "no finite bound" if certificate.bound == math.inf else f"bound {figure(certificate.bound)}"
    gap = "" if certificate.gap is None else f", gap {gap_words(certificate)}"
    return f"{figure(certificate.value)}, not certified: {bound}{gap}"


def instance_title(instance: Instance) -> str:
    return printable(f"{instance.name} ({instance.family})" if instance.family else instance.name)


def instance_words(instance: Instance) -> str:
    return f"{instance_title(instance)}: {counted(len(instance.nodes), 'node')}, {counted(len(instance.edges), 'edge')}"


def plan_words(instance: Instance, plan: Plan) -> str:
    """For a cell of a spreadsheet."""
    return "; ".join(Names(instance).plan(plan)) or "none"


def table(rows: Iterable[Row]) -> str:
    """Labelled rows, each wrapped under its own start."""
    rows = list(rows)
    width = max(len(label) for label, _ in [("Supply cost", ""), *rows]) + 2
    lines = textwrap.TextWrapper(max(WIDTH, width + 42), subsequent_indent=" " * (width + 2), break_on_hyphens=False)
    return "\n".join(lines.fill(f"  {label:<{width}}{printable(words)}") for label, words in rows).replace(GLUE, " ")
