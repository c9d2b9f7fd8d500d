"""Instances, plans and results as strict JSON documents, and back."""

import json
import math
import operator
from collections.abc import Mapping
from functools import partial
from types import MethodType
from typing import Any

from bdam.errors import InputError, SolverError
from bdam.files import FilePath, write_atomically
from bdam.model import checks
from bdam.model.certificate import Certificate
from bdam.model.demands import Impact, Origin
from bdam.model.digests import instance_digest, sealed
from bdam.model.instance import Edge, Instance, Node, stated_fields
from bdam.model.layer import layer_document, layer_fields
from bdam.model.plan import Plan
from bdam.model.score import Route, Score
from bdam.model.solution import STOPS, Progress, RepairStep, Solution

INSTANCE_FORMAT = "bdam-instance/1"
RESULT_FORMAT = "bdam-result/1"
SETTINGS = (
    "name", "family", "unit", "directed", "source", "target", "demands", "give_up",
    "g1", "g2", "w", "edge_budget", "node_budget", "supply", "supply_budget", "supply_reach", "protected",
)  # fmt: skip
EDGE_KEYS = [key for key in Edge._field_defaults if key != "feature"]

Document = dict[str, Any]


def document_text(document: Mapping[str, Any]) -> str:
    """Strict JSON with one top-level key a line. A function in the document stands for what it returns."""
    pieces = []
    for key, value in document.items():
        pieces += [",\n ", json.dumps(key), ": ", json.dumps(value, allow_nan=False, default=operator.call)]
    return "".join(["{\n ", *pieces[1:], "\n}\n"])


def write_document(path: FilePath, document: Mapping[str, Any]) -> None:
    write_atomically(path, document_text(document))


def settings_document(instance: Instance, *, trips: bool = True) -> Document:
    """All of an instance but its nodes and edges. Without `trips`, a digest stands for the demands."""
    settings = {key: getattr(instance, key) for key in SETTINGS if getattr(instance, key) is not None}
    if instance.demands:
        settings["demands"] = instance.demands.columns() if trips else instance.demands.digest()
    for key, unstated in (("source", ()), ("target", ()), ("give_up", math.inf)):
        if settings[key] == unstated:
            del settings[key]
    lists = {key: list(value) for key, value in settings.items() if isinstance(value, tuple)}
    return settings | lists | {key: "inf" for key in ("g1", "g2") if settings[key] == math.inf}


def instance_document(instance: Instance) -> Document:
    return {
        "format": INSTANCE_FORMAT,
        **settings_document(instance),
        "nodes": [stated_fields(node) for node in instance.nodes],
        "edges": [stated_fields(edge) for edge in instance.edges],
    }


def instance_fields(document: Any) -> Document:
    """The arguments of `Instance` that a document states. Options may still add to them or override them."""
    check_format(document, INSTANCE_FORMAT)
    checks.fields(document, "the instance", ("format", "edges"), (*SETTINGS, "nodes"))
    nodes, edges = checks.sequence(document.get("nodes", ()), "nodes"), checks.sequence(document["edges"], "edges")
    return {
        **{key: document[key] for key in SETTINGS if document.get(key) is not None},
        "nodes": tuple(
            Node(**checks.fields(n, f"node {k}", ("id",), Node._field_defaults)) for k, n in enumerate(nodes)
        ),
        "edges": tuple(
            Edge(**checks.fields(e, f"edge {k}", ("u", "v", "length"), EDGE_KEYS)) for k, e in enumerate(edges)
        ),
    }


def parse_instance(document: Any, layer: Any = None) -> Instance:
    stated = instance_fields(document)
    if layer is not None:
        stated |= layer_fields(layer, stated["edges"])
    return Instance(**checks.fields(stated, "the instance", ("edge_budget",), stated))


def check_format(document: Any, expected: str) -> None:
    found = checks.mapping(document, "the document").get("format")
    if found != expected:
        raise InputError(f'expected "format": "{expected}", but found {"none" if found is None else repr(found)}')


def plan_document(instance: Instance, plan: Plan) -> Document:
    return {
        "wards": dict(plan.wards),
        "destroyed": list(plan.destroyed),
        "destroyed_ends": [[instance.edges[edge].u, instance.edges[edge].v] for edge in plan.destroyed],
    }


def parse_plan(instance: Instance, document: Any) -> Plan:
    """A plan that the instance allows. Its `destroyed_ends`, if any, guard against a reordered file."""
    checks.fields(document, "the plan", (), ("wards", "destroyed", "destroyed_ends"))
    plan = Plan(document.get("wards", {}), document.get("destroyed", ()))
    plan.check(instance)
    if "destroyed_ends" in document:
        all_ends = checks.sequence(document["destroyed_ends"], "destroyed_ends")
        if len(all_ends) != len(plan.destroyed):
            raise InputError(f"the plan has {len(plan.destroyed)} destroyed edges but {len(all_ends)} destroyed_ends")
        for position, ends in zip(document.get("destroyed", ()), all_ends, strict=True):
            edge = instance.edges[int(position)]
            if ends != [edge.u, edge.v] and (instance.directed or ends != [edge.v, edge.u]):
                raise InputError(
                    f"the plan's destroyed_ends say that edge {position} joins {ends!r}, but in this network it joins "
                    f"{[edge.u, edge.v]!r}: were the edges reordered?"
                )
    return plan


def score_document(instance: Instance, score: Score) -> Document:
    return {
        "rule": score.rule,
        **({} if score.seed is None else {"seed": score.seed}),
        "H": or_null(score.H),
        "D_U": score.D_U,
        "F": or_null(score.F),
        "disconnected": score.disconnected,
        "unsupplied": list(score.unsupplied),
        **({} if instance.supply_budget is None else {"over_budget": score.over_budget}),
        "plan": plan_document(instance, score.plan),
        "route": _route_document(score.route) if score.route else None,
        "corridor": list(score.corridor),
        "supply_routes": {ward: _route_document(route) for ward, route in score.supply_routes.items()},
        **(_impact_document(score.impact) if score.impact else {}),
    }


def _impact_document(impact: Impact) -> Document:
    return {
        "baseline": impact.baseline,
        "totals": impact.totals,
        "origins": [origin._asdict() for origin in impact.origins],
        "loads": {"before": list(impact.load_before), "after": list(impact.load_after)},
    }


def _parse_impact(instance: Instance, document: Mapping[str, Any]) -> Impact:
    loads = {
        when: tuple(checks.amount(load, "a load", most=checks.ANY) for load in document["loads"][when])
        for when in ("before", "after")
    }
    if any(len(each) != len(instance.edges) for each in loads.values()):
        raise InputError(f"the result must hold a load for each of its {len(instance.edges)} edges")
    ids = _known_nodes(instance, [origin["id"] for origin in document["origins"]], "origin")
    figures = ([_figure(origin, key) for key in Origin._fields[1:]] for origin in document["origins"])
    return Impact(
        baseline=_figure(document, "baseline"),
        origins=tuple(Origin(node, *each) for node, each in zip(ids, figures, strict=True)),
        load_before=loads["before"],
        load_after=loads["after"],
    )


def result_text(result: Solution) -> str:
    """The result file. Each node and edge is a dictionary only while it is encoded, which halves the memory."""
    head, rows = _in_parts(result.instance)
    document = _result_document(result, head)
    document["digests"]["instance"] = instance_digest(head, rows)
    return document_text(document | {"instance": head | rows})


def problem_digest(instance: Instance) -> str:
    """The digest that a result file holds of its instance."""
    return instance_digest(*_in_parts(instance))


def _in_parts(instance: Instance) -> tuple[dict[str, Any], dict[str, Any]]:
    rows = {"nodes": partial(_stated_later, instance.nodes), "edges": partial(_stated_later, instance.edges)}
    return {"format": INSTANCE_FORMAT, **settings_document(instance)}, rows


def _stated_later(items: Any) -> list[MethodType]:
    return [MethodType(stated_fields, item) for item in items]


def result_document(result: Solution) -> Document:
    return _result_document(result, instance_document(result.instance))


def _result_document(result: Solution, stated: Document) -> Document:
    instance = result.instance
    document = {
        "format": RESULT_FORMAT,
        "method": result.method,
        "engine": result.engine,
        "stop": result.stop,
        "seconds": result.seconds,
        **score_document(instance, result.score),
        "certificates": {name: certificate_document(instance, one) for name, one in result.certificates.items()},
        "scores": {rule: score_document(instance, score) for rule, score in result.scores.items()},
        "repair": [
            {**step._asdict(), "H": or_null(step.H), "F": or_null(step.F), "unsupplied": list(step.unsupplied)}
            for step in result.repair
        ],
        "progress": [{**p._asdict(), "value": or_null(p.value), "bound": or_null(p.bound)} for p in result.progress],
        "settings": dict(result.settings),
        "details": dict(result.details),
        "versions": dict(result.versions),
        "instance": stated,
        **({"layer": layer} if (layer := layer_document(instance)) else {}),
    }
    return sealed(document)


def solution_fields(document: Any) -> Document:
    """Keys that this version does not know, such as a sweep's stamps, are passed over."""
    check_format(document, RESULT_FORMAT)
    try:
        instance = parse_instance(document["instance"], document.get("layer"))
        return dict(  # noqa: C408
            instance=instance,
            method=document["method"],
            engine=document["engine"],
            stop=checks.choice(document["stop"], "stop", STOPS),
            seconds=checks.amount(document["seconds"], "seconds"),
            score=_parse_score(instance, document),
            certificates={name: _parse_certificate(instance, document["certificates"][name]) for name in ("H", "F")},
            scores={rule: _parse_score(instance, score) for rule, score in document.get("scores", {}).items()},
            repair=tuple(
                RepairStep(s["dropped"], s["wards"], _figure(s, "H"), s["D_U"], _figure(s, "F"), tuple(s["unsupplied"]))
                for s in document.get("repair", ())
            ),
            progress=tuple(
                Progress(p["seconds"], p["objective"], _figure(p, "value"), _figure(p, "bound"))
                for p in document.get("progress", ())
            ),
            settings=document.get("settings", {}),
            details=document.get("details", {}),
            versions=document.get("versions", {}),
        )
    except KeyError as error:
        raise InputError(f"the result has no {error}") from None
    except (TypeError, AttributeError, SolverError) as error:
        raise InputError(f"the result is malformed: {error}") from None


def or_null(value: float) -> float | None:
    """JSON has no infinity."""
    return None if value == math.inf else value


def _figure(document: Mapping[str, Any], key: str) -> float:
    return math.inf if document[key] is None else checks.number(document[key], key, checks.ANY)


def _route_document(route: Route) -> Document:
    return {"nodes": list(route.nodes), "edges": list(route.edges), "length": route.length}


def _parse_route(instance: Instance, document: Mapping[str, Any]) -> Route:
    return Route(
        _known_nodes(instance, document["nodes"], "node of a route"),
        _known_edges(instance, document["edges"], "a route"),
        checks.amount(document["length"], "a route's length", most=checks.ANY),
    )


def _known_nodes(instance: Instance, nodes: Any, role: str) -> tuple[str, ...]:
    return tuple(instance.nodes[instance.locate(node, role)].id for node in checks.sequence(nodes, f"each {role}"))


def _known_edges(instance: Instance, edges: Any, what: str) -> tuple[int, ...]:
    positions = tuple(checks.count(edge, f"an edge of {what}") for edge in checks.sequence(edges, what))
    if max(positions, default=0) >= len(instance.edges):
        raise InputError(f"{what} holds edge {max(positions)}, but the last edge is {len(instance.edges) - 1}")
    return positions


def certificate_document(instance: Instance, certificate: Certificate) -> Document:
    return {
        "value": or_null(certificate.value),
        "bound": or_null(certificate.bound),
        "gap": certificate.gap,
        "certified": certificate.certified,
        **({} if certificate.plan is None else {"plan": plan_document(instance, certificate.plan)}),
        **({} if certificate.prices is None else {"prices": dict(certificate.prices)}),
    }


def _parse_certificate(instance: Instance, document: Mapping[str, Any]) -> Certificate:
    plan = parse_plan(instance, document["plan"]) if "plan" in document else None
    return Certificate(_figure(document, "value"), _figure(document, "bound"), plan, document.get("prices"))


def _parse_score(instance: Instance, document: Mapping[str, Any]) -> Score:
    return Score(
        plan=parse_plan(instance, document["plan"]),
        H=_figure(document, "H"),
        D_U=checks.amount(document["D_U"], "D_U", most=checks.ANY),
        F=_figure(document, "F"),
        unsupplied=_known_nodes(instance, document["unsupplied"], "unsupplied ward"),
        over_budget=instance.supply_budget is not None and checks.flag(document["over_budget"], "over_budget"),
        route=_parse_route(instance, document["route"]) if document.get("route") else None,
        corridor=_known_edges(instance, document.get("corridor", ()), "the corridor"),
        supply_routes={
            ward: _parse_route(instance, route) for ward, route in document.get("supply_routes", {}).items()
        },
        rule=document.get("rule", "corridor"),
        seed=document.get("seed"),
        impact=_parse_impact(instance, document) if instance.demands else None,
    )
