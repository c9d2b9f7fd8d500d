"""The report's figures. Each takes runs and an axis, and returns its caption, or None if it has nothing to show."""

import io
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from runners.report import contest
from runners.report.axes import MOST_IN_LEGEND, finish, series, short
from runners.study.runs import by_instance, contestants, shortfall, tiers

Drawing = Callable[[pd.DataFrame, Axes], str | None]
MOST_BOXES = 40
STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "pdf.fonttype": 42}


class Picture(NamedTuple):
    name: str
    caption: str
    png: bytes
    pdf: bytes


def pictures(runs: pd.DataFrame) -> Iterator[Picture]:
    """Those of each tier in which arms are measured, and then those of the whole part."""
    of_tiers = list(tiers(contestants(runs))) if "judge" in runs else []
    for tier_name, tier in of_tiers:
        for name, draw in contest.DRAWINGS.items():
            yield from _drawn(f"{name}-{tier_name}" if len(of_tiers) > 1 else name, draw, tier, f"{tier_name}: ")
    if len(runs):
        pooled = runs.drop_duplicates(["run_id", "arm"]).assign(group="all")
        for name, draw in {"certified": _certified, "gap": _gap, "spread": _spread, "supply": _supply}.items():
            yield from _drawn(name, draw, pooled)


def _drawn(name: str, draw: Drawing, runs: pd.DataFrame, opening: str = "") -> list[Picture]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(figsize=(7, 4.2), layout="constrained")
        axis = figure.subplots()
        axis.grid(axis="y", color="0.9")
        axis.set_axisbelow(True)
        if not (caption := draw(runs, axis)):
            return []
        png = _saved(figure, "png")
        figure.set_layout_engine("none")  # the layout stands, and working it out again would double the time
        return [Picture(name, opening + caption, png, _saved(figure, "pdf"))]


def _certified(runs: pd.DataFrame, axis: Axes) -> str | None:
    found = by_instance(runs, seconds=("seconds", "median"), certified=("H_certified", "sum"))
    proved = found.assign(seconds=found["seconds"].where(found["certified"] == found["planned"]).clip(lower=1e-3))
    if not proved.loc[proved["exact"], "seconds"].count():
        return None
    for style, arm in series(proved, "exact"):
        times = np.sort(arm["seconds"].dropna())
        end = max([arm["time_limit"].max(), *times])
        start, counts = min(proved["seconds"].min() / 2, end), np.arange(len(times) + 1)
        marked = list(range(1, len(times) + 1, 1 + len(times) // 50))
        axis.step([start, *times, end], [*counts, len(times)], where="post", markevery=marked, **style)
    axis.set(xscale="log", xlabel="Seconds for the whole solve", ylabel="Instances with H certified")
    axis.set_ylim(0, 1.05 * found.groupby("family")["instance_id"].nunique().max())
    axis.yaxis.set_major_locator(MaxNLocator(integer=True))
    finish(axis)
    return "Instances certified against time. Each line ends at its arm's time limit."


def _gap(runs: pd.DataFrame, axis: Axes) -> str | None:
    found = by_instance(runs, open=("H_gap", "mean"))
    found["gap"] = (100 * found["open"]).where(found["exact"], shortfall(found["mean"], found["anchor"]))
    if not _against_size(found, "gap", "Gap (%)", axis):
        return None
    return (
        "Gap against size. For an arm that proves bounds it is (bound − H) / H, and for any other it is how far its "
        "mean F lies below the anchor."
    )


def _supply(runs: pd.DataFrame, axis: Axes) -> str | None:
    drawn = _against_size(by_instance(runs, share=("share", "mean")), "share", "Supply term (% of F)", axis)
    return "The supply term's share of F, over plans that are supplied under the corridor rule." if drawn else None


def _spread(runs: pd.DataFrame, axis: Axes) -> str | None:
    swarm = runs.assign(gap=shortfall(runs["F[own]"], runs["best[H]"]))
    swarm = swarm.assign(seeded=~swarm["exact"] & swarm.groupby("arm")["seed"].transform("nunique").gt(1))
    drawn = swarm[swarm["seeded"] & np.isfinite(swarm["gap"])]
    if drawn.empty:
        return None
    labels = drawn["label"].unique()
    places = {label: place for place, label in enumerate(labels[:MOST_BOXES])}
    arms = list(series(swarm, "seeded"))[:MOST_IN_LEGEND]
    for number, (style, arm) in enumerate(arms):
        shown = arm[arm["label"].isin(places) & np.isfinite(arm["gap"])].groupby("label")["gap"]
        width, line = 0.8 / len(arms), {"color": style["color"]}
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
    axis.set_xticks(range(len(places)), map(short, places), rotation=45, ha="right", fontsize=7)
    axis.set(ylabel="F below the largest H known (%)", xlim=(-0.6, len(places) - 0.4))
    finish(axis)
    cut = f" These are the first {MOST_BOXES} of {len(labels):,} instances." if len(labels) > MOST_BOXES else ""
    return f"The spread of supplied runs over seeds, each arm under its own rule: range, quartiles and median.{cut}"


def _against_size(found: pd.DataFrame, key: str, label: str, axis: Axes) -> bool:
    found = found.assign(known=np.isfinite(found[key].astype(float)))
    if not found["known"].any():
        return False
    for style, arm in series(found, "known"):
        axis.plot(arm["edges"], arm[key], linestyle="none", rasterized=len(arm) > 1000, **style)
    wide = found["edges"].max() > 10 * found["edges"].min()
    axis.set(xscale="log" if wide else "linear", xlabel="Edges", ylabel=label)
    top = max(found.loc[found["known"], key].max(), 0.1)
    axis.set_ylim(-0.05 * top, 1.05 * top)
    finish(axis)
    return True


def _saved(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=160, metadata={"CreationDate": None} if kind == "pdf" else None)
    return data.getvalue()
