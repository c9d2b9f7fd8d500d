"""A map of a result: the plan, the corridor, the attacker's route before and after, and the supply routes."""

import os
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from bdam.drawing import pictures
from bdam.drawing.labels import Label, add_labels
from bdam.drawing.layout import Points
from bdam.drawing.pictures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PALE_BLUE,
    PLAIN_TEXT,
    VERMILION,
    YELLOW,
    short_name,
    short_number,
)
from bdam.drawing.scene import Scene
from bdam.errors import InputError
from bdam.model.result import Result
from bdam.model.summary import counted, gap_words, instance_title

WIDTH, MARGIN, TITLE_ROOM, LEGEND_ROOM = 9.0, 0.2, 0.7, 0.85  # inches
MOST_TO_NAME = 12  # of one kind of mark; more names than this would hide the map
MOST_TO_DOT = 700

# Each layer's words in the legend, its width or size in points on a small network, and its style. The last is on top.
LINES: dict[str, tuple[str, float, dict[str, Any]]] = {
    "corridor": ("corridor: all shortest routes", 15, {"color": PALE_BLUE, "solid_capstyle": "round"}),
    "destroyed": ("", 9.5, {"color": VERMILION, "solid_capstyle": "butt"}),
    "after": ("attacker's route after", 4.8, {"color": BLUE, "solid_capstyle": "round"}),
    "before": ("attacker's route before", 2.8, {"color": INK, "linestyle": (0, (0.01, 2.6)), "dash_capstyle": "round"}),
    "supply": ("supply route", 2.0, {"color": GREEN, "linestyle": (0, (3.5, 1.5))}),
}
CASINGS = {"after": PALE_BLUE, "before": "white"}  # light rims, which part a route from a dark line beneath it
MARKS: dict[str, tuple[str, float, dict[str, Any]]] = {
    "destroyed": ("destroyed edge", 14.5, {"marker": "X", "markerfacecolor": VERMILION}),
    "hub": ("supply node", 10, {"marker": "s", "markerfacecolor": GREEN}),
    "ward": ("ward", 9.5, {"marker": "D", "markerfacecolor": YELLOW}),
    "unsupplied": ("unsupplied ward", 12, {"marker": "v", "markerfacecolor": "white"}),
    "source": ("source", 11, {"marker": "o", "markerfacecolor": INK, "markeredgecolor": "white"}),
    "target": ("target", 19, {"marker": "*", "markerfacecolor": INK, "markeredgecolor": "white"}),
}


def plot(result: Result, where: str | os.PathLike[str] | Axes) -> None:
    """Draw the result's map, to a .png, .svg or .pdf file or on a matplotlib axis."""
    if not isinstance(result, Result):
        raise InputError(f"plot takes a result, such as bdam.solve returns, not {type(result).__name__}")
    if isinstance(where, Axes):
        draw_plan(result, where)
    else:
        save_plan(result, where)


def save_plan(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the map as PNG, SVG or PDF, by the file's name."""
    pictures.picture_format(path)
    scene = Scene(result)
    across, down = np.ptp(scene.view, axis=0)
    inner = (WIDTH - 2 * MARGIN) * np.clip(down / across, 0.35, 0.72 if len(scene.points) < 50 else 1.05)
    height = inner + TITLE_ROOM + LEGEND_ROOM
    figure = Figure(figsize=(WIDTH, height))
    axis = figure.add_axes((MARGIN / WIDTH, LEGEND_ROOM / height, 1 - 2 * MARGIN / WIDTH, inner / height))
    _draw(result, scene, axis)
    pictures.save_figure(figure, path)


def draw_plan(result: Result, axis: Axes) -> None:
    """Draw the map on a matplotlib axis, with its title above and its legend below."""
    _draw(result, Scene(result), axis)


def _draw(result: Result, scene: Scene, axis: Axes) -> None:
    width, height = np.array(axis.bbox.size) / axis.figure.dpi
    _frame(axis, scene.view, height / width)
    spacing = np.sqrt(width * height / scene.visible_nodes())  # inches between neighbours, were they evenly spread
    scale = float(np.clip(1.7 * spacing, 0.62, 1))
    _draw_network(scene, axis, scale)
    lines, marks = _lines(scene), _marks(scene)
    for name, points in lines.items():
        axis.add_line(_line(name, points, scale))
    for name, points in marks.items():
        axis.add_line(_mark(name, points, scale**0.7))
    busy = np.vstack([points for name, points in lines.items() if name != "corridor"])
    busy = np.linspace(busy[:-1], busy[1:], 8).reshape(-1, 2)
    taken = np.vstack([*marks.values(), *([_draw_overview(scene, axis, busy)] if scene.zoomed else [])])
    add_labels(axis, _labels(scene), taken, busy)
    axis.set_title(_title(result, scene), loc="left", size=10.5, color=INK, linespacing=1.5, **PLAIN_TEXT)
    keys = [_mark(name, np.empty((0, 2)), 0.85) for name in reversed(marks)]
    keys += [_line(name, np.empty((0, 2)), 0.85) for name in reversed(lines) if LINES[name][0]]
    axis.legend(
        handles=keys,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=int(np.clip(width / 2, 1, 4)),
        frameon=False,
        fontsize=9,
        handlelength=2.6,
    )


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
        tips, back = scene.lines[:, 5], (scene.lines[:, 4] - scene.lines[:, 6]) @ [1, 1j]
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


def _lines(scene: Scene) -> dict[str, Points]:
    score = scene.score
    layers = {
        "corridor": _joined(scene.lines[list(score.corridor)]),
        "destroyed": _joined(scene.lines[list(scene.plan.destroyed)]),
        "after": _joined([scene.path(score.route)] if score.route else []),
        "before": scene.path(scene.before),
        "supply": _joined(_supply_stretches(scene)),
    }
    return {name: points for name, points in layers.items() if len(points)}


def _supply_stretches(scene: Scene) -> list[Points]:
    """The supply routes with each edge once. Dashes drawn twice would merge into a solid line."""
    stretches: list[Points] = []
    drawn: set[int] = set()
    for route in scene.score.supply_routes.values():
        start = 0
        for old, run in groupby(route.edges, drawn.__contains__):
            edges = tuple(run)
            if not old:
                stretches.append(scene.path(route._replace(nodes=route.nodes[start:], edges=edges)))
            start += len(edges)
        drawn.update(route.edges)
    return stretches


def _marks(scene: Scene) -> dict[str, Points]:
    layers = {
        "destroyed": scene.marks(scene.plan.destroyed),
        "hub": scene.places(scene.instance.supply),
        "ward": scene.places(ward for ward in scene.plan.wards if ward not in scene.score.unsupplied),
        "unsupplied": scene.places(scene.score.unsupplied),
        "target": scene.places(scene.instance.targets),
        "source": scene.places(scene.instance.sources),
    }
    return {name: points for name, points in layers.items() if len(points)}


def _line(name: str, points: Points, scale: float) -> Line2D:
    words, width, style = LINES[name]
    casing = [withStroke(linewidth=(width + 1.1) * scale, foreground=CASINGS[name])] if name in CASINGS else []
    order = 0.5 if name == "corridor" else 3
    return Line2D(*points.T, label=words, gid=name, linewidth=width * scale, path_effects=casing, zorder=order, **style)


def _mark(name: str, points: Points, scale: float) -> Line2D:
    words, size, style = MARKS[name]
    style = {"markeredgecolor": INK, "markeredgewidth": 1.1 * scale, **style}
    return Line2D(*points.T, label=words, gid=f"{name}-marks", linestyle="", markersize=size * scale, zorder=5, **style)


def _labels(scene: Scene) -> list[Label]:
    instance = scene.instance
    ends = [*instance.sources, *instance.targets]
    groups = [ends, *(group for group in (instance.supply, scene.plan.wards) if len(group) <= MOST_TO_NAME)]
    if len(instance.nodes) <= MOST_TO_NAME:
        groups.append(list(instance.index))
    labels = [
        Label(instance.nodes[instance.index[node]].name or node, scene.places([node])[0], bold=node in ends)
        for node in dict.fromkeys(node for group in groups for node in group)
    ]
    streets = [(name, edge) for edge in scene.plan.destroyed if (name := instance.edges[edge].name)]
    if len(streets) <= MOST_TO_NAME:
        labels[2:2] = [Label(name, scene.marks([edge])[0]) for name, edge in streets]
    return labels


def _title(result: Result, scene: Scene) -> str:
    plan, before = scene.plan, short_number(scene.before.length)
    first = short_name(instance_title(scene.instance), 44)
    first += f": {counted(len(plan.destroyed), 'edge')} destroyed"
    if scene.instance.ward_limit:
        first += f", {counted(len(plan.wards), 'ward')}"
    if scene.guessed:
        everywhere = scene.guessed == len(scene.points)
        first += " (schematic)" if everywhere else f" ({counted(scene.guessed, 'place')} guessed)"
    if result.disconnected:
        return f"{first}\nThe shortest route was {before}, and now none is left"
    name = "H" if result.method in ("anchor", "milp-da") or not scene.instance.supply else "F"
    certificate = result.certificates[name]
    verdict = "is certified" if certificate.certified else f"is not certified (gap {gap_words(certificate)})"
    value = f" = {short_number(certificate.value)}" if np.isfinite(certificate.value) else ""
    return f"{first}\nShortest route {before} before, {short_number(result.H)} after. Best {name}{value} {verdict}"


def _joined(lines: Points | Iterable[Points]) -> Points:
    """Polylines as one, with gaps between them. It draws far faster than a collection."""
    if isinstance(lines, np.ndarray):
        return np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    return np.vstack([np.empty((0, 2)), *(_joined(line[None]) for line in lines)])
