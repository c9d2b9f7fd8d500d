"""Scores and results in words."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from bdam.model.certificate import Certificate
from bdam.model.cuts import cut_off_end
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.score import PENALTY, Score
from bdam.model.solution import Solution
from bdam.tables import GLUE, aligned, printable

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


def node_words(instance: Instance, node: str) -> str:
    name = instance.nodes[instance.index[node]].name
    return f"{name} ({node})" if name and name != node else node


def group_words(instance: Instance, positions: Sequence[int], *, short: bool = False) -> str:
    """An edge, a two-way street or a larger group. `short` leaves out the nodes' names where the edge has one."""
    edges = [instance.edges[position] for position in positions]
    edge, arrow = edges[0], "->" if instance.directed else "--"
    if len(edges) == 2 and instance.directed and (edges[1].u, edges[1].v) == (edge.v, edge.u):
        arrow = "<->"
    elif len(edges) > 1:
        return f"{edge.group} ({counted(len(edges), 'edge')})"
    if short and edge.name:
        return f"{edge.name} ({edge.u} {arrow} {edge.v})"
    ends = f"{node_words(instance, edge.u)} {arrow} {node_words(instance, edge.v)}"
    return f"{edge.name}: {ends}" if edge.name else ends


def plan_words(instance: Instance, plan: Plan) -> str:
    """For a cell of a table. Each item stays on one line."""
    parts = [group_words(instance, group, short=True) for group in instance.grouped(plan.destroyed)]
    parts += [f"ward {node_words(instance, ward)}" for ward in plan.wards]
    return "; ".join(part.replace(" ", GLUE) for part in parts) or "none"


def length_words(length: float) -> str:
    return "no route" if length == math.inf else figure(length)


def ends_row(instance: Instance) -> Row:
    source, target = (
        " or ".join(node_words(instance, end) for end in ends) for ends in (instance.sources, instance.targets)
    )
    return "Route", f"from {source} to {target}"


def cut_rows(instance: Instance, plan: Plan, length: float) -> list[Row]:
    """A note where the plan, whose H is `length`, only cuts off an end: that says little about the network."""
    if not (cut := cut_off_end(instance, plan, disconnected=length == math.inf)):
        return []
    what = f"the {cut.role}{'s' if cut.ends > 1 else ''}" + (
        f" and {counted(cut.others, 'node')} nearby" if cut.others else ""
    )
    done = "cuts off" if length == math.inf else "slows every road that serves"
    options = "--protect-connectors, " if any(not node.through for node in instance.nodes) else ""
    options += f"--protect-near LENGTH, --protect-edges COLUMN=VALUE or another --{cut.role}"
    return [("Note", f"this plan only {done} {what}. To prevent that, use {options}.")]


def result_summary(result: Solution) -> str:
    engine = f" on {result.engine}" if result.engine else ""
    rows = _score_rows(result.instance, result.score)
    if len(result.repair) > 1:
        dropped = ", ".join(str(step.dropped) for step in result.repair[1:])
        rows.append(("Repair", f"released {dropped} so that every ward is supplied"))
    rows.append(("Largest H", certificate_words(result.certificates["H"])))
    if result.instance.supply:  # without supply nodes F is H
        rows.append(("Largest F", certificate_words(result.certificates["F"])))
    run = printable(f"{result.method}{engine}: {STOP_WORDS[result.stop]} after {result.seconds:.1f} s")
    return "\n".join((instance_words(result.instance), run, table(rows)))


def score_summary(instance: Instance, score: Score) -> str:
    rule = f"scored under the {score.rule} rule" + ("" if score.seed is None else f", with seed {score.seed}")
    return "\n".join((instance_words(instance), rule, table(_score_rows(instance, score))))


def curve_summary(results: Sequence[Solution]) -> str:
    """A row for each edge budget, with its H certificate and the plan that attains it."""
    rows = [("Budget", "H", "Gain", "Certified", "Plan")]
    for before, result in zip([None, *results], results, strict=False):
        certificate, instance = result.certificates["H"], result.instance
        cut = certificate.value == math.inf
        rows.append(
            (
                str(instance.edge_budget),
                length_words(certificate.value),
                "" if cut or before is None else figure(max(0, certificate.value - before.certificates["H"].value)),
                "yes" if certificate.certified else f"no, gap {gap_words(certificate)}",
                plan_words(instance, certificate.plan or result.plan),
            )
        )
    return f"{instance_words(results[0].instance)}\n{aligned(rows[0], rows[1:], right=range(4), wrap=70)}"


def table(rows: Iterable[Row]) -> str:
    """Labelled rows, each wrapped under its own start."""
    rows = list(rows)
    width = max(len(label) for label, _ in [("Supply cost", ""), *rows]) + 2
    lines = textwrap.TextWrapper(max(WIDTH, width + 42), subsequent_indent=" " * (width + 2), break_on_hyphens=False)
    return "\n".join(lines.fill(f"  {label:<{width}}{printable(words)}") for label, words in rows).replace(GLUE, " ")


def _score_rows(instance: Instance, score: Score) -> list[Row]:
    """The plan and its figures. A penalty is never shown as a cost."""
    rows = [
        ends_row(instance),
        ("H", "no route is left: the network is disconnected" if score.disconnected else figure(score.H)),
    ]
    crossings = round((score.D_U - score.supply_cost) / PENALTY) - len(score.unsupplied)
    if score.unsupplied:
        rows.append(("Supply", f"{counted(len(score.unsupplied), 'ward')} unsupplied: {', '.join(score.unsupplied)}"))
    elif instance.supply:
        rows.append(("Supply cost", figure(score.supply_cost)))
    if crossings > 0 and score.rule == "single-path-priced":
        rows.append(("Supply", f"uses an edge of the attacker's route {counted(crossings, 'time')}, at a penalty"))
    elif not score.unsupplied and not score.disconnected:
        rows.append(("F", figure(score.F)))
    wards = [
        node_words(instance, ward) + ("" if hub is None else f" from {node_words(instance, hub)}")
        for ward, hub in score.plan.wards.items()
    ]
    edges = [group_words(instance, group) for group in instance.grouped(score.plan.destroyed)]
    return rows + listed("Wards", wards) + listed("Destroyed", edges) + cut_rows(instance, score.plan, score.H)


def listed(label: str, items: list[str]) -> list[Row]:
    """Short items share a line, and long ones get one each."""
    if all(len(item) <= 24 for item in items):
        return [(label, "; ".join(item.replace(" ", GLUE) for item in items) or "none")]
    return [("" if position else label, item) for position, item in enumerate(items)]
