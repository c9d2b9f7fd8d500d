"""A map as one web page, which holds its data and its map library, Leaflet, and so works offline."""

import os
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from bdam.drawing.briefing import Subject
from bdam.drawing.layout import Points
from bdam.drawing.pictures import LINE_WORDS, MARK_WORDS, short_name, short_number, tile_origin
from bdam.drawing.scene import Scene
from bdam.errors import InputError
from bdam.files import write_atomically
from bdam.model.instance import Instance

MOST_ATTRIBUTES = 16  # of an edge's own, to show on hover
SPAN = 256.0  # the width of a plane network in Leaflet's units, so that zoom levels mean the same as on the globe


def save_page(subject: Subject, path: str | os.PathLike[str], tiles: str | None = None) -> None:
    write_atomically(path, render(subject, tiles).encode(errors="backslashreplace"))


def render(subject: Subject, tiles: str | None = None) -> str:
    """`tiles` is the address of a background map, with {z}, {x} and {y}. Without it the page may load nothing."""
    scene = Scene(subject)
    origin = "" if tiles is None else tile_origin(tiles)
    if tiles is not None and scene.layout.squeeze is None:
        raise InputError("tiles need a network whose place on Earth is known: give it coordinates and --crs")
    leaflet, own = files("xstatic.pkg.leaflet") / "data", files("bdam.drawing")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string((own / "page.html").read_text("utf-8")).render(
        title=scene.title(),
        briefing=scene.briefing,
        data=_data(scene) | {"tiles": tiles},
        origin=origin,
        styles=[file.read_text("utf-8") for file in (leaflet / "leaflet.css", own / "page.css")],
        scripts=[file.read_text("utf-8") for file in (leaflet / "leaflet.js", own / "page.js")],
    )


def _data(scene: Scene) -> dict[str, Any]:
    """Points are [latitude, longitude] on the globe, and [y, x] elsewhere. Nodes and edges are held by column."""
    instance, layout, names = scene.instance, scene.layout, scene.briefing.names
    stretch = SPAN / np.ptp(scene.whole, axis=0).max()

    def placed(points: Points) -> list[Any]:
        shown = points / [layout.squeeze, 1] if layout.squeeze else (points - scene.whole[0]) * stretch
        return shown[..., ::-1].round(6 if layout.squeeze else 4).tolist()

    unit = layout.unit
    return {
        "onGlobe": bool(layout.squeeze),
        "unit": unit and {"size": unit.size / stretch, "metres": unit.metres},
        "view": placed(scene.view),
        "directed": instance.directed,
        "nodes": {"place": placed(scene.points), "id": list(names), "name": list(names.values())},
        "edges": {
            "u": scene.ends[:, 0].tolist(),
            "v": scene.ends[:, 1].tolist(),
            "name": [edge.name for edge in instance.edges],
            "values": _values(instance),
        },
        "courses": {edge: placed(line) for edge, line in enumerate(scene.lines) if len(line) > 2},
        "layers": [
            {"kind": kind, "words": LINE_WORDS[kind], "lines": list(map(placed, lines))}
            for kind, lines in scene.layers().items()
        ],
        "marks": [
            {"kind": kind, "words": MARK_WORDS[kind], "places": placed(points)}
            for kind, points in scene.marks().items()
        ],
        "ends": [instance.index[end] for end in (*instance.sources, *instance.targets)],
        "items": [
            {
                "place": None if item.kind == "point" else placed(scene.place_of(item)),
                "edges": item.edges,
                "also": item.also,
            }
            for item in scene.briefing.items
        ],
    }


def _values(instance: Instance) -> list[tuple[str, list[str | None]]]:
    """What the problem says of each edge, and then what its file does, as a heading and a text for each edge."""
    edges = instance.edges
    columns: dict[str, list[Any]] = {
        "length": [edge.length for edge in edges],
        "delay": [edge.delay for edge in edges],
        "cost": [None if edge.cost == 1 else edge.cost for edge in edges],
        "protected": [None if edge.destroyable else "yes" for edge in edges],
        "group": [edge.group for edge in edges],
    }
    own = [dict(edge.feature.attributes) for edge in edges]
    headings = [key for key in dict.fromkeys(key for row in own for key in row) if key not in ("name", "geometry")]
    for heading in headings[:MOST_ATTRIBUTES]:
        if (values := [row.get(heading) for row in own]) != columns.get(heading):
            columns[f"{heading} in the file" if heading in columns else heading] = values
    texts = ((heading, list(map(_text, values))) for heading, values in columns.items())
    return [(heading, values) for heading, values in texts if any(values)]


def _text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, float) and value % 1:
        return short_number(value)
    return short_name(f"{value:.0f}" if isinstance(value, float) else str(value), 80)
