"""An instance or a result as flat records, which GraphML, GeoJSON and CSV each write in their own way."""

import math
from typing import Any, NamedTuple

from bdam.model import documents
from bdam.model.instance import Instance
from bdam.model.result import Result

Record = dict[str, Any]
Subject = Instance | Result


class Records(NamedTuple):
    """A value of None is left out, or written as an empty cell. `figures` is empty for an instance."""

    settings: Record
    figures: Record
    nodes: list[Record]
    edges: list[Record]


def records_of(subject: Subject) -> Records:
    instance = subject.instance if isinstance(subject, Result) else subject
    records = Records(
        documents.settings_document(instance),
        {},
        [{**node._asdict(), "role": _role(instance, node.id)} for node in instance.nodes],
        [edge._asdict() for edge in instance.edges],
    )
    if isinstance(subject, Result):
        _add_outcome(records, subject)
    return records


def stated_keys(records: list[Record]) -> list[str]:
    """The keys that have a value in some record."""
    return [key for key in records[0] if any(record[key] is not None for record in records)]


def _role(instance: Instance, node: str) -> str | None:
    if node not in instance.barred:
        return None
    if node in (instance.source, instance.target):
        return "source" if node == instance.source else "target"
    return "supply" if node in instance.supply else "protected"


def _add_outcome(records: Records, result: Result) -> None:
    score = result.score
    marks = {
        "destroyed": set(score.plan.destroyed),
        "on_route": set(score.route.edges if score.route else ()),
        "in_corridor": set(score.corridor),
        "on_supply_route": {edge for route in score.supply_routes.values() for edge in route.edges},
    }
    for position, edge in enumerate(records.edges):
        edge.update({key: position in marked for key, marked in marks.items()})
    for node in records.nodes:
        hub = None if node["id"] in score.unsupplied else score.plan.wards.get(node["id"])
        node.update(ward=node["id"] in score.plan.wards, supplied_from=hub)
    figures = {"method": result.method, "stop": result.stop, "H": score.H, "D_U": score.D_U, "F": score.F}
    for name, certificate in result.certificates.items():
        figures |= {f"{name}_best": certificate.value, f"{name}_bound": certificate.bound}
        figures[f"{name}_certified"] = certificate.certified
    records.figures.update({key: None if value == math.inf else value for key, value in figures.items()})
    records.figures["disconnected"] = score.disconnected
