"""What the report's figures share: each arm's colour and marker, and the finish of an axis."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from bdam.tables import printable
from runners.study.tables import shortened

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")  # Okabe and Ito's palette
MARKERS = "os^Dv"
MOST_IN_LEGEND, MOST_LETTERS = 12, 32


def series(frame: pd.DataFrame, wanted: str) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The wanted rows of each arm in each family. An arm keeps its colour from one figure to the next."""
    several = frame["family"].nunique() > 1
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS))
    arms = dict(
        zip(itertools.product(sorted(frame["arm"].unique()), sorted(frame["family"].unique())), styles, strict=False)
    )
    for (arm, family), rows in frame[frame[wanted]].groupby(["arm", "family"], sort=False):
        colour, marker = arms[arm, family]
        label = f"{short(arm)} ({short(family)})" if several else short(arm)
        yield {"color": colour, "marker": marker, "markerfacecolor": "none", "label": f" {label}"}, rows


def finish(axis: Axes) -> None:
    if axis.get_xscale() == "log":
        low, high = axis.get_xlim()
        axis.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        axis.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axis.xaxis.set_minor_formatter(NullFormatter())
    elif axis.get_xlabel() == "Edges":
        axis.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    handles = axis.get_legend_handles_labels()[0][:MOST_IN_LEGEND]
    axis.figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False, fontsize=9)


def short(text: str) -> str:
    return printable(shortened(text, MOST_LETTERS))
