"""What explains a picture's map: the scale bar, and the key to its numbered marks."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from bdam.drawing.labels import BACKING
from bdam.drawing.layout import Points, Unit
from bdam.drawing.pictures import INK, PLAIN_TEXT, short_name
from bdam.model.wording.briefing import Briefing, Row
from bdam.model.wording.names import short_number

MOST_TO_NAME = 8  # marks: with more, names would hide the map, so they get numbers and a key
MOST_TO_NUMBER = 60
SIZE, LINE = 8.0, 11.5  # points: the key's letters, and from one of its lines to the next
LETTERS_AN_INCH = 15.5
BAR_SHARE, BAR_MARGIN = 0.2, 0.03  # of the map's width


def numbered(briefing: Briefing) -> list[Row]:
    """The rows that get a number, which is their place in the list, and a line in the key."""
    rows = [row for row in briefing.rows if row.mark]
    if rows and rows[0].mark and rows[0].mark.kind == "ranked":
        return rows[:MOST_TO_NUMBER]
    few = 0 if briefing.names.instance.demands else MOST_TO_NAME  # the key also gives each origin's figures
    return rows if few < len(rows) <= MOST_TO_NUMBER else []


def key_columns(briefing: Briefing, width: float) -> list[list[str]]:
    """The key's lines, in as many columns as fit this many inches."""
    lines, room = [], int(width * LETTERS_AN_INCH)
    for number, (cells, mark, *_) in enumerate(numbered(briefing), start=1):
        if mark and mark.kind == "ranked":
            start, where, end = f"{number}  ", cells[0], f" (alone {cells[1]}, if protected {cells[2]})"
        else:
            start, where, end = f"{number}  {cells[0]}: ", cells[1], ""
        lines.append(start + short_name(where, max(12, room - len(start + end))) + end)
    if not lines:
        return []
    rows = math.ceil(len(lines) / max(1, room // (max(map(len, lines)) + 2)))
    return [lines[start : start + rows] for start in range(0, len(lines), rows)]


def draw_key(axis: Axes, columns: list[list[str]], below: float) -> None:
    """It starts this many points below the map."""
    for across, column in enumerate(columns):
        for down, line in enumerate(column):
            place, offset = (across / len(columns), 0), (0, -below - down * LINE)
            style = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "top", "size": SIZE}
            axis.annotate(line, place, offset, color=INK, **style, **PLAIN_TEXT)  # type: ignore[arg-type]


def draw_scale(axis: Axes, unit: Unit, avoid: Points) -> Points:
    """A bar of a round length, in the lower corner with fewer of the points to avoid. Returns points that cover it."""
    (left, right), (bottom, top) = axis.get_xlim(), axis.get_ylim()
    most = BAR_SHARE * (right - left) * unit.size
    power = 10.0 ** math.floor(math.log10(most))
    length = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    span, margin = length / unit.size, BAR_MARGIN * (right - left)
    low = avoid[avoid[:, 1] < bottom + 0.1 * (top - bottom), 0]
    on_left = (low < left + span + 2 * margin).sum() <= (low > right - span - 2 * margin).sum()
    start, y = left + margin if on_left else right - margin - span, bottom + margin / 2
    rim = [withStroke(linewidth=4, foreground="white")]
    axis.add_line(Line2D([start, start + span], [y, y], color=INK, marker="|", gid="scale", path_effects=rim, zorder=9))
    if unit.metres:
        words = f"{short_number(length / 1000)} km" if length >= 1000 else f"{short_number(length)} m"
    else:
        words = f"length {short_number(length)}"
    style = {"textcoords": "offset points", "ha": "center", "size": SIZE, "color": INK, "bbox": BACKING, "zorder": 9}
    axis.annotate(words, (start + span / 2, y), (0, 6), **style)  # type: ignore[arg-type]
    return np.column_stack([np.linspace(start, start + span, 8), np.full(8, y + margin / 3)])
