"""A map as one web page, which holds its data and its map library, Leaflet, and so works offline."""

import math
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from bdam.drawing.layout import Points
from bdam.drawing.pictures import LINE_WORDS, MARK_WORDS, PROBLEM_COLUMNS, Columns, page_columns, tile_origin
from bdam.drawing.scene import Scene, Subject
from bdam.errors import InputError
from bdam.files import FilePath
from bdam.model.instance import Edge
from bdam.model.wording.briefing import Briefing, Row, View
from bdam.model.wording.names import short_number
from bdam.outputs import write_output

SPAN = 256.0  # the width of a plane network in Leaflet's units, so that zoom levels mean the same as on the globe


def save_page(subject: Subject, path: FilePath, tiles: str | None = None, columns: Columns = None) -> None:
    write_output(path, render(subject, tiles, columns).encode(errors="backslashreplace"))


def render(subject: Subject, tiles: str | None = None, columns: Columns = None) -> str:
    """`tiles` is the address of a background map, with {z}, {x} and {y}. Without it the page may load nothing."""
    scene = Scene(subject)
    origin = "" if tiles is None else tile_origin(tiles)
    if tiles is not None and scene.layout.squeeze is None:
        raise InputError("tiles need a network whose place on Earth is known: give it coordinates and --crs")
    leaflet, own = files("xstatic.pkg.leaflet") / "data", files("bdam.drawing")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    rows = scene.briefing.rows
    views = {"": scene.view} | {str(number): scene.scored(row.view) for number, row in enumerate(rows) if row.view}
    return environment.from_string((own / "page.html").read_text("utf-8")).render(
        title=scene.title(),
        briefing=scene.briefing,
        views=views,
        chart=_chart(scene.briefing),
        data=_data(scene, views, page_columns(scene.instance, columns)) | {"tiles": tiles},
        origin=origin,
        styles=[file.read_text("utf-8") for file in (leaflet / "leaflet.css", own / "page.css")],
        scripts=[file.read_text("utf-8") for file in (leaflet / "leaflet.js", own / "page.js")],
    )


def _data(scene: Scene, views: dict[str, View], columns: Sequence[str]) -> dict[str, Any]:
    """Points are [latitude, longitude] on the globe, and [y, x] elsewhere. Nodes and edges are held by column.

    Each view is under the number of the row that shows it, and the first is under "".
    """
    instance, layout, names = scene.instance, scene.layout, scene.briefing.names
    stretch = SPAN / np.ptp(scene.whole, axis=0).max()

    def placed(points: Points) -> list[Any]:
        shown = points / [layout.squeeze, 1] if layout.squeeze else (points - scene.whole[0]) * stretch
        return shown[..., ::-1].round(6 if layout.squeeze else 4).tolist()

    def drawn(view: View) -> dict[str, Any]:
        return {
            "box": placed(scene.focus(view) if scene.zoomed else scene.whole),
            "lines": {kind: list(map(placed, lines)) for kind, lines in scene.layers(view).items()},
            "marks": {kind: placed(points) for kind, points in scene.marks(view).items()},
        }

    def found(row: Row) -> dict[str, Any] | None:
        if not (mark := row.mark):
            return None
        return {"place": placed(scene.place_of(mark)), "edges": mark.edges, "node": instance.index.get(mark.node or "")}

    values = {"length": [names.length(edge.length) for edge in instance.edges]}
    for column in columns:
        if any(texts := [_text(edge, column) for edge in instance.edges]):
            values["length in the file" if column == "length" else column] = texts
    destroyed = f"{MARK_WORDS['destroyed']}: {'closed' if instance.removal else 'only slowed'}"
    return {
        "onGlobe": bool(layout.squeeze),
        "unit": layout.unit and {"size": layout.unit.size / stretch, "metres": layout.unit.metres},
        "directed": instance.directed,
        "nodes": {"place": placed(scene.points), "id": list(names.junctions), "name": list(names.junctions.values())},
        "edges": {
            "u": scene.ends[:, 0].tolist(),
            "v": scene.ends[:, 1].tolist(),
            "name": [edge.name for edge in instance.edges],
            "values": list(values.items()),
        },
        "courses": {edge: placed(line) for edge, line in enumerate(scene.lines) if len(line) > 2},
        "words": LINE_WORDS | MARK_WORDS | {"destroyed": destroyed},
        "ends": [instance.index[end] for end in (*instance.sources, *instance.targets)],
        "views": {key: drawn(view) for key, view in views.items()},
        "rows": list(map(found, scene.briefing.rows)),
    }


def _chart(briefing: Briefing) -> dict[int, list[float]]:
    """Each row's finite point, in hundredths of the chart from its left and its top."""
    points = {number: row.point for number, row in enumerate(briefing.rows) if row.point and row.point[1] < math.inf}
    if len(points) < 2:
        return {}
    at = np.array(list(points.values()), float)
    shares = (at - at.min(axis=0)) / np.where(np.ptp(at, axis=0), np.ptp(at, axis=0), 1)
    return dict(zip(points, ([0, 100] + shares * [100, -100]).round(2).tolist(), strict=True))


def _text(edge: Edge, column: str) -> str:
    """The file's own value, or else what the problem states beyond the default."""
    value = edge.feature.attributes.get(column)
    if value is None and column in PROBLEM_COLUMNS and getattr(edge, column) != Edge._field_defaults[column]:
        value = getattr(edge, column)
    if isinstance(value, float):
        return short_number(value) if value % 1 else f"{value:.0f}"
    return "" if value is None else str(value)
