"""Cutting lines into edges where they meet."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby, pairwise

from bdam.formats.geometry import Atlas, Point, in_degrees, line_length

Line = Sequence[Point]


def point_id(point: Point) -> str:
    return f"{point[0]!r},{point[1]!r}"


def junctions(lines: Sequence[Line], marked: Iterable[Point], wanted: Sequence[Point]) -> set[Point]:
    """The points that lines share or that are marked, and the point nearest to each that is wanted."""
    visits = Counter(point for line in lines for point, _ in groupby(line))
    found = {point for point, times in visits.items() if times > 1} | set(marked)
    if wanted:
        points = list(visits)
        atlas = Atlas(points)
        found |= {points[atlas.nearest(point)[0]] for point in wanted}
    return found


def pieces(parts: Sequence[Line], cuts: Collection[Point]) -> list[tuple[Line, float]]:
    """The pieces of one feature's lines, each with its share of their whole length."""
    found: list[Line] = []
    for part in parts:
        line = [point for point, _ in groupby(part)]
        stops = [0, *(k for k in range(1, len(line) - 1) if line[k] in cuts), len(line) - 1]
        found += [line[start : end + 1] for start, end in pairwise(stops)]
    if len(found) == 1:
        return [(found[0], 1.0)]
    on_globe = all(in_degrees(point) for piece in found for point in piece)
    spans = [line_length(piece) if on_globe else sum(map(math.dist, piece, piece[1:])) for piece in found]
    whole = math.fsum(spans)
    return [(piece, span / whole if whole else 1 / len(found)) for piece, span in zip(found, spans, strict=True)]
