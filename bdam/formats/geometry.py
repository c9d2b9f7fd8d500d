"""Distances between coordinates."""

import math
from collections.abc import Sequence

import numpy as np

from bdam.errors import InputError

EARTH_RADIUS = 6371.0088  # km, the mean
Point = tuple[float, float]


def in_degrees(point: Point) -> bool:
    return abs(point[0]) <= 360 and abs(point[1]) <= 90


def haversine(start: Point, end: Point) -> float:
    """The great-circle distance in km between two points of longitude and latitude."""
    for point in (start, end):
        if not in_degrees(point):
            raise InputError(f"--length haversine needs longitude and latitude in degrees, but found {point}")
    west, south, east, north = map(math.radians, (*start, *end))
    half_chord = (
        math.sin((north - south) / 2) ** 2 + math.cos(south) * math.cos(north) * math.sin((east - west) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(half_chord)))


def line_length(points: Sequence[Point]) -> float:
    return math.fsum(map(haversine, points, points[1:]))


class Atlas:
    """Points to search by distance: on the globe if they look like degrees, and in the plane otherwise."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.points = np.array(points, float)
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        self.corners: tuple[Point, Point] = (float(low[0]), float(low[1])), (float(high[0]), float(high[1]))
        self.on_globe = all(map(in_degrees, self.corners)) and bool((self.points % 1).any())

    def distances(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Straight lines, which order points on the globe as great circles do."""
        return np.linalg.norm(self._placed(starts) - self._placed(ends), axis=-1)

    def nearest(self, point: Point) -> tuple[int, float]:
        if self.on_globe and not in_degrees(point):
            return 0, math.inf
        distances = self.distances(self.points, np.array(point))
        return int(distances.argmin()), float(distances.min())

    def _placed(self, points: np.ndarray) -> np.ndarray:
        if not self.on_globe:
            return points
        east, north = np.radians(points[..., 0]), np.radians(points[..., 1])
        return EARTH_RADIUS * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)
