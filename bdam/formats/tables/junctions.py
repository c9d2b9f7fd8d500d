"""Finding where drawn lines meet, and cutting them there."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bdam.errors import InputError
from bdam.formats.courses import NOISE, Ruler, place_id
from bdam.formats.draft import Draft
from bdam.formats.geometry import Point

NEAR_MISS = 2.0  # metres within which a loose end may have been meant to meet a line
SAME_HEIGHT = 0.5  # in the heights' own unit, which may be a count of levels
TALLEST_BRIDGE = 50  # a line further than this from one at height 0 is not passing over it


class Vertex(NamedTuple):
    """Lines meet where they share a vertex. Its `level` is 0, but for lines that pass above another at that place."""

    place: Point
    level: int = 0

    @property
    def id(self) -> str:
        return place_id(self.place) + (f" level {self.level}" if self.level else "")


class Stroke(NamedTuple):
    """One line as drawn, with a height or None for each point, and OpenStreetMap's `layer`."""

    points: list[Point]
    heights: list[float | None]
    layer: float = 0


class Gap(NamedTuple):
    """From a loose end to the nearest point, `foot`, of one segment of a stroke."""

    metres: float
    stroke: int
    segment: int
    along: float
    foot: Point


class Drawing:
    """The strokes as paths over shared vertices. `zero_is_height` is false where 0 may stand for no height."""

    def __init__(self, strokes: Sequence[Stroke], draft: Draft, snap: float | None, zero_is_height: bool) -> None:
        if snap and not draft.crs:
            raise InputError("--snap is in metres, so it needs the coordinate system: give --crs")
        self.strokes, self.zero_is_height = list(strokes), zero_is_height
        points = list(dict.fromkeys(point for stroke in strokes for point in stroke.points))
        self.ruler = Ruler(points, draft.crs)
        self._weld(points, KDTree(self.ruler.in_space(points)).query_pairs(NOISE, output_type="ndarray"))
        if snap:
            self._weld_ends(snap)
        within = max(snap or 0, NOISE)
        gaps = self._gaps(NEAR_MISS if snap is None else within)
        self._attach({end: gap for end, gap in gaps.items() if gap.metres <= within and snap != 0})
        if misses := [(gap.metres, end) for end, gap in gaps.items() if gap.metres > within]:
            metres, end = max(misses)
            draft.problems.append(
                f"{len(misses)} line ends stop short of another line, by up to {metres:.2g} m at {place_id(end)}: give "
                f"--snap {math.ceil(metres * 10 + 0.1) / 10:g} to join them, or --snap 0 to leave them apart"
            )
        self.paths = self._levelled(draft.notes)

    def junctions(self) -> set[Vertex]:
        visits = Counter(chain.from_iterable(self.paths))
        return {vertex for vertex, times in visits.items() if times > 1}

    def _weld(self, points: list[Point], pairs: np.ndarray, fixed: int = 0) -> None:
        """Points that the pairs link, directly or through others, move to the first of them. The first `fixed` stay."""
        links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points), len(points)))
        cluster = connected_components(links, directed=False)[1]
        first = np.unique(cluster, return_index=True)[1][cluster]
        self._move({points[k]: points[first[k]] for k in np.unique(pairs) if k >= fixed})

    def _move(self, moves: dict[Point, Point]) -> None:
        if moves:
            self.strokes = [each._replace(points=[moves.get(p, p) for p in each.points]) for each in self.strokes]

    def _survey(self) -> None:
        """Find the loose ends, which have one neighbouring point, and the layers and strokes at each point."""
        self.neighbours: dict[Point, set[Point]] = defaultdict(set)
        self.visitors: dict[Point, set[int]] = defaultdict(set)
        for number, stroke in enumerate(self.strokes):
            for step in pairwise(stroke.points):
                for here, there in (step, step[::-1]) if step[0] != step[1] else ():
                    self.neighbours[here].add(there)
                    self.visitors[here].add(number)
        self.ends = {stroke.points[end] for stroke in self.strokes for end in (0, -1)} & self.neighbours.keys()
        self.loose = sorted(end for end in self.ends if len(self.neighbours[end]) == 1)
        points = list(self.neighbours)
        self.space = dict(zip(points, self.ruler.in_space(points).tolist(), strict=True)) if points else {}

    def _behind(self, end: Point, within: float) -> set[Point]:
        """The points that a walk of twice this length reaches from a loose end, which need no joining to it."""
        walked, ahead = {end: 0.0}, [end]
        while ahead:
            for there in self.neighbours[here := ahead.pop()]:
                far = walked[here] + math.dist(self.space[here], self.space[there])
                if far <= 2 * within and far < walked.get(there, math.inf):
                    walked[there] = far
                    ahead.append(there)
        return set(walked)

    def _layers(self, point: Point) -> set[float]:
        return {self.strokes[number].layer for number in self.visitors[point]}

    def _weld_ends(self, within: float) -> None:
        """A loose end joins every other that is this close, and the nearest junction in its own layer."""
        self._survey()
        if not self.loose:
            return
        points = [*sorted(self.ends.difference(self.loose)), *self.loose]
        fixed, tree, pairs = len(points) - len(self.loose), KDTree([self.space[point] for point in points]), []
        for k, end in enumerate(self.loose, start=fixed):
            behind = self._behind(end, within)
            near = [other for other in tree.query_ball_point(self.space[end], within) if points[other] not in behind]
            met = [other for other in near if other < fixed and self._layers(points[other]) & self._layers(end)]
            met.sort(key=lambda other: math.dist(self.space[end], self.space[points[other]]))
            pairs += [(k, other) for other in (*met[:1], *(other for other in near if other >= fixed))]
        self._weld(points, np.array(pairs, int).reshape(-1, 2), fixed)

    def _gaps(self, within: float) -> dict[Point, Gap]:
        """Each loose end's least gap, up to this size, to another line of its layer or to another loose end."""
        self._survey()
        if not self.loose:
            return {}
        segments = [(number, k) for number, each in enumerate(self.strokes) for k in range(len(each.points) - 1)]
        starts, stops = (np.array([self.strokes[n].points[k + side] for n, k in segments]) for side in (0, 1))
        first, last = self.ruler.in_space(starts), self.ruler.in_space(stops)
        radii = np.linalg.norm(last - first, axis=1) / 2 + within
        nearby = KDTree([self.space[end] for end in self.loose]).query_ball_point((first + last) / 2, radii)
        segment = np.repeat(np.arange(len(segments)), list(map(len, nearby)))
        ends = np.fromiter(chain.from_iterable(nearby), int)
        along, feet, metres = self.ruler.nearest(np.array(self.loose)[ends], starts[segment], stops[segment])
        found: dict[Point, Gap] = {}
        loose = set(self.loose)
        for k in sorted(np.flatnonzero(metres <= within), key=metres.__getitem__):
            end, (number, step), foot = self.loose[ends[k]], segments[segment[k]], tuple(feet[k].tolist())
            stroke = self.strokes[number]
            is_other = number not in self.visitors[end] and stroke.layer in self._layers(end)
            if (is_other or foot in loose) and self._behind(end, within).isdisjoint(stroke.points[step : step + 2]):
                found.setdefault(end, Gap(float(metres[k]), number, step, float(along[k]), foot))
        return found

    def _attach(self, gaps: dict[Point, Gap]) -> None:
        """Each of these loose ends moves to the foot of its gap, where the other line gains a vertex."""
        for gap in sorted(set(gaps.values()), key=lambda gap: gap[1:], reverse=True):
            if 0 < gap.along < 1:
                points, heights, _ = self.strokes[gap.stroke]
                before, after = heights[gap.segment : gap.segment + 2]
                between = None if before is None or after is None else before + gap.along * (after - before)
                points.insert(gap.segment + 1, gap.foot)
                heights.insert(gap.segment + 1, between)
        self._move({end: gap.foot for end, gap in gaps.items()})

    def _levelled(self, notes: list[str]) -> list[list[Vertex]]:
        """Heights part lines where they differ. Else layers do, unless a line ends there, as a bridge does."""
        visits = defaultdict(list)
        for stroke in self.strokes:
            for point, height in zip(stroke.points, stroke.heights, strict=True):
                visits[point].append((height, stroke.layer, point in (stroke.points[0], stroke.points[-1])))
        floors: dict[Point, tuple[bool, list[float]]] = {}
        for point, found in visits.items():
            if len(found) > 1:
                arms = [height for height, _, ends in found if height is not None for _ in range(1 if ends else 2)]
                if not self.zero_is_height and _zero_is_none(arms):
                    arms = list(filter(None, arms))
                steps = [high for low, high in pairwise(sorted(arms)) if high - low > SAME_HEIGHT]
                layers = [] if any(ends for *_, ends in found) else sorted({layer for _, layer, _ in found})[1:]
                if steps or layers:
                    floors[point] = bool(steps), steps or layers
        if floors:
            notes.append(
                f"lines at different heights or layers do not meet, at {len(floors)} points such as "
                f"{place_id(next(iter(floors)))}"
            )

        def vertex(point: Point, height: float | None, layer: float) -> Vertex:
            by_height, steps = floors.get(point, (False, []))
            own = height if by_height else layer
            return Vertex(point, 0 if own is None else sum(own >= step for step in steps))

        paths = (
            [vertex(*at, each.layer) for at in zip(each.points, each.heights, strict=True)] for each in self.strokes
        )
        return [[found for found, _ in groupby(path)] for path in paths]


def _zero_is_none(arms: list[float]) -> bool:
    """Given the height of each way out of a point: 0 is a height only where one road passes over another there."""
    others = [height for height in arms if height]
    return min(len(others), len(arms) - len(others)) < 2 or min(map(abs, others)) > TALLEST_BRIDGE


def pieces(path: list[Vertex], cuts: Collection[Vertex]) -> list[list[Vertex]]:
    stops = [0, *(k for k in range(1, len(path) - 1) if path[k] in cuts), len(path) - 1]
    return [path[start : end + 1] for start, end in pairwise(stops)]
