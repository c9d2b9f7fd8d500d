"""Features in GeoJSON's form, which every GIS reader hands over, as lines and points."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from bdam.errors import InputError
from bdam.formats.draft import Draft
from bdam.formats.geometry import Line, Point
from bdam.model import checks

LINES = ("LineString", "MultiLineString")


class Shape(NamedTuple):
    """`parts` holds the points of each line, or one point, or nothing. `heights` has a height or None for each."""

    position: int
    properties: Mapping[str, Any]
    parts: list[list[Point]]
    heights: list[list[float | None]]


def shapes_of(features: Sequence[Any], draft: Draft, bare: str = "lines") -> tuple[list[Shape], list[Shape]]:
    """The lines and the points among features in GeoJSON's form. `bare` says what one without geometry is."""
    lines, points, others = [], [], []
    for position, feature in enumerate(features):
        try:
            properties = checks.mapping(checks.mapping(feature, "it").get("properties") or {}, "its properties")
            geometry = checks.mapping(feature.get("geometry") or {}, "its geometry")
            kind, coordinates = geometry.get("type"), geometry.get("coordinates")
            if (parts := _line_parts(geometry)) or kind in LINES:
                own_id = {"feature_id" if "id" in properties else "id": feature["id"]} if "id" in feature else {}
                lines.append(_shape(position, {**properties, **own_id}, parts, least=2))
            elif kind == "Point" or (kind == "MultiPoint" and len(checks.sequence(coordinates, "its points")) == 1):
                place = coordinates if kind == "Point" else geometry["coordinates"][0]
                points.append(_shape(position, properties, [[place] if place else []], least=1))
            elif kind is None:
                is_point = bare == "points" or properties.get("kind") == "node"
                (points if is_point else lines).append(Shape(position, properties, [], []))
            else:
                others.append(kind)
        except InputError as error:
            raise InputError(f"feature {position}: {error}") from None
    if others:
        draft.notes.append(f"{len(others)} features are neither lines nor points, and are not read: {others[0]!r:.40}")
    return lines, points


def features_of(columns: Mapping[str, Sequence[Any]], shapes: Iterable[Any]) -> list[dict[str, Any]]:
    rows = zip(shapes, *columns.values(), strict=True)
    return [feature_of(shape, dict(zip(columns, row, strict=True))) for shape, *row in rows]


def feature_of(shape: Any, properties: Mapping[str, Any]) -> dict[str, Any]:
    """Of a shapely geometry. Its measures are dropped where they would stand in the place of heights."""
    import shapely

    if shape is not None and not shape.has_z:
        shape = shapely.force_2d(shape)
    return {"geometry": getattr(shape, "__geo_interface__", None), "properties": properties}


def geometry_of(kind: str, parts: Sequence[Line]) -> dict[str, Any] | None:
    """The parts in GeoJSON's form."""
    if not parts:
        return None
    return {"type": kind, "coordinates": {"Point": parts[0][0], "LineString": parts[0]}.get(kind, parts)}


def _line_parts(geometry: Any) -> Sequence[Any]:
    """A collection counts for the lines in it, as clipping a road to a border may leave one."""
    kind, coordinates = checks.mapping(geometry, "its geometry").get("type"), geometry.get("coordinates")
    if kind == "GeometryCollection":
        return [part for each in checks.sequence(geometry.get("geometries"), "its parts") for part in _line_parts(each)]
    return [coordinates] if kind == "LineString" else checks.sequence(coordinates, "its parts") if kind in LINES else []


def _shape(position: int, properties: Mapping[str, Any], parts: Sequence[Any], least: int) -> Shape:
    shape = Shape(position, properties, [], [])
    for part in parts:
        if part := checks.sequence(part, "a line"):
            if len(part) < least:
                raise InputError("a line needs two positions or more")
            shape.parts.append(list(map(_point, part)))
            shape.heights.append([each[2] if len(each) > 2 and _is_height(each[2]) else None for each in part])
    return shape if len(shape.parts) < 2 else _chained(shape)


def _chained(shape: Shape) -> Shape:
    """Parts that follow on from each other are one line, in whatever order they are stored."""
    stops, starting = {part[-1] for part in shape.parts}, defaultdict(list)
    for k, part in enumerate(shape.parts):
        starting[part[0], shape.heights[k][0]].append(k)
    chained = shape._replace(parts=[], heights=[])
    for start in sorted(starting, key=lambda start: start[0] in stops):
        while starting[start]:
            points, heights = [start[0]], [start[1]]
            while following := starting[points[-1], heights[-1]]:
                points += shape.parts[k := following.pop(0)][1:]
                heights += shape.heights[k][1:]
            chained.parts.append(points)
            chained.heights.append(heights)
    return chained


def _point(coordinates: Any) -> Point:
    if type(coordinates) not in (list, tuple) or len(coordinates) < 2:
        raise InputError(f"expected a position [X, Y], but found {coordinates!r:.60}")
    return checks.number(coordinates[0], "a coordinate") + 0.0, checks.number(coordinates[1], "a coordinate") + 0.0


def _is_height(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e9  # shapefiles write -1e38 for none
