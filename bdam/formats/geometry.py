"""Coordinates: distances between them, and where a network's nodes and streets lie."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice, product
from typing import Any, NamedTuple, Protocol

import numpy as np

from bdam.errors import InputError
from bdam.model.instance import Edge, Node

EARTH_RADIUS = 6371.0088  # km, the mean
DEGREES = "EPSG:4326"
TRUE_TO_SCALE = 0.01  # a projection that is further out than this, as Web Mercator is, does not give lengths
WKT_LINE = re.compile(r"\s*(?:SRID=\d+;)?(?:MULTI)?LINESTRING[ ZM]*\(([^A-DF-Z]*)\)\s*", re.IGNORECASE)
Point = tuple[float, float]
Line = Sequence[Point]


class Drawn(Protocol):
    """An instance, or a draft of one."""

    @property
    def nodes(self) -> Sequence[Node]: ...
    @property
    def edges(self) -> Sequence[Edge]: ...
    @property
    def crs(self) -> str | None: ...


class Ground(NamedTuple):
    """The place of each node that has one, and each edge's course from u to v, all in one coordinate system."""

    places: dict[str, Point]
    courses: list[Line | None]
    crs: str | None

    def in_degrees(self) -> "Ground":
        """The same in longitude and latitude, if the coordinate system is known."""
        if self.crs in (None, DEGREES):
            return self
        places, *courses = _lines_in_degrees([list(self.places.values()), *(c or () for c in self.courses)], self.crs)
        return Ground(dict(zip(self.places, places, strict=True)), [course or None for course in courses], DEGREES)


def ground(network: Drawn) -> Ground:
    """An edge with no shape is straight, and a node with no coordinates is where a shape ends."""
    places = {node.id: (node.x, node.y) for node in network.nodes if node.x is not None and node.y is not None}
    shaped = [(edge, edge.feature.shape) for edge in network.edges if edge.feature.shape]
    crs = network.crs
    if places and all(map(in_degrees, places.values())) and not all(in_degrees(shape[0]) for _, shape in shaped):
        # OSMnx keeps a projected network's nodes in degrees too, and those are the ones that are read.
        places = dict(zip(places, transformed(list(places.values()), DEGREES, crs), strict=True)) if crs else {}
    if any(edge.u not in places or edge.v not in places for edge, _ in shaped):
        places = end_places([(edge.u, edge.v, shape) for edge, shape in shaped], places)
    courses = [_course(places.get(edge.u), places.get(edge.v), edge.feature.shape) for edge in network.edges]
    return Ground(places, courses, crs or (DEGREES if places and Atlas(list(places.values())).on_globe else None))


def _course(start: Point | None, end: Point | None, shape: Line | None) -> Line | None:
    if start is None or end is None:
        return None
    if not shape:
        return [start, end]
    return shape[::-1] if is_backwards(shape, start, end) else shape


def end_places(lines: Sequence[tuple[str, str, Line]], known: Mapping[str, Point]) -> dict[str, Point]:
    """Where each line's two nodes lie, whichever way it was drawn.

    A node with several neighbours is at the end that its lines share. Any other node is at the end that is left.
    """
    places, met = dict(known), defaultdict(list)
    for u, v, line in lines:
        met[u].append((v, line[0], line[-1]))
        met[v].append((u, line[-1], line[0]))
    for node, found in met.items():
        if node not in places and len({other for other, *_ in found}) > 1:
            misfits = {tip: sum(min(apart(tip, a), apart(tip, b)) for _, a, b in found) for tip in found[0][1:]}
            places[node] = min(misfits, key=misfits.__getitem__)
    for u, v, line in lines:
        course = line[::-1] if is_backwards(line, places.get(u), places.get(v)) else line
        places.setdefault(u, course[0])
        places.setdefault(v, course[-1])
    return places


def is_backwards(line: Line, start: Point | None, end: Point | None) -> bool:
    """Whether the line fits its nodes better when it is turned, as far as their places are known."""
    tips = [(place, line[own], line[other]) for place, own, other in ((start, 0, -1), (end, -1, 0)) if place]
    return sum(apart(place, other) - apart(place, own) for place, own, other in tips) < 0


def apart(start: Point, end: Point) -> float:
    """In the coordinates' own units. The two sides of the antimeridian are one."""
    return abs(start[1] - end[1]) if start[0] == -end[0] and abs(end[0]) == 180 else math.dist(start, end)


def joined(parts: Sequence[Line]) -> tuple[Point, ...]:
    """One course through all the parts of a line, which may be stored in any order and direction."""
    course, *rest = map(tuple, parts)
    while rest:
        ways = product((-1, 0), range(len(rest)), (0, -1))  # an end of the course, a part, and an end of that part
        gaps = {(tip, k, own): apart(course[tip], rest[k][own]) for tip, k, own in ways}
        tip, k, own = min(gaps, key=gaps.__getitem__)
        onward = rest.pop(k)[::-1] if own else rest.pop(k)
        course = course + onward if tip else onward[::-1] + course
    return course


def coordinate_system(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the coordinate system {crs!r:.80} is unknown: give one such as --crs EPSG:32618") from None


def named_crs(stated: Any) -> str | None:
    """The usual spellings of an EPSG code become one, so that longitude and latitude are known without a library."""
    text = str(stated or "").strip()
    if code := re.fullmatch(r"(?:\{'init': u?'|\+init=|urn:ogc:def:crs:)?epsg:(?:[\d.]*:)?(\d+)(?:'\})?", text, re.I):
        return f"EPSG:{code[1]}"
    return DEGREES if text.upper().endswith("CRS84") else text or None


def transformed(points: Any, old: Any, new: Any) -> list[Point]:
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(coordinate_system(old), coordinate_system(new), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError("the coordinate system is a local one, with no longitude and latitude: see --crs") from None
    x, y = transformer.transform(*np.array(points, float).reshape(-1, 2).T.tolist())
    if not all(map(math.isfinite, x + y)) or (new == DEGREES and max(map(abs, y), default=0) > 90):
        raise InputError(f"the coordinates do not fit the coordinate system {old!r:.80}: see --crs")
    return list(zip(x, y, strict=True))


def _lines_in_degrees(lines: Sequence[Line], crs: str | None) -> Sequence[Line]:
    if crs in (None, DEGREES):
        return lines
    points = iter(transformed(list(chain.from_iterable(lines)), crs, DEGREES))
    return [list(islice(points, len(line))) for line in lines]


def metres_per_unit(crs: str) -> float | None:
    """None where the coordinates are angles."""
    if crs == DEGREES or (system := coordinate_system(crs)).is_geographic:
        return None
    return system.axis_info[0].unit_conversion_factor


def measured(lines: Sequence[Line], measure: str, crs: str | None) -> list[float]:
    """Each line's length: in km on a sphere for "haversine", and in metres by the coordinate system for "geometry"."""
    if measure == "haversine":
        return list(map(line_length, _lines_in_degrees(lines, crs)))
    import pyproj

    if crs is None:
        raise InputError("--length geometry needs the coordinate system: give --crs, which for degrees is EPSG:4326")
    if crs == DEGREES and not all(in_degrees(point) for line in lines for point in line):
        raise InputError("--length geometry needs the coordinate system, since these are not degrees: give --crs")
    unit = metres_per_unit(crs)
    flat = [unit * flat_length(line) for line in lines] if unit else None
    if flat and coordinate_system(crs).is_engineering:
        return flat
    earth = pyproj.Geod(ellps="WGS84")
    curved = [earth.line_length([x for x, _ in line], [y for _, y in line]) for line in _lines_in_degrees(lines, crs)]
    if flat and math.isclose(sum(flat), sum(curved), rel_tol=TRUE_TO_SCALE):
        return flat
    return curved


def wkt_line(value: Any) -> tuple[Point, ...] | None:
    """The points of a line in well-known text. Reading a network's lines must not cost a GIS library's start-up."""
    if not (match := WKT_LINE.fullmatch(value if isinstance(value, str) else str(getattr(value, "wkt", "")))):
        return None
    parts = [part.strip("() ").split(",") for part in re.split(r"\)\s*,", match[1])]
    try:
        points = joined([[(float(x), float(y)) for x, y, *_ in map(str.split, part)] for part in parts])
    except ValueError:
        return None
    return points if len(points) > 1 and math.isfinite(sum(map(sum, points))) else None


def wkt_of(line: Iterable[Point]) -> str:
    return f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in line)})"


def in_degrees(point: Point) -> bool:
    return abs(point[0]) <= 360 and abs(point[1]) <= 90


def haversine(start: Point, end: Point) -> float:
    """The great-circle distance in km between two points of longitude and latitude."""
    for point in (start, end):
        if not in_degrees(point):
            raise InputError(
                f"--length haversine needs longitude and latitude in degrees, but found {point}: see --crs"
            )
    west, south, east, north = map(math.radians, (*start, *end))
    half_chord = (
        math.sin((north - south) / 2) ** 2 + math.cos(south) * math.cos(north) * math.sin((east - west) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(half_chord)))


def line_length(points: Line) -> float:
    return math.fsum(map(haversine, points, points[1:]))


def flat_length(points: Line) -> float:
    return math.fsum(map(math.dist, points, points[1:]))


def on_sphere(points: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes as points in space, in km, where the antimeridian is no edge."""
    east, north = np.radians(points[..., 0]), np.radians(points[..., 1])
    return EARTH_RADIUS * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


class Atlas:
    """Points to search by distance: on the globe if they look like degrees, and in the plane otherwise."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.points = np.array(points, float)
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        self.corners: tuple[Point, Point] = (float(low[0]), float(low[1])), (float(high[0]), float(high[1]))
        self.on_globe = all(map(in_degrees, self.corners)) and bool((self.points % 1).any())

    def distances(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Straight lines, which order points on the globe as great circles do."""
        return np.linalg.norm(on_sphere(starts) - on_sphere(ends) if self.on_globe else starts - ends, axis=-1)

    def placed(self, point: Point, crs: str | None) -> Point:
        """A point that a user gave, which may be a longitude and latitude although the network is projected."""
        if crs and in_degrees(point) and not all(map(in_degrees, self.corners)):
            with suppress(InputError):
                return min(point, *transformed([point], DEGREES, crs), key=lambda each: self.nearest(each)[1])
        return point

    def nearest(self, point: Point) -> tuple[int, float]:
        if self.on_globe and not in_degrees(point):
            return 0, math.inf
        distances = self.distances(self.points, np.array(point))
        return int(distances.argmin()), float(distances.min())
