"""What a map says about a network, a result, a curve, a ranking or a hardening. Pictures and pages both draw this."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from bdam.drawing.pictures import short_name, short_number
from bdam.errors import InputError
from bdam.model.certificate import Certificate
from bdam.model.hardening import Hardening
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.ranking import Ranking
from bdam.model.result import Result
from bdam.model.score import Route, Score
from bdam.model.summary import counted, cut_rows, gap_words, instance_title
from bdam.scoring.referee import evaluate

Subject = Instance | Result | Ranking | Hardening | Sequence[Result]


class Item(NamedTuple):
    """A row of a map's key or table. Its `kind` names its mark, which stands at its node or on its edges.

    `name` is short enough to stand beside the mark. `also` holds further edges that the row speaks of.
    """

    kind: str
    name: str
    words: str
    edges: Sequence[int] = ()
    node: str | None = None
    cells: tuple[str, ...] = ()
    also: Sequence[int] = ()


@dataclass(frozen=True, kw_only=True)
class Briefing:
    """`score` is that of the plan which is drawn, if any. `columns` head each item's `words` and then its `cells`."""

    instance: Instance
    names: dict[str, str]
    before: Route
    title: str
    finding: str
    score: Score | None = None
    items: Sequence[Item] = ()
    columns: tuple[str, ...] = ()
    notes: Sequence[str] = ()


def briefing(subject: Subject) -> Briefing:
    if isinstance(subject, Instance):
        return _of_network(subject)
    if isinstance(subject, Result):
        return _of_result(subject)
    if isinstance(subject, Ranking):
        return _of_ranking(subject)
    if isinstance(subject, Hardening):
        return _of_hardening(subject)
    if isinstance(subject, list) and subject and all(isinstance(point, Result) for point in subject):
        return _of_curve(subject)
    raise InputError(f"plot takes a result, such as bdam.solve returns, not {type(subject).__name__}")


def junction_names(instance: Instance) -> dict[str, str]:
    """Each node's own name, or else the two streets that it joins most often, or else its id.

    An id with no digit, such as Paris, is taken for a name.
    """
    streets = defaultdict(list)
    for edge in instance.edges:
        if edge.name:
            streets[edge.u].append(edge.name)
            streets[edge.v].append(edge.name)
    names = {node.id: node.name or node.id for node in instance.nodes}
    for node in (node for node in instance.nodes if not node.name and node.id in streets):
        if not any(map(str.isdigit, node.id)):
            continue
        first, *others = (street for street, _ in Counter(streets[node.id]).most_common(2))
        names[node.id] = f"{first} & {others[0]}" if others else f"{first} ({node.id})"
    return names


def _of_network(instance: Instance) -> Briefing:
    before = evaluate(instance, Plan()).route
    assert before  # an instance always has one
    return Briefing(
        instance=instance,
        names=junction_names(instance),
        before=before,
        title=f"{_name(instance)}: {counted(len(instance.nodes), 'node')}, {counted(len(instance.edges), 'edge')}",
        finding=f"Shortest route {short_number(before.length)}",
    )


def _of_result(result: Result) -> Briefing:
    base, instance, plan = _of_network(result.instance), result.instance, result.plan
    groups, before = instance.grouped(plan.destroyed), short_number(base.before.length)
    title = f"{_name(instance)}: {counted(len(groups), _unit(instance))} destroyed"
    if instance.ward_limit:
        title += f", {counted(len(plan.wards), 'ward')}"
    if result.disconnected:
        finding = f"The shortest route was {before}, and now none is left"
    else:
        name = "H" if result.method in ("anchor", "milp-da") or not instance.supply else "F"
        certificate = result.certificates[name]
        value = f" = {short_number(certificate.value)}" if math.isfinite(certificate.value) else ""
        finding = f"Shortest route {before} before, {short_number(result.H)} after. "
        finding += f"Best {name}{value} is {_verdict(certificate)}"
    items = [_street(base, "destroyed", group) for group in groups]
    for ward, hub in plan.wards.items():
        kind = "unsupplied" if ward in result.unsupplied else "ward"
        supply = f", supplied from {base.names[hub]}" if hub and kind == "ward" else ""
        items.append(Item(kind, base.names[ward], base.names[ward] + supply, node=ward, cells=(kind, "")))
    notes = [words[0].upper() + words[1:] for _, words in cut_rows(instance, plan, result.H)]
    columns = ("Where", "What", "Length")
    return replace(base, title=title, finding=finding, score=result.score, items=items, columns=columns, notes=notes)


def _of_hardening(hardening: Hardening) -> Briefing:
    left = _of_result(hardening.result)
    instance, groups = left.instance, left.instance.grouped(hardening.hardened)
    verdict = "certified" if hardening.certified else f"not certified (the best may reach {_h(hardening.lower_bound)})"
    return replace(
        left,
        title=f"{_name(instance)}: {counted(len(groups), _unit(instance))} hardened, and the worst plan that is left",
        finding=f"Worst H before: {_h(hardening.before.value)}. After: {_h(hardening.H)}. The choice is {verdict}",
        items=[*(_street(left, "hardened", group) for group in groups), *left.items],
    )


def _of_ranking(ranking: Ranking) -> Briefing:
    worst, drawn, items = _of_result(ranking.result), ranking.result.plan, []
    for edge in ranking.edges:
        without = _h(edge.H_without) + ("" if edge.certificate.certified else " or more")
        same = (edge.plan.destroyed, edge.plan.wards.keys()) == (drawn.destroyed, drawn.wards.keys())
        cells = (_h(edge.H_alone), without, "the worst plan" if same else _plan_names(worst, edge.plan))
        items.append(_street(worst, "ranked", edge.positions)._replace(cells=cells, also=edge.plan.destroyed))
    finding = f"Shortest route {_h(ranking.H_untouched)} untouched, {_h(ranking.result.H)} under the worst plan. "
    return replace(
        worst,
        title=f"{_name(worst.instance)}: the top {counted(len(items), _unit(worst.instance))}",
        finding=finding + f"The ranking is {'' if ranking.certified else 'not '}certified",
        items=items,
        columns=("Where", "H alone", "H without", "Plan B"),
    )


def _of_curve(results: Sequence[Result]) -> Briefing:
    last, items = _of_result(results[-1]), []
    for result in results:
        certificate = result.certificates["H"]
        plan, budget = certificate.plan or result.plan, str(result.instance.edge_budget)
        cells = (_h(certificate.value), _verdict(certificate), _plan_names(last, plan))
        items.append(Item("point", budget, budget, plan.destroyed, cells=cells))
    return replace(last, items=items, columns=("Edge budget", "H", "Proof", "Plan"))


def _street(base: Briefing, kind: str, group: tuple[int, ...]) -> Item:
    """An edge, or a group of them, by its street and the junctions at its ends."""
    edges = [base.instance.edges[position] for position in group]
    edge = edges[0]
    if any({other.u, other.v} != {edge.u, edge.v} for other in edges):
        name = str(edge.group)
        length = math.fsum(other.length for other in edges)
        return Item(kind, name, f"{name} ({counted(len(edges), 'edge')})", group, cells=(kind, short_number(length)))
    one_way = base.instance.directed and len({other.u for other in edges}) == 1
    ends = (" → " if one_way else " – ").join(_crossing(base.names[end], edge.name) for end in (edge.u, edge.v))
    words = f"{edge.name}: {ends}" if edge.name else ends
    return Item(kind, edge.name or ends, words, group, cells=(kind, short_number(edge.length)))


def _crossing(junction: str, street: str | None) -> str:
    """A junction as it is known along one of its streets."""
    if junction.startswith(f"{street} (") and junction.endswith(")"):
        return junction.removeprefix(f"{street} (")[:-1]
    return junction.removeprefix(f"{street} & ").removesuffix(f" & {street}")


def _plan_names(base: Briefing, plan: Plan) -> str:
    streets: Iterable[str] = (_street(base, "", group).words for group in base.instance.grouped(plan.destroyed))
    return "\n".join([*streets, *(f"ward at {base.names[ward]}" for ward in plan.wards)]) or "none"


def _verdict(certificate: Certificate) -> str:
    return "certified" if certificate.certified else f"not certified (gap {gap_words(certificate)})"


def _name(instance: Instance) -> str:
    return short_name(instance_title(instance), 44)


def _unit(instance: Instance) -> str:
    return "link" if instance.groups else "edge"


def _h(length: float) -> str:
    return "no route" if length == math.inf else short_number(length)
