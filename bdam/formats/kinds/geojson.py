"""GeoJSON: each line is an edge. Its ends are named by its properties, or else by where the lines meet."""

import json
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from bdam.errors import InputError
from bdam.formats.content import Content
from bdam.formats.draft import SETTINGS_KEY, Draft, InputWarning, exported_settings
from bdam.formats.geometry import Point, in_degrees, line_length
from bdam.formats.junctions import junctions, pieces, point_id
from bdam.formats.naming import coordinate
from bdam.formats.options import Options
from bdam.formats.records import Record, Subject, records_of, stated_keys
from bdam.formats.tables import cells
from bdam.formats.tables.columns import add_edges, add_nodes, edge_ends, node_ids
from bdam.formats.tables.direction import add_direction
from bdam.formats.tables.headers import names_ends, names_ids
from bdam.formats.tables.table import Table
from bdam.model import checks
from bdam.model.instance import Node


class Feature(NamedTuple):
    """`parts` holds the points of each line, or one point, or nothing where the feature has no geometry."""

    position: int
    properties: Mapping[str, Any]
    parts: list[list[Point]]


def parse(content: Content, options: Options) -> Draft:
    document = checks.mapping(content.document, "the file")
    draft = Draft(settings=exported_settings(document[SETTINGS_KEY]) if SETTINGS_KEY in document else {})
    lines, points = _features(document, draft)
    if not lines:
        raise InputError("there is no LineString or MultiLineString feature")
    table = _table(lines, options)
    named = options.from_column or options.to_column or names_ends(table.headings, options)
    if named and options.from_column != "none":
        _add_named_lines(draft, lines, table, options)
        _add_named_points(draft, points, options)
    else:
        _add_meeting_lines(draft, lines, points, options)
    return draft


def _table(features: list[Feature], options: Options) -> Table:
    properties = [feature.properties for feature in features]
    return Table.of_records(properties, lambda row: f"feature {features[row].position}", options.decimal)


def _features(document: Mapping[str, Any], draft: Draft) -> tuple[list[Feature], list[Feature]]:
    if document.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(f"expected a FeatureCollection, but the type is {document.get('type')!r:.60}")
    lines, points, others = [], [], []
    features = [document] if document["type"] == "Feature" else checks.sequence(document.get("features"), "features")
    for position, feature in enumerate(features):
        try:
            properties = checks.mapping(checks.mapping(feature, "it").get("properties") or {}, "its properties")
            geometry = checks.mapping(feature.get("geometry") or {}, "its geometry")
            kind, coordinates = geometry.get("type"), geometry.get("coordinates")
            if kind in ("LineString", "MultiLineString"):
                parts = [coordinates] if kind == "LineString" else checks.sequence(coordinates, "its coordinates")
                lines.append(Feature(position, properties, list(map(_line, parts))))
            elif kind == "Point":
                points.append(Feature(position, properties, [[_point(coordinates)]]))
            elif kind is None:
                (points if properties.get("kind") == "node" else lines).append(Feature(position, properties, []))
            else:
                others.append(kind)
        except InputError as error:
            raise InputError(f"feature {position}: {error}") from None
    if others:
        draft.notes.append(f"{len(others)} features are neither lines nor points, and are not read: {others[0]!r:.40}")
    return lines, points


def _point(coordinates: Any) -> Point:
    if type(coordinates) is not list or len(coordinates) < 2:
        raise InputError(f"expected a position [X, Y], but found {coordinates!r:.60}")
    return checks.number(coordinates[0], "a coordinate") + 0.0, checks.number(coordinates[1], "a coordinate") + 0.0


def _line(coordinates: Any) -> list[Point]:
    points = list(map(_point, checks.sequence(coordinates, "a line")))
    if len(points) < 2:
        raise InputError("a line needs two positions or more")
    return points


def _add_named_lines(draft: Draft, lines: list[Feature], table: Table, options: Options) -> None:
    tails, heads = edge_ends(table, options, draft)
    add_edges(draft, table, tails, heads, options)
    places: dict[str, Point] = {}
    for line, tail, head in zip(lines, tails, heads, strict=True):
        if line.parts:
            places.setdefault(tail, line.parts[0][0])
            places.setdefault(head, line.parts[-1][-1])
    draft.nodes = [Node(node, *places.get(node, (None, None))) for node in draft.ends()]
    if options.length == "haversine" and all(line.parts for line in lines):
        lengths = [sum(map(line_length, line.parts)) for line in lines]
        draft.edges = [edge._replace(length=length) for edge, length in zip(draft.edges, lengths, strict=True)]
        draft.columns["length"] = "haversine"
    add_direction(draft, table, options)


def _add_named_points(draft: Draft, points: list[Feature], options: Options) -> None:
    """Point features with ids are a node table, and give the nodes their order."""
    table = _table(points, options)
    if not names_ids(table.headings, options):
        return
    ids, earlier = node_ids(table, options, draft), {node.id: node for node in draft.nodes}
    if earlier.keys().isdisjoint(ids):
        draft.notes.append("the Point features are not read, since their ids are on no line: see --id-column")
        return
    draft.nodes = [earlier.pop(node, Node(node)) for node in ids]
    add_nodes(draft, table, ids, options)
    draft.nodes = [
        node._replace(x=point.parts[0][0][0], y=point.parts[0][0][1]) if point.parts else node
        for node, point in zip(draft.nodes, points, strict=True)
    ] + list(earlier.values())


def _add_meeting_lines(draft: Draft, lines: list[Feature], points: list[Feature], options: Options) -> None:
    """Lines are cut at each junction, and a cut line's length and delay are shared out by distance."""
    for line in lines:
        if not line.parts:
            raise InputError(f"feature {line.position} has no geometry, and no properties that name its ends")
    names = {
        point.parts[0][0]: cells.label(point.properties.get("name", point.properties.get("label")))
        for point in points
        if point.parts
    }
    wanted = [point for name in options.named_nodes() if (point := coordinate(name))]
    cuts = junctions([part for line in lines for part in line.parts], names, wanted)
    cut = [(line, piece, share) for line in lines for piece, share in pieces(line.parts, cuts)]
    table = _table([line for line, _, _ in cut], options)
    tails, heads = ([point_id(piece[end]) for _, piece, _ in cut] for end in (0, -1))
    add_edges(draft, table, tails, heads, options)
    draft.edges = [
        edge._replace(
            length=line_length(piece) if options.length == "haversine" else edge.length * share,
            delay=None if edge.delay is None else edge.delay * share,
        )
        for edge, (_, piece, share) in zip(draft.edges, cut, strict=True)
    ]
    if options.length == "haversine":
        draft.columns["length"] = "haversine"
    drawn = {tuple(piece) for _, piece, _ in cut if len(piece) > 1}
    draft.reversed_share = sum(piece[::-1] in drawn for piece in drawn) / max(len(drawn), 1)
    ends = dict.fromkeys(piece[end] for _, piece, _ in cut for end in (0, -1))
    draft.nodes = [Node(point_id(point), *point, names.get(point)) for point in ends]
    add_direction(draft, table, options)


def render(subject: Subject) -> str:
    """The edges, then the nodes. Whatever lacks a coordinate has a null geometry."""
    records = records_of(subject)
    places = {node["id"]: [node["x"], node["y"]] for node in records.nodes if None not in (node["x"], node["y"])}
    if len(places) < len(records.nodes):
        warnings.warn(
            f"{len(records.nodes) - len(places)} nodes have no coordinates to map", InputWarning, stacklevel=4
        )
    elif not all(in_degrees((x, y)) for x, y in places.values()):
        warnings.warn("the coordinates are not degrees, so a map must be told their projection", InputWarning, 4)
    features = []
    for kind, items, ends in (("edge", records.edges, ("u", "v")), ("node", records.nodes, ("id",))):
        keys = [key for key in stated_keys(items) if key not in ("x", "y")]
        features += [_feature(kind, item, keys, [places.get(item[end]) for end in ends]) for item in items]
    members = {"type": "FeatureCollection", "name": records.settings["name"], SETTINGS_KEY: records.settings}
    opening = _json(members | ({"bdam_result": records.figures} if records.figures else {}))
    return opening[:-1] + ', "features": [\n' + ",\n".join(map(_json, features)) + "\n]}\n"


def _feature(kind: str, item: Record, keys: list[str], places: list[Any]) -> Record:
    shape = (
        {"type": "LineString", "coordinates": places} if kind == "edge" else {"type": "Point", "coordinates": places[0]}
    )
    properties = {"kind": kind, **{key: item[key] for key in keys}}
    return {"type": "Feature", "properties": properties, "geometry": None if None in places else shape}


def _json(value: Any) -> str:
    """With < escaped, the text is safe even when pasted into a page's script."""
    return json.dumps(value, allow_nan=False).replace("<", "\\u003c")
