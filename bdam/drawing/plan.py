"""A map as a picture: the plan, the corridor, the attacker's route before and after, and the supply routes."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from bdam.drawing import key, pictures
from bdam.drawing.labels import Label, add_labels
from bdam.drawing.layout import Points
from bdam.drawing.page import save_page
from bdam.drawing.pictures import BLUE, GREEN, GREY, INK, PALE_BLUE, PLAIN_TEXT, PURPLE, VERMILION, YELLOW, Columns
from bdam.drawing.scene import Scene, Subject
from bdam.errors import InputError
from bdam.files import FilePath
from bdam.tables import printable

WIDTH, MARGIN, TITLE_ROOM, LEGEND_ROOM = 9.0, 0.2, 0.25, 0.85  # inches
TITLE_LINE, TITLE_LETTERS = 0.22, 13  # inches from line to line, and letters in an inch
LEGEND_LINE = 15.0  # points
MOST_TO_NAME = 12  # of one kind of node; more names than this would hide the map
MOST_TO_DOT = 700

# Each layer's width or size in points on a small network, and its style.
LINES: dict[str, tuple[float, dict[str, Any]]] = {
    "corridor": (15, {"color": PALE_BLUE, "solid_capstyle": "round"}),
    "loaded": (4.8, {"color": BLUE, "solid_capstyle": "round"}),
    "hardened": (11.5, {"color": PURPLE, "solid_capstyle": "butt"}),
    "ranked": (11.5, {"color": PURPLE, "solid_capstyle": "butt"}),
    "destroyed": (9.5, {"color": VERMILION, "solid_capstyle": "butt"}),
    "after": (4.8, {"color": BLUE, "solid_capstyle": "round"}),
    "before": (2.8, {"color": INK, "linestyle": (0, (0.01, 2.6)), "dash_capstyle": "round"}),
    "supply": (2.0, {"color": GREEN, "linestyle": (0, (3.5, 1.5))}),
}
CASINGS = {"after": PALE_BLUE, "before": "white"}  # light rims, which part a route from a dark line beneath it
MARKS: dict[str, tuple[float, dict[str, Any]]] = {
    "origin": (12, {"marker": "^", "markerfacecolor": YELLOW}),
    "hardened": (14.5, {"marker": "p", "markerfacecolor": PURPLE, "markeredgecolor": "white"}),
    "destroyed": (14.5, {"marker": "X", "markerfacecolor": VERMILION}),
    "hub": (10, {"marker": "s", "markerfacecolor": GREEN}),
    "ward": (9.5, {"marker": "D", "markerfacecolor": YELLOW}),
    "unsupplied": (12, {"marker": "v", "markerfacecolor": "white"}),
    "source": (11, {"marker": "o", "markerfacecolor": INK, "markeredgecolor": "white"}),
    "target": (19, {"marker": "*", "markerfacecolor": INK, "markeredgecolor": "white"}),
}


def plot(result: Subject, where: FilePath | Axes, *, tiles: str | None = None, columns: Columns = None) -> None:
    """Draw the map of a result, ranking, hardening or network, to a .png, .svg, .pdf or .html file or on an axis.

    `tiles` is the web address of a background for an .html page, with {z}, {x} and {y} in it. A page holds
    names, ends and lengths alone, unless `columns` lists more of the edges' columns, or is "all".
    """
    if not isinstance(where, Axes) and pictures.picture_format(where) == "html":
        save_page(result, where, tiles, columns)
    elif tiles is not None or columns:
        raise InputError(f"only an .html map can have {'columns' if columns else 'tiles'}")
    elif isinstance(where, Axes):
        draw_plan(result, where)
    else:
        save_plan(result, where)


def save_plan(subject: Subject, path: FilePath) -> None:
    """Write the map as PNG, SVG or PDF, by the file's name."""
    pictures.picture_format(path)
    scene = Scene(subject)
    across, down = np.ptp(scene.box, axis=0)
    inner = (WIDTH - 2 * MARGIN) * np.clip(down / across, 0.35, 0.72 if len(scene.points) < 50 else 1.05)
    below = LEGEND_ROOM + max(map(len, key.key_columns(scene.briefing, WIDTH - 2 * MARGIN)), default=0) * key.LINE / 72
    height = inner + TITLE_ROOM + TITLE_LINE * len(_title(scene, WIDTH - 2 * MARGIN)) + below
    figure = Figure(figsize=(WIDTH, height))
    _draw(scene, figure.add_axes((MARGIN / WIDTH, below / height, 1 - 2 * MARGIN / WIDTH, inner / height)))
    pictures.save_figure(figure, path)


def draw_plan(subject: Subject, axis: Axes) -> None:
    """Draw the map on a matplotlib axis, with its title above and its legend and key below."""
    _draw(Scene(subject), axis)


def _draw(scene: Scene, axis: Axes) -> None:
    width, height = np.array(axis.bbox.size) / axis.figure.dpi
    _frame(axis, scene.box, height / width)
    spacing = np.sqrt(width * height / scene.visible_nodes())  # inches between neighbours, were they evenly spread
    scale = float(np.clip(1.7 * spacing, 0.62, 1))
    _draw_network(scene, axis, scale)
    lines, marks = {name: _joined(layer) for name, layer in scene.layers(scene.view).items()}, scene.marks(scene.view)
    for name, points in lines.items():
        axis.add_line(_line(name, points, scale))
    for name, points in marks.items():
        axis.add_line(_mark(name, points, scale**0.7))
    busy = np.vstack([np.empty((0, 2)), *(points for name, points in lines.items() if name != "corridor")])
    busy = np.linspace(busy[:-1], busy[1:], 8).reshape(-1, 2)
    taken = np.vstack(
        [np.empty((0, 2)), *marks.values(), *([_draw_overview(scene, axis, busy)] if scene.zoomed else [])]
    )
    if scene.layout.unit:
        taken = np.vstack([taken, key.draw_scale(axis, scene.layout.unit, np.vstack([taken.repeat(50, axis=0), busy]))])
    add_labels(axis, _labels(scene), taken, busy)
    axis.set_title("\n".join(_title(scene, width)), loc="left", size=10, color=INK, linespacing=1.5, **PLAIN_TEXT)
    keys = [_mark(name, np.empty((0, 2)), 0.85) for name in reversed(marks)]
    keys += [_line(name, np.empty((0, 2)), 0.85) for name in reversed(lines) if pictures.LINE_WORDS[name]]
    columns = int(np.clip(width / 2, 1, 4))
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
    axis.legend(handles=keys, ncols=columns, frameon=False, fontsize=9, handlelength=2.6, **place)
    key.draw_key(axis, key.key_columns(scene.briefing, width), LEGEND_LINE * math.ceil(len(keys) / columns) + 10)


def _title(scene: Scene, width: float) -> list[str]:
    answer = printable(" ".join(scene.view.answer))
    return [scene.title(), *textwrap.wrap(answer, max(20, int(width * TITLE_LETTERS)))]


def _frame(axis: Axes, box: Points, tallness: float) -> None:
    """Show the box, widened to the shape of the axis."""
    centre, (across, down) = box.mean(axis=0), np.ptp(box, axis=0)
    half = np.array([1, tallness]) * max(across, down / tallness) / 2
    (left, bottom), (right, top) = centre - half, centre + half
    axis.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axis.set_axis_off()


def _draw_network(scene: Scene, axis: Axes, scale: float) -> None:
    visible = scene.visible_nodes()
    width = 1.3 * scale if visible < 5_000 else 0.35
    axis.add_line(Line2D(*_joined(scene.lines).T, color=GREY, linewidth=width, zorder=1, rasterized=visible > 20_000))
    if visible <= MOST_TO_DOT:
        axis.add_line(Line2D(*scene.points.T, color="#8c8c8c", linestyle="", marker="o", markersize=3.4 * scale**2))
    if scene.instance.directed and scene.detailed:
        behind, tips, ahead = (np.array([scene.along(k, at / 8) for k in range(len(scene.ends))]) for at in (4, 5, 6))
        back = (behind - ahead) @ [1, 1j]
        size = np.minimum(np.abs(back) / 2, 0.011 * scale * np.ptp(axis.get_xlim()))
        barbs = [size * np.exp(1j * (np.angle(back) + turn)) for turn in (0.45, -0.45)]
        left, right = (tips + np.column_stack([barb.real, barb.imag]) for barb in barbs)
        heads = list(np.stack([left, tips, right], axis=1))
        axis.add_collection(LineCollection(heads, colors="#8c8c8c", linewidths=width, zorder=2.5), autolim=False)


def _draw_overview(scene: Scene, axis: Axes, busy: Points) -> Points:
    """The whole network with the view marked, in the emptiest corner. Returns points that cover it."""
    side, to_axes = 0.24, axis.transData + axis.transAxes.inverted()
    corners = np.array([(0, 1 - side), (1 - side, 1 - side), (0, 0), (1 - side, 0)])
    covered = (np.abs(to_axes.transform(busy) - (corners[:, None] + side / 2)) < 0.6 * side).all(axis=2).sum(axis=1)
    corner = corners[covered.argmin()]
    inset = axis.inset_axes((corner[0], corner[1], side, side), zorder=2.05)
    _frame(inset, scene.whole, axis.bbox.height / axis.bbox.width)
    inset.set_axis_on()
    inset.set(xticks=[], yticks=[])
    inset.add_line(Line2D(*_joined(scene.lines).T, color=GREY, linewidth=0.3, rasterized=len(scene.lines) > 20_000))
    (left, right), (bottom, top) = axis.get_xlim(), axis.get_ylim()
    inset.add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, color=INK, zorder=3))
    steps = np.linspace(0, side, 10)
    return to_axes.inverted().transform(corner + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2))


def _line(name: str, points: Points, scale: float) -> Line2D:
    (width, style), words = LINES[name], pictures.LINE_WORDS[name]
    casing = [withStroke(linewidth=(width + 1.1) * scale, foreground=CASINGS[name])] if name in CASINGS else []
    order = 0.5 if name == "corridor" else 3
    return Line2D(*points.T, label=words, gid=name, linewidth=width * scale, path_effects=casing, zorder=order, **style)


def _mark(name: str, points: Points, scale: float) -> Line2D:
    (size, style), words = MARKS[name], pictures.MARK_WORDS[name]
    style = {"markeredgecolor": INK, "markeredgewidth": 1.1 * scale, **style}
    return Line2D(*points.T, label=words, gid=f"{name}-marks", linestyle="", markersize=size * scale, zorder=5, **style)


def _labels(scene: Scene) -> list[Label]:
    """The ends choose their places first, and then the plan's marks, which are named if few and numbered if many."""
    instance, briefing = scene.instance, scene.briefing
    marks = [mark for mark in scene.view.marks if mark.name]

    def named(*groups: Any, bold: bool = False) -> list[Label]:
        nodes = dict.fromkeys(node for group in groups if len(group) <= MOST_TO_NAME for node in group)
        return [Label(briefing.names.junctions[node], scene.places([node])[0], bold=bold) for node in nodes]

    if numbered := key.numbered(briefing):
        marks = [row.mark for row in numbered if row.mark]
        labels = [Label(str(k), scene.place_of(mark), number=True) for k, mark in enumerate(marks, start=1)]
    else:
        marks = marks if len(marks) <= key.MOST_TO_NAME else []
        labels = [Label(mark.name, scene.place_of(mark)) for mark in marks]
    done = {*instance.sources, *instance.targets, *(mark.node for mark in marks)}
    others = [[node for node in group if node not in done] for group in (instance.supply, instance.index)]
    others = others if len(instance.nodes) <= MOST_TO_NAME else others[:1]
    return named(instance.sources, instance.targets, bold=True) + labels + named(*others)


def _joined(lines: Sequence[Points]) -> Points:
    """Polylines as one, with gaps between them. It draws far faster than a collection."""
    return np.insert(np.concatenate(lines), np.cumsum([len(line) for line in lines]), np.nan, axis=0)
