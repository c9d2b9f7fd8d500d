"""Charts of H: against the edge budget for a curve, and against the supply cost for a tradeoff."""

import math
import os
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bdam.drawing.pictures import BLUE, GREY, INK, PLAIN_TEXT, VERMILION, save_figure, short_name
from bdam.model.curves import CurvePoint
from bdam.model.frontier import Tradeoff
from bdam.model.instance import TIE, Instance
from bdam.model.result import Result
from bdam.model.summary import instance_title
from bdam.model.wording.names import Names, short_number

MOST_TO_NUMBER = 11
MOST_LARGE = 40  # points; any more get small dots


class Dot(NamedTuple):
    """It is full if certified, and else hollow, with a whisker up to any finite bound."""

    x: float
    H: float
    certified: bool
    bound: float


def save_curve(subject: Sequence[Result] | Tradeoff, path: str | os.PathLike[str]) -> None:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    if isinstance(subject, Tradeoff):
        draw_tradeoff(subject, figure.add_subplot())
    else:
        draw_curve(subject, figure.add_subplot())
    save_figure(figure, path)


def draw_curve(results: Sequence[Result], axis: Axes) -> None:
    """With supply, what is certified is F, and a second line shows what H could be without that care."""
    points, budgets = list(map(CurvePoint, results)), [result.instance.edge_budget for result in results]
    bounds = [math.inf if point.with_supply else point.certificate.bound for point in points]
    dots = [Dot(x, point.H, point.certified, bound) for x, point, bound in zip(budgets, points, bounds, strict=True)]
    longest = [result.certificates["H"].value for result in results]
    if any(dot.H * (1 + TIE) < length < math.inf for dot, length in zip(dots, longest, strict=True)):
        axis.plot(budgets, longest, color=INK, linewidth=1, linestyle="--", label="if supply is ignored")
    _draw_dots(dots, axis, "default")
    axis.set(xlabel="edge budget", xlim=(-0.3, 1.06 * budgets[-1] + 0.4))
    axis.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _finish(axis, results[0].instance, dots)


def draw_tradeoff(tradeoff: Tradeoff, axis: Axes) -> None:
    """A staircase, since a supply budget between two points buys only the cheaper."""
    instance, dots = tradeoff.result.instance, [Dot(p.D_U, p.H, p.certified, p.bound) for p in tradeoff.points]
    if len(picked := [dot[:2] for dot, w in zip(dots, tradeoff.w_ranges, strict=True) if w]) > 1:
        axis.plot(*zip(*picked, strict=True), color=INK, linewidth=0.8, linestyle="--", label="best for some w")
    _draw_dots(dots, axis, "steps-post")
    last = dots[-1].x or 1.0
    axis.set_xlim(-0.04 * last, 1.12 * last)
    axis.set_xlabel(_with_unit("supply cost, D_U", instance), **PLAIN_TEXT)
    _finish(axis, instance, dots)


def _draw_dots(dots: Sequence[Dot], axis: Axes, joined: str) -> None:
    finite, size = [dot for dot in dots if dot.H < math.inf], 6 if len(dots) <= MOST_LARGE else 3.5
    axis.plot([dot.x for dot in finite], [dot.H for dot in finite], color=BLUE, linewidth=1.5, drawstyle=joined)
    for certified, words, face in ((True, "proved best", BLUE), (False, "best found", "white")):
        if chosen := [dot[:2] for dot in finite if dot.certified == certified]:
            axis.plot(*zip(*chosen, strict=True), "o", color=BLUE, mfc=face, markersize=size, label=words, zorder=3)
    if open_dots := [dot for dot in finite if not dot.certified and dot.bound < math.inf]:
        places, values, _, bounds = zip(*open_dots, strict=True)
        axis.vlines(places, values, bounds, color=INK, linewidth=1, linestyle=":")
        axis.plot(places, bounds, "_", color=INK, markersize=11, label="proven bound")
    if cut := [dot.x for dot in dots if dot.H == math.inf]:
        at_the_top = axis.get_xaxis_transform()
        axis.plot(
            cut, [0.96] * len(cut), "X", color=VERMILION, markersize=9, transform=at_the_top, label="no route left"
        )
    for dot in finite if len(dots) <= MOST_TO_NUMBER else ():
        axis.annotate(short_number(dot.H), dot[:2], (5, -6), textcoords="offset points", va="top", size=8.5)


def _finish(axis: Axes, instance: Instance, dots: Sequence[Dot]) -> None:
    axis.margins(y=0.15)
    axis.set_ylabel(_with_unit(f"{Names(instance).measure}, H", instance), **PLAIN_TEXT)
    axis.set_title(short_name(instance_title(instance), 60), loc="left", **PLAIN_TEXT)
    axis.ticklabel_format(axis="y", useOffset=False)
    axis.grid(color=GREY, linewidth=0.4)
    axis.spines[["top", "right"]].set_visible(False)
    axis.legend(loc="center right" if dots[-1].H == math.inf else "lower right", frameon=False)


def _with_unit(words: str, instance: Instance) -> str:
    return f"{words} ({short_name(instance.unit)})" if instance.unit else words
