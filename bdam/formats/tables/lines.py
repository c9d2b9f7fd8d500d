"""A GIS layer, whatever file it came from. Each line is an edge, whose ends its properties name or its course shows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bdam.errors import InputError
from bdam.formats.draft import Draft
from bdam.formats.geometry import Atlas, Line, Point, flat_length, line_length, measured, named_crs
from bdam.formats.naming import coordinate
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.columns import add_edges, add_nodes, edge_ends, node_ids
from bdam.formats.tables.direction import add_direction
from bdam.formats.tables.headers import ENDS, names_ids
from bdam.formats.tables.spelling import note_slips
from bdam.formats.tables.table import Table, key_of
from bdam.model import checks
from bdam.model.instance import Feature, Node

END_LEVELS = (("felev", "telev"), ("fzlev", "tzlev"), ("fromzlev", "tozlev"))  # Esri's and HERE's heights of the ends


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
            if kind in ("LineString", "MultiLineString"):
                parts = [coordinates] if kind == "LineString" else checks.sequence(coordinates, "its coordinates")
                lines.append(_shape(position, properties, parts, least=2))
            elif kind == "Point":
                points.append(_shape(position, properties, [[coordinates] if coordinates else []], least=1))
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


def geometry_of(kind: str, parts: Sequence[Line]) -> dict[str, Any] | None:
    """The parts in GeoJSON's form."""
    if not parts:
        return None
    return {"type": kind, "coordinates": {"Point": parts[0][0], "LineString": parts[0]}.get(kind, parts)}


def _shape(position: int, properties: Mapping[str, Any], parts: Sequence[Any], least: int) -> Shape:
    shape = Shape(position, properties, [], [])
    for part in parts:
        if part := checks.sequence(part, "a line"):
            if len(part) < least:
                raise InputError("a line needs two positions or more")
            shape.parts.append(list(map(_point, part)))
            shape.heights.append([each[2] if len(each) > 2 and _is_height(each[2]) else None for each in part])
    return shape


def _point(coordinates: Any) -> Point:
    if type(coordinates) not in (list, tuple) or len(coordinates) < 2:
        raise InputError(f"expected a position [X, Y], but found {coordinates!r:.60}")
    return checks.number(coordinates[0], "a coordinate") + 0.0, checks.number(coordinates[1], "a coordinate") + 0.0


def _is_height(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e9  # shapefiles write -1e38 for none


def add_layer(draft: Draft, lines: list[Shape], points: list[Shape], options: Options) -> None:
    if not lines:
        raise InputError("there is no LineString or MultiLineString feature")
    draft.crs, table = named_crs(options.crs) or draft.crs, replace(_table(lines, options), hidden=draft.own)
    if options.from_column != "none" and (options.from_column or options.to_column or _names_ends(table, draft)):
        if options.snap is not None:
            raise InputError("the properties name the lines' ends, so --snap needs --from-column none")
        _add_named_lines(draft, lines, table, options)
        _add_named_points(draft, points, options)
    else:
        _add_meeting_lines(draft, lines, points, options)


def point_table(points: list[Shape], crs: str | None, options: Options) -> Table:
    """Points as a node table, whose coordinates are theirs unless it has columns of its own for them."""
    placed = [dict(zip("xy", point.parts[0][0], strict=True)) if point.parts else {} for point in points]
    points = [point._replace(properties={**point.properties, **at}) for point, at in zip(points, placed, strict=True)]
    return replace(_table(points, options), crs=crs)


def _table(shapes: list[Shape], options: Options) -> Table:
    properties = [shape.properties for shape in shapes]
    return Table.of_records(properties, lambda row: f"feature {shapes[row].position}", options.decimal)


def _names_ends(table: Table, draft: Draft) -> bool:
    """OpenStreetMap has tags such as `source`, `destination`, `from` and `to`, which most of its lines lack."""
    keys = {key_of(heading) for heading in table.headings if heading not in table.hidden}
    if not (pairs := [[table.matching([key]) for key in pair] for pair in ENDS if keys.issuperset(pair)]):
        return False
    for (u, *_), (v, *_) in pairs:
        filled = sum(
            None not in ends and "" not in ends for ends in zip(table.columns[u], table.columns[v], strict=True)
        )
        is_tag = table.matching(["highway"]) and (table.headings[u], table.headings[v]) == ("source", "destination")
        if 2 * filled > table.size and not is_tag:
            return True
    draft.notes.append(
        f"{table.headings[u]!r} and {table.headings[v]!r} look like tags and not like the lines' ends, so lines meet "
        "where they share a point, as with --from-column none"
    )
    return False


def _add_named_lines(draft: Draft, lines: list[Shape], table: Table, options: Options) -> None:
    tails, heads = edge_ends(table, options, draft, oriented=True)
    add_edges(draft, table, tails, heads, options)
    places: dict[str, Point] = {}
    for row, (line, edge) in enumerate(zip(lines, draft.edges, strict=True)):
        course = tuple(point for part in line.parts for point in part)
        if course and course != (places.setdefault(edge.u, course[0]), places.setdefault(edge.v, course[-1])):
            draft.edges[row] = edge._replace(feature=Feature(edge.feature.attributes, course))
    draft.nodes = [Node(node, *places.get(node, (None, None))) for node in draft.ends()]
    if all(line.parts for line in lines):
        _measure(draft, [line.parts for line in lines], options)
    add_direction(draft, table, options)
    note_slips(draft)


def _measure(draft: Draft, courses: Sequence[Sequence[Line]], options: Options) -> None:
    """Along each part, since the gap between two parts is no road."""
    if options.length in ("haversine", "geometry"):
        lengths = iter(measured([part for parts in courses for part in parts], options.length, draft.crs, draft.notes))
        totals = [sum(next(lengths) for _ in parts) for parts in courses]
        draft.edges = [edge._replace(length=length) for edge, length in zip(draft.edges, totals, strict=True)]
        draft.columns["length"] = options.length


def _add_named_points(draft: Draft, points: list[Shape], options: Options) -> None:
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


def _add_meeting_lines(draft: Draft, lines: list[Shape], points: list[Shape], options: Options) -> None:
    """Lines are cut at each junction, and a cut line's length and delay are shared out by distance."""
    from bdam.formats.tables.junctions import Drawing, Stroke, Vertex, pieces  # it loads SciPy

    if bare := [line.position for line in lines if not line.parts]:
        if not (lines := [line for line in lines if line.parts]):
            raise InputError(f"feature {bare[0]} has no geometry, and no properties that name its ends")
        draft.notes.append(f"{len(bare)} features have no geometry and are left out, such as feature {bare[0]}")
    layers = _levels(lines, _table(lines, options))
    strokes = [
        Stroke(*part, layer)
        for line, layer in zip(lines, layers, strict=True)
        for part in zip(line.parts, line.heights, strict=True)
    ]
    drawing = Drawing(strokes, draft.crs, options.snap, draft.notes)
    names = {
        point.parts[0][0]: cells.label(point.properties.get("name", point.properties.get("label")))
        for point in points
        if point.parts
    }
    cuts = drawing.junctions() | set(map(Vertex, names))
    if wanted := [point for name in options.named_nodes() if (point := coordinate(name))]:
        vertices = list(dict.fromkeys(vertex for path in drawing.paths for vertex in path))
        atlas = Atlas([vertex.place for vertex in vertices])
        cuts |= {vertices[atlas.nearest(atlas.placed(point, draft.crs))[0]] for point in wanted}
    paths = iter(drawing.paths)
    cut = [[piece for _ in line.parts for piece in pieces(next(paths), cuts)] for line in lines]
    courses = [[tuple(vertex.place for vertex in piece) for piece in found] for found in cut]
    every, drawn = [piece for found in cut for piece in found], [course for found in courses for course in found]
    table = _table([line for line, found in zip(lines, cut, strict=True) for _ in found], options)
    add_edges(draft, table, [piece[0].id for piece in every], [piece[-1].id for piece in every], options)
    shares = [share for found in courses for share in _shares(found, flat_length if drawing.unit else line_length)]
    draft.edges = [
        edge._replace(
            length=edge.length * share if math.isfinite(edge.length) else edge.length,
            delay=None if edge.delay is None else edge.delay * share,
            feature=Feature(edge.feature.attributes, course if len(course) > 2 else None),
        )
        for edge, course, share in zip(draft.edges, drawn, shares, strict=True)
    ]
    _measure(draft, [[course] for course in drawn], options)
    distinct = {course for course in drawn if len(course) > 1}
    draft.reversed_share = sum(course[::-1] in distinct for course in distinct) / max(len(distinct), 1)
    ends = dict.fromkeys(piece[end] for piece in every for end in (0, -1))
    draft.nodes = [Node(vertex.id, *vertex.place, names.get(vertex.place)) for vertex in ends]
    add_direction(draft, table, options, shares)


def _levels(lines: list[Shape], table: Table) -> list[float]:
    """Each line's layer. Where columns give the heights of the lines' ends, those are put in their place."""

    def levels(column: int) -> list[float]:
        return [
            float(cell) if str(cell).removeprefix("-").replace(".", "", 1).isdecimal() else 0.0
            for cell in table.columns[column]
        ]

    for pair in END_LEVELS:
        if len(found := table.matching(pair)) == 2:
            for line, start, end in zip(lines, *map(levels, found), strict=True):
                line.heights[0][0], line.heights[-1][-1] = start, end
    return levels(found[0]) if (found := table.matching(["layer"])) else [0.0] * len(lines)


def _shares(courses: Sequence[Line], length: Any) -> list[float]:
    spans = list(map(length, courses)) if len(courses) > 1 else [1.0]
    whole = math.fsum(spans)
    return [span / whole if whole else 1 / len(courses) for span in spans]
