"""H against the edge budget."""

import math
import os
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bdam.drawing.pictures import BLUE, GREY, INK, PLAIN_TEXT, VERMILION, save_figure, short_name
from bdam.model.result import Result
from bdam.model.summary import instance_title
from bdam.model.wording.names import short_number

MOST_TO_NUMBER = 11


def save_curve(results: Sequence[Result], path: str | os.PathLike[str]) -> None:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    draw_curve(results, figure.add_subplot())
    save_figure(figure, path)


def draw_curve(results: Sequence[Result], axis: Axes) -> None:
    """Each point is an H certificate: full if certified, and else hollow, with a whisker up to its bound."""
    points = [(result.instance.edge_budget, result.certificates["H"]) for result in results]
    finite = [(budget, point) for budget, point in points if point.value < math.inf]
    axis.plot([budget for budget, _ in finite], [point.value for _, point in finite], color=BLUE, linewidth=1.5)
    for certified, words, face in ((True, "proved best", BLUE), (False, "best found", "white")):
        if chosen := [(budget, point.value) for budget, point in finite if point.certified == certified]:
            axis.plot(*zip(*chosen, strict=True), "o", color=BLUE, markerfacecolor=face, label=words, zorder=3)
    if open_points := [(b, p.value, p.bound) for b, p in finite if not p.certified and p.bound < math.inf]:
        budgets, values, bounds = zip(*open_points, strict=True)
        axis.vlines(budgets, values, bounds, color=INK, linewidth=1, linestyle=":")
        axis.plot(budgets, bounds, "_", color=INK, markersize=11, label="proven bound")
    if cut := [budget for budget, point in points if point.value == math.inf]:
        at_the_top = axis.get_xaxis_transform()
        axis.plot(
            cut, [0.96] * len(cut), "X", color=VERMILION, markersize=9, transform=at_the_top, label="no route left"
        )
    for budget, point in finite if len(points) <= MOST_TO_NUMBER else ():
        words, place = short_number(point.value), (budget, point.value)
        axis.annotate(words, place, (5, -6), textcoords="offset points", va="top", size=8.5)
    axis.margins(y=0.15)
    last, unit = points[-1][0], results[0].instance.unit
    length = f"shortest route, H ({short_name(unit)})" if unit else "shortest route, H"
    axis.set_ylabel(length, **PLAIN_TEXT)
    axis.set(xlabel="edge budget", xlim=(-0.3, 1.06 * last + 0.4))
    axis.set_title(short_name(instance_title(results[0].instance), 60), loc="left", **PLAIN_TEXT)
    axis.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axis.ticklabel_format(axis="y", useOffset=False)
    axis.grid(color=GREY, linewidth=0.4)
    axis.spines[["top", "right"]].set_visible(False)
    axis.legend(loc="center right" if cut else "lower right", frameon=False)
