"""The courses of drawn lines: distances on the ground, which end is which node, and cutting a line at a point."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np

from bdam.errors import InputError
from bdam.formats import geometry
from bdam.formats.draft import Draft
from bdam.formats.geometry import Line, Point
from bdam.model.instance import Feature, Node

NOISE = 1e-3  # metres within which points differ only by rounding
ON_LINE = 1.0  # metres within which a coordinate that a user typed is on a line, or at its end


class Ruler:
    """Metres on the ground. Coordinates of no stated system are degrees if they could be, and otherwise metres."""

    def __init__(self, points: Sequence[Point], crs: str | None) -> None:
        self.unit = geometry.metres_per_unit(crs) if crs else None if all(map(geometry.in_degrees, points)) else 1.0
        self.warped = crs if self.unit else None  # a projection that is not true to scale here, as Web Mercator is not
        is_true = True
        with suppress(InputError):  # a local system has only its own scale
            if self.warped and self.unit:
                scales = self._scales(np.array([min(points), max(points)]))
                is_true = np.allclose(scales, self.unit, rtol=geometry.TRUE_TO_SCALE)
        if is_true:
            self.warped = None

    def in_space(self, points: Sequence[Point] | np.ndarray) -> np.ndarray:
        """Coordinates in which nearby points are their true distance apart."""
        if self.warped:
            points = geometry.transformed(points, self.warped, geometry.DEGREES)
        elif self.unit:
            return np.array(points) * self.unit
        return geometry.on_sphere(np.array(points)) * 1000

    def apart(self, start: Point, end: Point) -> float:
        return math.dist(*self.in_space([start, end]))

    def nearest(self, points: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each point and segment: the share of the segment before its nearest point, that point, and the gap."""
        scales, steps = self._scales(points), self._steps(starts, stops)
        offset, span = self._steps(starts, points) * scales, steps * scales
        along = np.clip((offset * span).sum(axis=1) / np.maximum((span * span).sum(axis=1), NOISE**2), 0, 1)[:, None]
        feet = np.where(along == 1, stops, starts + along * steps)
        return along[:, 0], feet, np.linalg.norm(offset - along * span, axis=1)

    def shares(self, lines: Sequence[Line]) -> list[float]:
        """Each piece's share of a line."""
        length = geometry.flat_length if self.unit else geometry.line_length
        return shares_of(list(map(length, lines)) if len(lines) > 1 else [1.0])

    def _steps(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        steps = stops - starts
        return steps if self.unit else steps - 360 * np.round(steps / 360)  # the short way over the antimeridian

    def _scales(self, points: np.ndarray) -> np.ndarray:
        """The metres in one unit of x, and in one of y, at each point."""
        if self.unit and not self.warped:
            return np.full(points.shape, self.unit)
        step, here = 1.0 if self.unit else 1e-5, self.in_space(points)
        moved = [self.in_space(points + move) - here for move in np.eye(2) * step]
        return np.linalg.norm(moved, axis=2).T / step


def shares_of(lengths: Sequence[float]) -> list[float]:
    whole = math.fsum(lengths)
    return [length / whole if whole else 1 / len(lengths) for length in lengths]


def place_id(point: Point) -> str:
    return f"{point[0]!r},{point[1]!r}"


def cut_at(draft: Draft, point: Point, within: float, what: str) -> None:
    """Make a node of the nearest point of any line within these metres, unless that is at a node already.

    Each edge along that line becomes two in its place, which share its length and its delay.
    """
    where = geometry.ground(draft)
    segments = [(position, k) for position, line in enumerate(where.courses) for k in range(len(line or "") - 1)]
    lines = [line or () for line in where.courses]
    if not segments or any(node.x is not None and where.places[node.id] != (node.x, node.y) for node in draft.nodes):
        return  # nothing is drawn, or the nodes are in another system than the lines
    starts, stops = (np.array([lines[position][k + side] for position, k in segments]) for side in (0, 1))
    ruler = Ruler(list(where.places.values()), draft.crs)
    _, feet, gaps = ruler.nearest(np.array([point]), starts, stops)
    position, k = segments[best := int(gaps.argmin())]
    line, foot = lines[position], (float(feet[best, 0]), float(feet[best, 1]))
    foot = next((vertex for vertex in (*line[k : k + 2], point) if ruler.apart(vertex, foot) < NOISE), foot)
    at_end = min(ON_LINE, ruler.apart(line[k], line[k + 1]) / 10)
    if gaps[best] > within or min(ruler.apart(foot, line[end]) for end in (0, -1)) <= at_end:
        return
    passing = dict(segments[each] for each in np.flatnonzero(ruler.nearest(np.array([foot]), starts, stops)[2] < NOISE))
    if len({frozenset(draft.edges[position][:2]) for position in passing}) > 1:
        raise InputError(f"{what} is where two lines cross without meeting: give a point a little along one of them")
    draft.nodes.append(Node(node := place_id(foot), *foot))
    measure = draft.columns.get("length")
    for position, k in sorted(passing.items(), reverse=True):
        edge, line = draft.edges[position], lines[position]
        halves = [tuple(each for each, _ in groupby(half)) for half in ([*line[: k + 1], foot], [foot, *line[k + 1 :]])]
        exact = measure == "geometry"
        shares = shares_of(geometry.measured(halves, "geometry", where.crs)) if exact else ruler.shares(halves)
        draft.edges[position : position + 1] = [
            edge._replace(
                u=u,
                v=v,
                length=1.0 if measure == "hops" else edge.length * share,
                delay=edge.delay and edge.delay * share,
                feature=Feature(edge.feature.attributes, half if len(half) > 2 else None),
            )
            for (u, v), half, share in zip(((edge.u, node), (node, edge.v)), halves, shares, strict=True)
        ]
