"""Finding where drawn lines meet, and cutting them there."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bdam.formats.geometry import EARTH_RADIUS, Point, in_degrees, metres_per_unit, on_sphere

NOISE = 1e-3  # metres within which points differ only by rounding
NEAR_MISS = 2.0  # metres within which a loose end was probably meant to meet a line
SAME_HEIGHT = 0.5  # in the heights' own unit, which may be a count of levels


class Vertex(NamedTuple):
    """Lines meet where they share a vertex. Its `level` is 0, but for lines that pass above another at that place."""

    place: Point
    level: int = 0

    @property
    def id(self) -> str:
        return f"{self.place[0]!r},{self.place[1]!r}" + (f" level {self.level}" if self.level else "")


class Stroke(NamedTuple):
    """One line as drawn, with a height or None for each point, and OpenStreetMap's `layer`."""

    points: list[Point]
    heights: list[float | None]
    layer: float = 0


class Drawing:
    """The strokes as paths over shared vertices."""

    def __init__(self, strokes: Sequence[Stroke], crs: str | None, snap: float | None, notes: list[str]) -> None:
        self.strokes, self.notes = list(strokes), notes
        points = list(dict.fromkeys(point for stroke in strokes for point in stroke.points))
        self.unit = metres_per_unit(crs) if crs else None if all(map(in_degrees, points)) else 1.0
        if snap and not crs and self.unit:
            notes.append("--snap takes the coordinates for metres, since their system is not stated: see --crs")
        self._weld(points, NOISE)
        if snap:
            self._weld(list(dict.fromkeys(stroke.points[end] for stroke in self.strokes for end in (0, -1))), snap)
            self._attach(snap)
        if misses := self._near_misses(max(NEAR_MISS, snap or 0)):
            gap, (x, y) = max((gap, end) for end, (gap, *_) in misses.items())
            notes.append(
                f"{len(misses)} line ends lie on or near another line without meeting it, by up to {gap:.2g} m at "
                f"{x!r},{y!r}: --snap {np.ceil(gap * 10 + 0.1) / 10:g} joins them"
            )
        self.paths = self._levelled()

    def junctions(self) -> set[Vertex]:
        visits = Counter(chain.from_iterable(self.paths))
        return {vertex for vertex, times in visits.items() if times > 1}

    def _steps(self, starts: np.ndarray, stops: np.ndarray, near: np.ndarray) -> np.ndarray:
        """Metres to the east and north, on a flat map that is true to scale at the points `near`."""
        if self.unit:
            return (stops - starts) * self.unit
        east, north = (stops - starts).T
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(near[:, 1]))
        return np.radians(np.stack([east, north], axis=1)) * EARTH_RADIUS * 1000

    def _metres(self, points: Sequence[Point] | np.ndarray) -> np.ndarray:
        return np.array(points) * self.unit if self.unit else on_sphere(np.array(points)) * 1000

    def _weld(self, points: list[Point], within: float) -> None:
        """Points this close, directly or through others, move to the first of them."""
        pairs = KDTree(self._metres(points)).query_pairs(within, output_type="ndarray")
        links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points), len(points)))
        cluster = connected_components(links, directed=False)[1]
        first = np.unique(cluster, return_index=True)[1][cluster]
        self._move({points[k]: points[first[k]] for k in np.unique(pairs)})

    def _move(self, moves: dict[Point, Point]) -> None:
        if moves:
            self.strokes = [each._replace(points=[moves.get(p, p) for p in each.points]) for each in self.strokes]

    def _near_misses(self, within: float) -> dict[Point, tuple[float, int, int, float]]:
        """For each loose end near another line: the gap, that stroke, its segment, and how far along that is."""
        visitors = defaultdict(list)
        for number, stroke in enumerate(self.strokes):
            for point, _ in groupby(stroke.points):
                visitors[point].append(number)
        ends = [
            point for each in self.strokes for point in (each.points[0], each.points[-1]) if len(visitors[point]) == 1
        ]
        if not ends:
            return {}
        segments = [(number, k) for number, each in enumerate(self.strokes) for k in range(len(each.points) - 1)]
        starts, stops = (np.array([self.strokes[n].points[k + side] for n, k in segments]) for side in (0, 1))
        first, last = self._metres(starts), self._metres(stops)
        radii = np.linalg.norm(last - first, axis=1) / 2 + within
        nearby = KDTree(self._metres(ends)).query_ball_point((first + last) / 2, radii)
        segment = np.repeat(np.arange(len(segments)), list(map(len, nearby)))
        end = np.fromiter(chain.from_iterable(nearby), int)
        loose = np.array(ends)[end]
        offset, span = (self._steps(starts[segment], to, loose) for to in (loose, stops[segment]))
        along = np.clip((offset * span).sum(axis=1) / np.maximum((span * span).sum(axis=1), NOISE**2), 0, 1)
        gaps = np.linalg.norm(offset - along[:, None] * span, axis=1)
        found: dict[Point, tuple[float, int, int, float]] = {}
        for k in sorted(np.flatnonzero(gaps <= within), key=gaps.__getitem__):
            point, (other, step) = ends[end[k]], segments[segment[k]]
            own = self.strokes[visitors[point][0]].points
            joined = self._metres([point, *(each for each in own if other in visitors[each])])
            is_stub = (
                np.linalg.norm(joined[1:] - joined[0], axis=1) <= 2 * within
            ).any()  # it meets that line close by
            if not is_stub:
                found.setdefault(point, (float(gaps[k]), other, step, float(along[k])))
        return found

    def _attach(self, within: float) -> None:
        """A loose end moves to the nearest point of a line this close, which gains a vertex there."""
        moves: dict[Point, Point] = {}
        last_first = sorted(self._near_misses(within).items(), key=lambda miss: miss[1][1:], reverse=True)
        drawn = [list(stroke.points) for stroke in self.strokes]
        for end, (_, other, step, along) in last_first:
            (west, south), (east, north) = drawn[other][step : step + 2]
            across = east - west if self.unit else (east - west + 180) % 360 - 180
            moves[end] = (east, north) if along == 1 else (west + along * across, south + along * (north - south))
            if 0 < along < 1:
                self.strokes[other].points.insert(step + 1, moves[end])
                self.strokes[other].heights.insert(step + 1, None)
        self._move(moves)

    def _levelled(self) -> list[list[Vertex]]:
        """Heights part lines where they differ. Else layers do, unless a line ends there, as a bridge does."""
        visits = defaultdict(list)
        for stroke in self.strokes:
            for point, height in zip(stroke.points, stroke.heights, strict=True):
                visits[point].append((height, stroke.layer, point in (stroke.points[0], stroke.points[-1])))
        floors: dict[Point, tuple[bool, list[float]]] = {}
        for point, found in visits.items():
            if len(found) > 1:
                heights = sorted(height for height, _, _ in found if height is not None)
                steps = [high for low, high in pairwise(heights) if high - low > SAME_HEIGHT]
                layers = [] if any(ends for *_, ends in found) else sorted({layer for _, layer, _ in found})[1:]
                if steps or layers:
                    floors[point] = bool(steps), steps or layers
        if floors:
            self.notes.append(
                f"lines at different heights or layers do not meet, at {len(floors)} points such as "
                f"{Vertex(next(iter(floors))).id}"
            )

        def vertex(point: Point, height: float | None, layer: float) -> Vertex:
            by_height, steps = floors.get(point, (False, []))
            own = height if by_height else layer
            return Vertex(point, 0 if own is None else sum(own >= step for step in steps))

        paths = (
            [vertex(*at, each.layer) for at in zip(each.points, each.heights, strict=True)] for each in self.strokes
        )
        return [[found for found, _ in groupby(path)] for path in paths]


def pieces(path: list[Vertex], cuts: Collection[Vertex]) -> list[list[Vertex]]:
    stops = [0, *(k for k in range(1, len(path) - 1) if path[k] in cuts), len(path) - 1]
    return [path[start : end + 1] for start, end in pairwise(stops)]
