"""GeoJSON. It is read without a GIS library, and written in longitude and latitude."""

import json
import warnings
from typing import Any

from bdam.errors import InputError
from bdam.formats.content import Content
from bdam.formats.draft import SETTINGS_KEY, Draft, InputWarning
from bdam.formats.geometry import DEGREES, Ground, in_degrees, named_crs
from bdam.formats.options import Options
from bdam.formats.records import Record, Records, Sheet
from bdam.formats.tables.lines import add_layer, point_table
from bdam.formats.tables.shapes import Shape, geometry_of, shapes_of
from bdam.formats.tables.table import Table
from bdam.model import checks


def parse(content: Content, options: Options) -> Draft:
    draft, lines, points = _layer(content)
    add_layer(draft, lines, points, options)
    return draft


def node_table(content: Content, options: Options) -> Table:
    draft, _, points = _layer(content)
    return point_table(points, draft.crs, options)


def _layer(content: Content) -> tuple[Draft, list[Shape], list[Shape]]:
    """The standard says that coordinates are degrees, but QGIS and GDAL still write the `crs` of its first edition."""
    document = checks.mapping(content.document, "the file")
    if document.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(f"expected a FeatureCollection, but the type is {document.get('type')!r:.60}")
    features = [document] if document["type"] == "Feature" else checks.sequence(document.get("features"), "features")
    draft = Draft.of_export(document.get(SETTINGS_KEY))
    lines, points = shapes_of(features, draft)
    stated = checks.mapping(checks.mapping(document.get("crs") or {}, "crs").get("properties", {}), "crs").get("name")
    starts = [part[0] for shape in lines + points for part in shape.parts]
    usual = DEGREES if starts and all(map(in_degrees, starts)) and not draft.exported else None
    draft.crs = named_crs(stated) or draft.crs or usual
    return draft, lines, points


def render(records: Records) -> str:
    """The edges, then the nodes. Whatever lacks a coordinate has a null geometry."""
    edges, nodes = records.sheets(records.ground.in_degrees())
    if unplaced := sum(not parts for parts in (*edges.parts, *nodes.parts)):
        warnings.warn(f"{unplaced} nodes and edges have no coordinates to map", InputWarning, stacklevel=6)
    settings = records.settings | ({"crs": DEGREES} if "crs" in records.settings else {})
    members = {"name": records.instance.name, SETTINGS_KEY: settings, "bdam_result": records.figures}
    features = [*_features(edges, {"kind": "edge"}), *_features(nodes, {"kind": "node"})]
    return _collection({key: value for key, value in members.items() if value}, features)


def render_table(sheet: Sheet) -> str:
    courses = iter(Ground({}, [part for parts in sheet.parts for part in parts], sheet.crs).in_degrees().courses)
    parts: Any = [[next(courses) for _ in each] for each in sheet.parts]
    return _collection({"name": sheet.name}, _features(sheet._replace(parts=parts), {}))


def _features(sheet: Sheet, first: Record) -> list[Record]:
    if sheet.kind != "Point" and not all(in_degrees(part[0]) for parts in sheet.parts for part in parts):
        warnings.warn("the coordinates are not degrees, and their system is not stated: give --crs", InputWarning, 7)
    return [
        {"type": "Feature", "properties": first | row, "geometry": geometry_of(sheet.kind, parts)}
        for row, parts in zip(sheet.rows, sheet.parts, strict=True)
    ]


def _collection(members: Record, features: list[Record]) -> str:
    opening = _json({"type": "FeatureCollection", **members})
    return opening[:-1] + ', "features": [\n' + ",\n".join(map(_json, features)) + "\n]}\n"


def _json(value: Any) -> str:
    """With < escaped, the text is safe even when pasted into a page's script."""
    return json.dumps(value, allow_nan=False).replace("<", "\\u003c")
