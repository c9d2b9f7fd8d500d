"""A GIS layer, whatever file it came from. Each line is an edge, whose ends its properties name or its course shows."""

import math
import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bdam.errors import InputError
from bdam.formats import geometry
from bdam.formats.courses import ON_LINE
from bdam.formats.draft import Draft
from bdam.formats.geometry import Line, Point
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.columns import add_edges, add_nodes, edge_ends, end_columns, node_ids
from bdam.formats.tables.direction import add_direction
from bdam.formats.tables.headers import ENDS, LENGTHS, MAP_LENGTHS, OTHER_ENDS, OTHER_LENGTHS, names_ids
from bdam.formats.tables.shapes import Shape
from bdam.formats.tables.table import Table
from bdam.model.instance import Feature, Node

END_LEVELS = (("felev", "telev"), ("fzlev", "tzlev"), ("fromzlev", "tozlev"))  # Esri's and HERE's heights of the ends
TAG_FIELDS = ("other_tags", "all_tags", "tags")  # where GDAL and Overpass keep OpenStreetMap's tags
TAG = re.compile(r'"([^"]*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')
TAGS_READ = ("oneway", "junction", "highway", "layer", "bridge", "tunnel", "name")


def add_layer(draft: Draft, lines: list[Shape], points: list[Shape], options: Options) -> None:
    if not lines:
        raise InputError("there is no LineString or MultiLineString feature")
    draft.crs = geometry.named_crs(options.crs) or draft.crs
    if not draft.exported and any(field in line.properties for line in lines for field in TAG_FIELDS):
        lines, options = _with_tags(lines, options)
    table = replace(_table(lines, options), hidden=draft.own)
    if options.length is None and table.matching(MAP_LENGTHS) and not table.matching((*LENGTHS, *OTHER_LENGTHS)):
        options = replace(options, length="geometry") if draft.crs else options
    if names_line_ends(table, options):
        if options.snap is not None:
            raise InputError("the properties name the lines' ends, so --snap needs --from-column none")
        _add_named_lines(draft, lines, points, table, options)
    else:
        _add_meeting_lines(draft, lines, points, options)


def point_table(points: list[Shape], crs: str | None, options: Options) -> Table:
    """Points as a node table, whose coordinates are theirs unless it has columns of its own for them."""
    if not points:
        raise InputError("--nodes takes a table or a layer of points, but this has no points")
    placed = [dict(zip("xy", point.parts[0][0], strict=True)) if point.parts else {} for point in points]
    points = [point._replace(properties={**point.properties, **at}) for point, at in zip(points, placed, strict=True)]
    return replace(_table(points, options), crs=crs)


def names_line_ends(table: Table, options: Options) -> bool:
    """On OpenStreetMap's roads, `source` and `destination` are tags, as are `from` and `to` if most lack them."""
    if options.from_column or options.to_column:
        return options.from_column != "none"
    for (u, *_), (v, *_) in end_columns(table, (*ENDS, *OTHER_ENDS)):
        ends = zip(table.columns[u], table.columns[v], strict=True)
        filled, headings = sum(None not in pair and "" not in pair for pair in ends), table.headings
        is_tag = (headings[u], headings[v]) == ("source", "destination") or 2 * filled <= table.size
        if filled and not (is_tag and table.matching(["highway"])):
            if filled < table.size:
                raise InputError(
                    f"{headings[u]!r} and {headings[v]!r} name the ends of only {filled} of the {table.size} lines: "
                    "fill them in, or give --from-column none to join lines where they meet"
                )
            return True
    return False


def place_ends(draft: Draft, table: Table, courses: Sequence[Line | None], options: Options) -> dict[str, Point]:
    """Where the lines put their nodes. Each edge gets its course from u to v, whichever way that was drawn."""
    drawn = {row: (edge.u, edge.v, line) for row, edge in enumerate(draft.edges) if (line := courses[row])}
    places, turned, astray = geometry.end_places(list(drawn.values()), {}), [], []
    reach = _reach([line for *_, line in drawn.values()])
    for row, (u, v, line) in drawn.items():
        if geometry.is_backwards(line, places[u], places[v]):
            line = line[::-1]
            turned.append(row)
        astray += [(row, end) for end, tip in ((u, line[0]), (v, line[-1])) if geometry.apart(tip, places[end]) > reach]
        edge = draft.edges[row]
        if edge.feature.shape or line != (places[u], places[v]):
            draft.edges[row] = edge._replace(feature=Feature(edge.feature.attributes, tuple(line)))
    if options.from_column or draft.exported:
        return places
    first, second = draft.columns["from"], draft.columns["to"]
    if astray:
        draft.problems.append(
            f"{first!r} and {second!r} may not be nodes, since {table.place(astray[0][0])} ends far from the other "
            f"lines at {astray[0][1]!r}: give --from-column none to join lines where they meet, or "
            f"--from-column {first} --to-column {second}"
        )
    if not (table.matching(["dirflag"]) or (first == "from" and table.matching(["u"]))):  # GMNS and OSMnx go by ids
        table.drawn_backwards = turned
    return places


def _reach(courses: Sequence[Line]) -> float:
    """How far from its node a line may end through careless drawing: half a usual line."""
    return statistics.median(map(geometry.flat_length, courses)) / 2 if courses else math.inf


def _table(shapes: list[Shape], options: Options) -> Table:
    properties = [shape.properties for shape in shapes]
    table = Table.of_records(properties, lambda row: f"feature {shapes[row].position}", options.decimal)
    return replace(table, drawn=True)


def _with_tags(lines: list[Shape], options: Options) -> tuple[list[Shape], Options]:
    """Nested tags that bdam reads, or that an option names, become columns. Such a line is a whole way, not an arc."""
    named = [value for key, value in vars(options).items() if key.endswith("_column") or key in ("length", "group")]
    wanted = {*TAGS_READ, *named, *(column for column, _ in (*(options.closed or ()), *(options.protect_edges or ())))}

    def nested(properties: Mapping[str, Any]) -> dict[str, Any]:
        fields = [properties.get(field) for field in TAG_FIELDS]
        pairs = [pair for each in fields for pair in (each.items() if type(each) is dict else TAG.findall(str(each)))]
        return {key: value for key, value in pairs if key in wanted and properties.get(key) is None}

    tags = [nested(line.properties) for line in lines]
    if any(each.keys() & {"oneway", "junction"} for each in tags) and options.directed is None:
        tags[0] = {"oneway": lines[0].properties.get("oneway")} | tags[0]
        options = replace(options, oneway_column=options.oneway_column or "oneway")
    return [
        line._replace(properties={**line.properties, **own}) for line, own in zip(lines, tags, strict=True)
    ], options


def _add_named_lines(draft: Draft, lines: list[Shape], points: list[Shape], table: Table, options: Options) -> None:
    tails, heads = edge_ends(table, options, draft, oriented=True)
    add_edges(draft, table, tails, heads, options)
    courses = [geometry.joined(line.parts) if line.parts else None for line in lines]
    places = place_ends(draft, table, courses, options)
    draft.nodes = [Node(node, *places.get(node, (None, None))) for node in draft.ends()]
    draft.cut_within = None if draft.exported else ON_LINE
    if all(courses):
        _measure(draft, [line.parts for line in lines], options)
    add_direction(draft, table, options)
    if options.id_column != "none" and names_ids((nodes := _table(points, options)).headings, options):
        _add_named_points(draft, points, nodes, _reach(list(filter(None, courses))), options)


def _measure(draft: Draft, courses: Sequence[Sequence[Line]], options: Options) -> None:
    """Along each part, since the gap between two parts is no road."""
    if options.length in ("haversine", "geometry"):
        lengths = iter(geometry.measured([part for parts in courses for part in parts], options.length, draft.crs))
        totals = [sum(next(lengths) for _ in parts) for parts in courses]
        draft.edges = [edge._replace(length=length) for edge, length in zip(draft.edges, totals, strict=True)]
        draft.columns["length"] = options.length


def _add_named_points(draft: Draft, points: list[Shape], table: Table, reach: float, options: Options) -> None:
    """Point features are a node table if their ids are the lines' ends, and they lie there. They order the nodes."""
    ids, earlier = node_ids(table, options, draft), {node.id: node for node in draft.nodes}
    spots = {node: point.parts[0][0] for node, point in zip(ids, points, strict=True) if point.parts}
    ends = {node: (end.x, end.y) for node, end in earlier.items() if end.x is not None and end.y is not None}
    astray = [node for node in spots if node in ends and geometry.apart(spots[node], ends[node]) > reach]
    if options.id_column or draft.exported:
        astray = []
    if len(astray) == len(earlier.keys() & ids):
        del draft.columns["id"]
        draft.notes.append("the points are not read as nodes, since none is at a line's end of its id: see --id-column")
        return
    if astray:
        draft.problems.append(
            f"the point {astray[0]!r} is far from the lines that end at that id: give "
            f"--id-column {draft.columns['id']} if the points are the nodes, or --id-column none"
        )
    draft.nodes = [earlier.pop(node, Node(node)) for node in ids]
    add_nodes(draft, table, ids, options)
    draft.nodes = [
        node._replace(x=spots[node.id][0], y=spots[node.id][1]) if node.id in spots else node for node in draft.nodes
    ] + list(earlier.values())


def _add_meeting_lines(draft: Draft, lines: list[Shape], points: list[Shape], options: Options) -> None:
    """Lines are cut at each junction, and a cut line's length and delay are shared out by distance."""
    from bdam.formats.tables.junctions import Drawing, Stroke, Vertex, pieces  # it loads SciPy

    if bare := [line.position for line in lines if not line.parts]:
        if not (lines := [line for line in lines if line.parts]):
            raise InputError(f"feature {bare[0]} has no geometry, and no properties that name its ends")
        draft.notes.append(f"{len(bare)} features have no geometry and are left out, such as feature {bare[0]}")
    layers, stated = _levels(lines, _table(lines, options))
    strokes = [
        Stroke(*part, layer)
        for line, layer in zip(lines, layers, strict=True)
        for part in zip(line.parts, line.heights, strict=True)
    ]
    drawing = Drawing(strokes, draft, options.snap, zero_is_height="height" in stated.values())
    names = {
        point.parts[0][0]: cells.label(point.properties.get("name", point.properties.get("label")))
        for point in points
        if point.parts
    }
    cuts, paths = drawing.junctions() | set(map(Vertex, names)), iter(drawing.paths)
    cut = [[piece for _ in line.parts for piece in pieces(next(paths), cuts)] for line in lines]
    courses = [[tuple(vertex.place for vertex in piece) for piece in found] for found in cut]
    every, drawn = [piece for found in cut for piece in found], [course for found in courses for course in found]
    table = _table([line for line, found in zip(lines, cut, strict=True) for _ in found], options)
    add_edges(draft, table, [piece[0].id for piece in every], [piece[-1].id for piece in every], options)
    for heading, role in stated.items():
        draft.use(role, heading)
    shares = [share for found in courses for share in drawing.ruler.shares(found)]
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
    draft.cut_within = math.inf
    add_direction(draft, table, options, shares)


def _levels(lines: list[Shape], table: Table) -> tuple[list[float], dict[str, str]]:
    """Each line's layer, and the role of each column that was read. Heights of the ends are put into the lines."""

    def levels(column: int) -> list[float]:
        return [
            float(cell) if str(cell).removeprefix("-").replace(".", "", 1).isdecimal() else 0.0
            for cell in table.columns[column]
        ]

    stated: dict[str, str] = {}
    layers = [0.0] * len(lines)
    for pair in END_LEVELS:
        if len(found := table.matching(pair)) == 2:
            stated |= {table.headings[column]: "height" for column in found}
            for line, start, end in zip(lines, *map(levels, found), strict=True):
                line.heights[0][0], line.heights[-1][-1] = start, end
    for key, level in (("layer", 0), ("bridge", 1), ("tunnel", -1)):
        for column in table.matching([key])[:1]:
            marked = [level * (str(cell).lower() in cells.YES) for cell in table.columns[column]]
            if any(found_here := marked if level else levels(column)):
                stated[table.headings[column]] = "level"
            layers = [layer or other for layer, other in zip(layers, found_here, strict=True)]
    return layers, stated
