"""Names beside their marks, where they cover least."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from bdam.drawing.layout import Points
from bdam.drawing.pictures import INK, PLAIN_TEXT, short_name

SIZE = 8.5  # points, as are all lengths here
LETTER_WIDTH = 0.6 * SIZE
DISTANCES = (9, 22, 40, 60)
LONGEST = 44  # letters
DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
BACKING = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
BADGE = {"boxstyle": "round,pad=0.2,rounding_size=0.6", "facecolor": "white", "edgecolor": INK, "linewidth": 0.7}
LEADER = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 5}


class Label(NamedTuple):
    text: str
    place: Points
    bold: bool = False
    number: bool = False


def add_labels(axis: Axes, labels: Sequence[Label], marks: Points, lines: Points) -> None:
    """Earlier labels choose first. All keep off each other and `marks`, and off `lines` if they can."""
    axis.apply_aspect()
    per_dot = 72 / axis.figure.dpi
    frame = axis.bbox.get_points() * per_dot
    marks, lines = (axis.transData.transform(points) * per_dot for points in (marks, lines))
    centres, halves = marks, np.full(marks.shape, 6.0)
    for label in labels:
        text, anchor = short_name(label.text, LONGEST), axis.transData.transform(label.place) * per_dot
        half = np.array([len(text) * LETTER_WIDTH * (1.15 if label.bold else 1) + 5, 1.5 * SIZE]) / 2
        reach = DIRECTIONS / np.hypot(*DIRECTIONS.T)[:, None]
        offsets = np.vstack([DIRECTIONS * half + reach * distance for distance in DISTANCES])
        tried = (anchor + offsets)[:, None]
        cost = 100 * (np.abs(tried - centres) < half + halves).all(axis=2).sum(axis=1)
        cost += 300 * ((tried - half < frame[0]) | (tried + half > frame[1])).any(axis=(1, 2))
        cost += np.minimum(20, 3 * (np.abs(tried - lines) < half + 2).all(axis=2).sum(axis=1))
        best = int((cost + 8 * (np.arange(len(offsets)) // len(DIRECTIONS))).argmin())
        centres, halves = np.vstack([centres, tried[best]]), np.vstack([halves, half])
        axis.annotate(
            text,
            tuple(label.place),
            tuple(offsets[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            color=INK,
            size=SIZE,
            weight="bold" if label.bold else "normal",
            bbox=BADGE if label.number else BACKING,
            arrowprops=LEADER if best >= len(DIRECTIONS) or label.number else None,
            zorder=10,
            **PLAIN_TEXT,
        )
