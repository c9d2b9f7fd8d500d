"""The figures that compare the arms of one tier: ranks, performance profiles, convergence, and time to target."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from runners import known
from runners.report.axes import finish, series, short
from runners.study import statistics
from runners.study.quality import TARGETS, times_to
from runners.study.ranking import Ranking
from runners.study.runs import yardstick

STEPS = 200  # of a convergence curve
MARKS = 0.15  # the distance between two markers on a line, as a share of the axis


def _ranks(runs: pd.DataFrame, axis: Axes) -> str | None:
    ranking = Ranking.of(runs)
    if not ranking.testable:
        return None
    from scikit_posthocs import critical_difference_diagram  # slow to import

    ranks, critical = ranking.ranks.mean(), statistics.critical_difference(*ranking.ranks.shape)
    drawn = critical_difference_diagram(
        ranks,
        statistics.nemenyi(ranking.ranks),
        cd=critical,
        ax=axis,
        color_palette={own["arm"].iloc[0]: style["color"] for style, own in series(runs, "tried")},
        left_only=True,
        text_h_margin=0.2,
    )
    for label, (arm, rank) in zip(drawn["labels"], ranks.items(), strict=True):
        label.set_text(f"{short(str(arm))} ({rank:.2f}) ")
    axis.figure.set_figheight(max(4.2, 0.25 * len(ranks)))  # type: ignore[union-attr]
    axis.set_xticks(range(1, len(ranks) + 1, 1 + len(ranks) // 20))
    axis.set_ylim(top=1.5)
    axis.spines["top"].set_visible(True)
    return (
        f"mean ranks over {len(ranking.ranks):,} instances, 1 being best. A black bar below the axis joins arms that "
        f"Nemenyi's test cannot tell apart at 5%. The critical difference (CD) is {critical:.2f}."
    )


def _profile(runs: pd.DataFrame, axis: Axes) -> str | None:
    means = Ranking.of(runs).means
    if means.empty or len(means.columns) < 2:
        return None
    ratios = statistics.performance_ratios(means)
    end = 1 + 1.1 * (np.max(ratios.to_numpy(), where=np.isfinite(ratios.to_numpy()), initial=1) - 1 or 0.01)
    for style, own in series(runs, "tried"):
        _distribution(ratios[own["arm"].iloc[0]], 1, end, axis, style)
    axis.set(xlabel="Ratio of the best arm's mean F to this arm's", ylabel="Instances within that ratio (%)")
    axis.ticklabel_format(axis="x", useOffset=False)
    finish(axis)
    return f"performance profiles of mean F under the {runs['judge'].iloc[0]} rule. Higher and further left is better."


def _convergence(runs: pd.DataFrame, axis: Axes) -> str | None:
    counted = runs["tried"] & np.array([np.isfinite(course.evaluations).all() for course in runs["course"]], bool)
    runs, shown = runs.assign(counted=counted & (runs.groupby("arm")["evaluations"].transform("max") > 0)), False
    for style, own in series(runs, "counted"):
        steps = np.geomspace(1, own["evaluations"].max(), STEPS)
        gaps = np.nan_to_num([course.gaps_after(steps) for course in own["course"]], nan=np.inf, posinf=np.inf)
        quartiles = np.quantile(gaps, (0.25, 0.5, 0.75), axis=0, method="inverted_cdf")
        low, median, high = np.ma.masked_invalid(quartiles)
        axis.plot(steps, median, markevery=STEPS // 8, **style)
        axis.fill_between(steps, low, high, color=style["color"], alpha=0.15, linewidth=0)
        shown = shown or median.count() > 0
    if not shown:
        return None
    axis.set(xscale="log", xlabel="Evaluations", ylabel=f"Gap to {_own_yardstick(runs)} (%)")
    axis.set_ylim(bottom=0)
    finish(axis)
    return (
        "convergence. The line is the median over all runs of the best supplied plan so far, and the band holds the "
        "middle half of the runs. Each arm is under its own rule."
    )


def _target(runs: pd.DataFrame, axis: Axes) -> str | None:
    arms = list(series(runs, "tried"))
    searches = [own for _, own in arms if not own["exact"].all()] or [own for _, own in arms]
    within_reach = (one for one in TARGETS for own in searches if np.isfinite(times_to(one, own)["seconds"].median()))
    target = next(within_reach, TARGETS[-1])
    seconds = [times_to(target, own)["seconds"].clip(lower=1e-4) for _, own in arms]
    if not (reached := [value for times in seconds for value in times if np.isfinite(value)]):
        return None
    for (style, _), times in zip(arms, seconds, strict=True):
        _distribution(times, min(reached) / 2, 2 * max(reached), axis, style)
    goal = f"within {target}% of" if target else "at"
    axis.set(xscale="log", xlabel="Seconds", ylabel=f"Runs {goal} {_own_yardstick(runs)} (%)")
    finish(axis)
    return "time to target, each arm under its own rule. The table of that name has the other targets."


def _own_yardstick(runs: pd.DataFrame) -> str:
    return yardstick(pd.concat(own[f"certified[{known.objective(str(rule))}]"] for rule, own in runs.groupby("rule")))


def _distribution(values: pd.Series, start: float, end: float, axis: Axes, style: dict) -> None:
    """The share of the values that are at most x."""
    steps = np.sort(values[np.isfinite(values)])
    shares = 100 * np.arange(len(steps) + 1) / len(values)
    axis.step([start, *steps, end], [*shares, shares[-1]], where="post", markevery=MARKS, **style)
    axis.set_ylim(-2, 102)


DRAWINGS = {"ranks": _ranks, "profile": _profile, "convergence": _convergence, "target": _target}
