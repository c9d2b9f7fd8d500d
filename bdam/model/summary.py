"""Scores and results in words."""

import math
import textwrap

from bdam.model.certificate import Certificate
from bdam.model.instance import Instance
from bdam.model.result import Result
from bdam.model.score import Score

STOP_WORDS = {
    "optimal": "proved optimal",
    "finished": "finished",
    "time-limit": "stopped at the time limit",
    "memory-limit": "stopped at the memory limit",
    "interrupted": "interrupted",
}


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def figure(value: float) -> str:
    """Six decimals, unless that would show a small value as nothing."""
    return f"{value:.6g}" if 0 < abs(value) < 1e-3 else f"{value:.6f}"


def certificate_words(certificate: Certificate) -> str:
    if certificate.value == math.inf:
        return "certified: no route is left"
    if certificate.certified:
        return f"{figure(certificate.value)}, certified"
    bound = "no finite bound" if certificate.bound == math.inf else f"bound {figure(certificate.bound)}"
    gap = "" if certificate.gap is None else f", gap {100 * certificate.gap:.3g}%"
    return f"{figure(certificate.value)}, not certified: {bound}{gap}"


def score_summary(instance: Instance, score: Score) -> str:
    """The plan and its figures. The penalty for an unsupplied ward is never shown as a cost."""
    wards = [_node(instance, ward) + (f" from {hub}" if hub else "") for ward, hub in score.plan.wards.items()]
    rows = [("H", "no route is left: the network is disconnected" if score.disconnected else figure(score.H))]
    if score.unsupplied:
        rows.append(("Supply", f"{counted(len(score.unsupplied), 'ward')} unsupplied: {', '.join(score.unsupplied)}"))
    else:
        if instance.supply:
            rows.append(("Supply cost", figure(score.supply_cost)))
        if score.supply_cost < score.D_U - 1:
            rows.append(("Supply", "crosses the attacker's path, at a penalty"))
        elif not score.disconnected:
            rows.append(("F", figure(score.F)))
    rows.append(("Wards", "; ".join(wards) or "none"))
    rows.append(("Destroyed", "; ".join(_edge(instance, edge) for edge in score.plan.destroyed) or "none"))
    return _table(rows)


def result_summary(result: Result) -> str:
    instance = result.instance
    family = f" ({instance.family})" if instance.family else ""
    engine = f" on {result.engine}" if result.engine else ""
    rows = []
    if len(result.repair) > 1:
        dropped = ", ".join(str(step.dropped) for step in result.repair[1:])
        rows.append(("Repair", f"released {dropped} so that every ward is supplied"))
    rows.append(("Largest H", certificate_words(result.certificates["H"])))
    rows.append(("Largest F", certificate_words(result.certificates["F"])))
    heading = (
        f"{instance.name}{family}: {counted(len(instance.nodes), 'node')}, {counted(len(instance.edges), 'edge')}\n"
        f"{result.method}{engine}: {STOP_WORDS[result.stop]} after {result.seconds:.1f} s"
    )
    return "\n".join((_printable(heading), score_summary(instance, result.score), _table(rows)))


def _node(instance: Instance, node: str) -> str:
    name = instance.nodes[instance.index[node]].name
    return f"{name} ({node})" if name and name != node else node


def _edge(instance: Instance, position: int) -> str:
    edge = instance.edges[position]
    ends = f"{_node(instance, edge.u)} {'->' if instance.directed else '--'} {_node(instance, edge.v)}"
    return f"{edge.name} ({ends})" if edge.name else ends


def _table(rows: list[tuple[str, str]]) -> str:
    return "\n".join(
        textwrap.fill(_printable(words), 110, initial_indent=f"  {label:<13}", subsequent_indent=" " * 15)
        for label, words in rows
    )


def _printable(words: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in words)
