"""An instance or a result as flat records, which each format writes in its own way."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from bdam.errors import InputError
from bdam.formats.draft import SETTINGS_KEY
from bdam.formats.geometry import Ground, Line, ground, wkt_of
from bdam.model import documents
from bdam.model.demands import Origin
from bdam.model.instance import Edge, Instance, Node
from bdam.model.layer import plain
from bdam.model.result import Result
from bdam.model.wording.names import Names

Record = dict[str, Any]

MARKS = ("destroyed", "on_route", "in_corridor", "on_supply_route")
LOADS = ("load_before", "load_after")
OF_ORIGINS = Origin._fields[1:]
# The headings that some export has for itself. An edge's own attribute of such a name gets "own_" in front.
RESERVED = (
    *Edge._fields, *MARKS, SETTINGS_KEY, "position", "kind", "geometry", "geom",
    "method", "stop", "H", "D_U", "F", "disconnected", "over_budget",
    *(f"{name}_{part}" for name in "HF" for part in ("best", "bound", "certified")),
    *(f"{end}_{key}" for end in "uv" for key in (*Node._fields, "ward_delay", "role", "ward", "supplied_from")),
)  # fmt: skip
RESERVED_FOR_TRIPS = (*LOADS, "baseline", *OF_ORIGINS, *(f"{end}_{key}" for end in "uv" for key in OF_ORIGINS))


class Sheet(NamedTuple):
    """A table. For a map, each row has the parts of its `kind` of geometry, which are none if it has no place."""

    name: str
    rows: list[Record]
    parts: Sequence[Sequence[Line]] = ()
    kind: str = "LineString"
    crs: str | None = None

    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for row in self.rows for key in row))


class Records:
    """A value of None is left out, or written as an empty cell. With `plan_only`, only the plan has records."""

    def __init__(self, subject: Instance | Result, plan_only: bool = False) -> None:
        self.instance = subject.instance if isinstance(subject, Result) else subject
        self.result = subject if isinstance(subject, Result) else None
        self.impact = self.result.impact if self.result else None
        self.plan_only = plan_only
        if plan_only and self.result is None:
            raise InputError("--plan-only needs a result, and this is a network with no plan")
        self.positions = self.result.plan.destroyed if self.result and plan_only else range(len(self.instance.edges))

    def of_plan(self) -> "Records":
        return Records(self.result or self.instance, plan_only=True)

    def whole_instance(self) -> Instance:
        if self.plan_only:
            raise InputError("this format holds the whole network, so it cannot go with --plan-only")
        return self.instance

    @cached_property
    def headings(self) -> dict[str, str]:
        return own_headings(self.instance, RESERVED + (RESERVED_FOR_TRIPS if self.instance.demands else ()))

    @cached_property
    def ground(self) -> Ground:
        return ground(self.instance)

    @cached_property
    def settings(self) -> Record:
        """What makes the export the same problem when it is read. A plan alone is no problem, and has none."""
        extras = {"crs": self.instance.crs, "attributes": list(self.headings.values())}
        stated = documents.settings_document(self.instance, trips=False)
        return {} if self.plan_only else stated | {key: each for key, each in extras.items() if each}

    @cached_property
    def figures(self) -> Record:
        if (result := self.result) is None:
            return {}
        figures = {"method": result.method, "stop": result.stop, "H": result.H, "D_U": result.D_U, "F": result.F}
        for name, certificate in result.certificates.items():
            figures |= {f"{name}_best": certificate.value, f"{name}_bound": certificate.bound}
            figures[f"{name}_certified"] = certificate.certified
        figures["disconnected"] = result.score.disconnected
        if self.instance.supply_budget is not None:
            figures["over_budget"] = result.score.over_budget
        if self.impact:
            figures |= {"baseline": self.impact.baseline, **self.impact.totals}
        return {key: None if value == math.inf else plain(value) for key, value in figures.items()}

    @cached_property
    def edges(self) -> list[Record]:
        marks: dict[str, set[int]] = {}
        if self.result is not None:
            score = self.result.score
            supply = [edge for route in score.supply_routes.values() for edge in route.edges]
            marked = (score.plan.destroyed, score.route.edges if score.route else (), score.corridor, supply)
            marks = dict(zip(MARKS[:1] if self.impact else MARKS, map(set, marked), strict=False))
        loads = {key: getattr(self.impact, key) for key in LOADS if self.impact}
        rows = []
        for position in self.positions:
            row = self.instance.edges[position]._asdict()
            own = row.pop("feature").attributes
            row |= {key: position in marked for key, marked in marks.items()}
            row |= {key: load[position] for key, load in loads.items()}
            row |= {self.headings[key]: flat(value) for key, value in own.items()}
            rows.append({"position": position, **row} if self.plan_only else row)
        return rows

    def edges_with_wkt(self) -> list[Record]:
        """For the formats that have no geometry of their own."""
        shapes = (self.instance.edges[position].feature.shape for position in self.positions)
        return [edge | {"geometry": shape and wkt_of(shape)} for edge, shape in zip(self.edges, shapes, strict=True)]

    def wards(self) -> list[Record]:
        wards = self.result.plan.wards if self.result else ()
        return [self._node(self.instance.nodes[self.instance.index[ward]]) for ward in wards]

    def nodes_with_ends(self) -> list[Record]:
        """Every node, or of a plan alone its wards and its edges' ends."""
        wanted = {*(edge[end] for edge in self.edges for end in "uv"), *(ward["id"] for ward in self.wards())}
        return [self._node(node) for node in self.instance.nodes if not self.plan_only or node.id in wanted]

    def sheets(self, where: Ground | None = None) -> list[Sheet]:
        """The edges and the nodes, without empty columns. Given the ground, they have geometry in place of x and y."""
        nodes = self.wards() if self.plan_only else self.nodes_with_ends()
        sheets = [
            Sheet("edges", _only(self.edges, stated_keys(self.edges))),
            Sheet("wards" if self.plan_only else "nodes", _only(nodes, stated_keys(nodes), where), kind="Point"),
        ]
        if where is None:
            return sheets
        courses = [[course] if (course := where.courses[position]) else [] for position in self.positions]
        points = _points(nodes, where)
        return [sheets[0]._replace(parts=courses, crs=where.crs), sheets[1]._replace(parts=points, crs=where.crs)]

    def origins(self, where: Ground | None = None) -> Sheet:
        """What the plan does to each origin's trips, with the worst hit first. Without demands it has no rows."""
        origins = () if self.plan_only else sorted(self._origins.values(), key=lambda origin: -origin.added)
        names = Names(self.instance)
        rows = [{"id": origin.id, "name": names.junctions[origin.id], **origin._asdict()} for origin in origins]
        if where is None:
            return Sheet("origins", rows)
        return Sheet("origins", rows, _points(rows, where), "Point", where.crs)

    @cached_property
    def _origins(self) -> dict[str, Origin]:
        return {origin.id: origin for origin in self.impact.origins} if self.impact else {}

    @cached_property
    def _zones(self) -> set[str]:
        return set(self.instance.demands.ids if self.instance.demands else ())

    def _node(self, node: Node) -> Record:
        record = node._asdict()
        record |= {"ward_delay": record.pop("delay"), "role": self._role(node.id)}
        if self.result is not None:
            score = self.result.score
            hub = None if node.id in score.unsupplied else score.plan.wards.get(node.id)
            record.update(ward=node.id in score.plan.wards, supplied_from=hub)
        if origin := self._origins.get(node.id):
            record |= origin._asdict()
        return record

    def _role(self, node: str) -> str | None:
        instance = self.instance
        if node not in instance.barred:
            return None
        roles = {"source": instance.sources, "target": instance.targets, "supply": instance.supply, "zone": self._zones}
        return next((role for role, nodes in roles.items() if node in nodes), "protected")


def _points(nodes: list[Record], where: Ground) -> list[list[Line]]:
    return [[[where.places[node["id"]]]] if node["id"] in where.places else [] for node in nodes]


def _only(rows: list[Record], keys: list[str], where: Ground | None = None) -> list[Record]:
    keys = [key for key in keys if where is None or key not in ("x", "y")]
    return [{key: row.get(key) for key in keys} for row in rows]


def own_headings(instance: Instance, reserved: Iterable[str]) -> dict[str, str]:
    """A heading for each of the edges' own attributes. A GeoPackage does not tell capitals from small letters."""
    taken, headings = {heading.casefold() for heading in reserved}, {}
    for key in dict.fromkeys(key for edge in instance.edges for key in edge.feature.attributes):
        heading = str(key)
        while heading.casefold() in taken:
            heading = f"own_{heading}"
        taken.add(heading.casefold())
        headings[key] = heading
    return headings


def flat(value: Any) -> Any:
    """A list becomes text, as OSMnx writes it."""
    return str(value) if isinstance(value := plain(value), list) else value


def stated_keys(records: list[Record]) -> list[str]:
    """The keys that have a value in some record."""
    keys = dict.fromkeys(key for record in records for key in record)
    return [key for key in keys if any(record.get(key) is not None for record in records)]


def column_type(values: Iterable[Any]) -> type:
    """The narrowest of bool, int, float and str that holds every value."""
    kinds = {str if type(value) is int and abs(value) >= 2**63 else type(value) for value in values} - {type(None)}
    for kind, held in ((bool, {bool}), (int, {int}), (float, {int, float})):
        if kinds and kinds <= held:
            return kind
    return str
