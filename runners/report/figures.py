"""The report's four figures. Each takes a part's runs and an axis, and is left out if it has nothing to show."""

import io
import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from bdam.tables import printable
from runners.study.runs import by_instance, shortfall
from runners.study.tables import shortened

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")  # Okabe and Ito's palette
MARKERS = "os^Dv"
MOST_BOXES, MOST_IN_LEGEND, MOST_LETTERS = 40, 12, 32
STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "pdf.fonttype": 42}


class Picture(NamedTuple):
    name: str
    caption: str
    png: bytes
    pdf: bytes


def pictures(runs: pd.DataFrame) -> Iterator[Picture]:
    drawings: dict[str, Callable[[pd.DataFrame, Axes], str | None]] = {
        "certified": _certified,
        "gap": _gap,
        "spread": _spread,
        "supply": _supply,
    }
    if runs.empty:
        return
    runs = runs.drop_duplicates(["run_id", "arm"]).assign(group="all")
    for name, draw in drawings.items():
        with matplotlib.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            figure = Figure(figsize=(7, 4.2), layout="constrained")
            axis = figure.subplots()
            axis.grid(axis="y", color="0.9")
            axis.set_axisbelow(True)
            caption = draw(runs, axis)
            picture = Picture(name, caption, _saved(figure, "png"), _saved(figure, "pdf")) if caption else None
        if picture:
            yield picture


def _certified(runs: pd.DataFrame, axis: Axes) -> str | None:
    found = by_instance(runs)
    proved = found.assign(seconds=found["seconds"].where(found["certified"] == found["planned"]).clip(lower=1e-3))
    if not proved.loc[proved["exact"], "seconds"].count():
        return None
    for style, arm in _series(proved, "exact"):
        times = np.sort(arm["seconds"].dropna())
        end = max([arm["time_limit"].max(), *times])
        start, counts = min(proved["seconds"].min() / 2, end), np.arange(len(times) + 1)
        marked = list(range(1, len(times) + 1, 1 + len(times) // 50))
        axis.step([start, *times, end], [*counts, len(times)], where="post", markevery=marked, **style)
    axis.set(xscale="log", xlabel="Seconds for the whole solve", ylabel="Instances with H certified")
    axis.set_ylim(0, 1.05 * found.groupby("family")["instance_id"].nunique().max())
    axis.yaxis.set_major_locator(MaxNLocator(integer=True))
    _finish(axis)
    return "Instances certified against time. Each line ends at its arm's time limit."


def _gap(runs: pd.DataFrame, axis: Axes) -> str | None:
    found = by_instance(runs)
    bounds = 100 * runs.groupby(["instance_id", "arm"])["H_gap"].mean().rename("open")
    found = found.join(bounds, on=["instance_id", "arm"])
    found["gap"] = found["open"].where(found["exact"], found["gap"])
    if not _against_size(found, "gap", "Gap (%)", axis):
        return None
    return (
        "Gap against size. For an arm that proves bounds it is (bound − H) / H, and for any other it is how far its "
        "mean F lies below the anchor."
    )


def _supply(runs: pd.DataFrame, axis: Axes) -> str | None:
    drawn = _against_size(by_instance(runs), "share", "Supply term (% of F)", axis)
    return "The supply term's share of F, over plans that are supplied under the corridor rule." if drawn else None


def _spread(runs: pd.DataFrame, axis: Axes) -> str | None:
    swarm = runs.assign(gap=shortfall(runs["F[own]"], runs["longest"]))
    swarm = swarm.assign(seeded=~swarm["exact"] & swarm.groupby("arm")["seed"].transform("nunique").gt(1))
    drawn = swarm[swarm["seeded"] & np.isfinite(swarm["gap"])]
    if drawn.empty:
        return None
    labels = drawn["label"].unique()
    places = {label: place for place, label in enumerate(labels[:MOST_BOXES])}
    series = list(_series(swarm, "seeded"))[:MOST_IN_LEGEND]
    for number, (style, arm) in enumerate(series):
        shown = arm[arm["label"].isin(places) & np.isfinite(arm["gap"])].groupby("label")["gap"]
        width, line = 0.8 / len(series), {"color": style["color"]}
        axis.plot([], [], **style)
        if len(shown):
            axis.boxplot(
                [gaps.to_numpy() for _, gaps in shown],
                positions=[places[label] - 0.4 + (number + 0.5) * width for label, _ in shown],
                widths=0.8 * width,
                whis=(0, 100),
                manage_ticks=False,
                boxprops=line,
                whiskerprops=line,
                capprops=line,
                medianprops=line | {"linewidth": 2},
            )
    axis.set_xticks(range(len(places)), map(_short, places), rotation=45, ha="right", fontsize=7)
    axis.set(ylabel="F below the largest H of any run (%)", xlim=(-0.6, len(places) - 0.4))
    _finish(axis)
    cut = f" These are the first {MOST_BOXES} of {len(labels):,} instances." if len(labels) > MOST_BOXES else ""
    return f"The spread of supplied runs over seeds, each arm under its own rule: range, quartiles and median.{cut}"


def _against_size(found: pd.DataFrame, key: str, label: str, axis: Axes) -> bool:
    found = found.assign(known=np.isfinite(found[key].astype(float)))
    if not found["known"].any():
        return False
    for style, arm in _series(found, "known"):
        axis.plot(arm["edges"], arm[key], linestyle="none", rasterized=len(arm) > 1000, **style)
    wide = found["edges"].max() > 10 * found["edges"].min()
    axis.set(xscale="log" if wide else "linear", xlabel="Edges", ylabel=label)
    top = max(found.loc[found["known"], key].max(), 0.1)
    axis.set_ylim(-0.05 * top, 1.05 * top)
    _finish(axis)
    return True


def _series(frame: pd.DataFrame, wanted: str) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The wanted rows of each arm in each family. An arm keeps its colour from one figure to the next."""
    several = frame["family"].nunique() > 1
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS))
    arms = dict(
        zip(itertools.product(sorted(frame["arm"].unique()), sorted(frame["family"].unique())), styles, strict=False)
    )
    for (arm, family), rows in frame[frame[wanted]].groupby(["arm", "family"], sort=False):
        colour, marker = arms[arm, family]
        label = f"{_short(arm)} ({_short(family)})" if several else _short(arm)
        yield {"color": colour, "marker": marker, "markerfacecolor": "none", "label": f" {label}"}, rows


def _finish(axis: Axes) -> None:
    if axis.get_xscale() == "log":
        low, high = axis.get_xlim()
        axis.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        axis.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.xaxis.set_minor_formatter(NullFormatter())
    elif axis.get_xlabel() == "Edges":
        axis.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    handles = axis.get_legend_handles_labels()[0][:MOST_IN_LEGEND]
    axis.figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False, fontsize=9)


def _short(text: str) -> str:
    return printable(shortened(text, MOST_LETTERS))


def _saved(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=160, metadata={"CreationDate": None} if kind == "pdf" else None)
    return data.getvalue()
