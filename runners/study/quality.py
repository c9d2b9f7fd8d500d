"""How good each arm's plans are, and how soon it finds them: the paper's Table 4, gaps, hit rates, and targets."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runners.study import statistics
from runners.study.comparison import FAILURE_NOTE, REFEREES, referees, table_name
from runners.study.runs import attained, by_instance, charged, contestants, seeds, stamp, tiers, yardstick
from runners.study.tables import SHARED, Table, listing
from runners.tracking.record import Record

TARGETS = (0, 1, 5, 20)  # percent below the best known F
OPTIMUM_NOTE = (
    "F* is the largest F of any supplied plan. A best known F that is certified is F*, and a gap to any other may "
    "understate the gap to F*. "
)


def by_instance_and_arm(runs: pd.DataFrame) -> pd.DataFrame:
    """With the figures of the rule that judges."""
    return by_instance(
        runs,
        **{key: (key, "first") for key in ("optimum", "proved", "ceiling")},
        **{key: (key, "mean") for key in ("gap", "hit", "H_hit")},
        **{how: ("value", how) for how in ("mean", "std")},
        **{f"gap_{how}": ("gap", how) for how in ("min", "std")},
        max=("attained", "max"),
        count=("supplied", "sum"),
        failed=("failed", "sum"),
    )


def quality(record: Record, every: pd.DataFrame) -> Iterator[Table]:
    if (runs := contestants(every)).empty:
        return
    yield Table.of(
        by_instance_and_arm(runs),
        "label",
        ("optimum", "Best known F", "length"),
        ("proved", "Certified", "flag"),
        *([] if runs["proved"].all() else [("ceiling", "F* at most", "length")]),
        "arm",
        ("finished", "Runs", "count"),
        ("failed", "Failed", "count"),
        ("count", "Supplied", "count"),
        ("max", "Best F", "length"),
        ("mean", "Mean F", "length"),
        ("std", "SD", "length"),
        ("gap_min", "Best gap (%)", "brief"),
        ("gap", "Mean gap (%)", "brief"),
        ("hit", "Hit rate (%)", "percent"),
        ("H_hit", "Hit rate of H (%)", "percent"),
        name="quality",
        title=f"Gaps to {yardstick(runs['proved'])}, under the {runs['judge'].iloc[0]} rule",
        note=f"{OPTIMUM_NOTE}{FAILURE_NOTE}SD is the sample standard deviation. A hit rate is the share of all runs "
        "within a relative 1e-6 of the best known value.",
        stamp=stamp(runs),
        folded=True,
    )


def times_to(target: float, runs: pd.DataFrame) -> pd.DataFrame:
    """For each run that has ended, the evaluations and the seconds that it took to come this close."""
    reached = [course.reached(target) for course in runs.loc[runs["tried"], "course"]]
    return pd.DataFrame(reached, columns=["evaluations", "seconds"], dtype=float)


def targets(record: Record, every: pd.DataFrame) -> Iterator[Table]:
    runs, rows = contestants(every), []
    for name, tier in tiers(runs):
        for target in TARGETS:
            for arm, own in tier.groupby("arm", sort=False):
                times = times_to(target, own)
                counted = times["evaluations"].median() if own["evaluations"].count() else None
                rows.append(
                    {"tier": name, "target": target, "arm": arm, "runs": len(times), "evaluations": counted}
                    | {"reached": 100 * np.isfinite(times["seconds"]).mean(), "seconds": times["seconds"].median()}
                )
    yield Table.of(
        rows,
        "tier",
        ("target", "Within (%)", "plain"),
        "arm runs",
        ("reached", "Reached (%)", "percent"),
        ("evaluations", "Median evaluations", "count"),
        ("seconds", "Median seconds", "brief"),
        name="targets",
        title="Time to target",
        note="A target lies this far below the best F known under the arm's own rule. A run that never reaches it "
        "counts as infinitely slow, so a median is ∞ unless most runs do. Seconds depend on the machine's other work.",
        stamp=stamp(runs),
        folded=True,
    )


def side_by_side(record: Record, every: pd.DataFrame) -> list[Table]:
    runs = contestants(every)
    if runs["arm"].nunique() < 2:
        return []
    return [_side_by_side(runs, referee) for referee in referees(runs) if referee != "single-path"]


def _side_by_side(runs: pd.DataFrame, referee: str) -> Table:
    """Table 4 as printed: a row for each instance, with the paper's two verdicts if its two arms are there."""
    about = runs.groupby("instance_id", sort=False)[["label", "g1", "g2", "anchor", "anchor_certified"]].first()
    keys = [runs["instance_id"], runs["arm"]]
    best = attained(runs, referee).groupby(keys).max().unstack().reindex(about.index)
    mean = charged(runs, referee).groupby(keys).mean().unstack().reindex(about.index).where(best.notna())
    columns = [(key, *SHARED[key]) for key in about]
    if referee == "corridor":
        about["optimum"] = runs["best[corridor]"].where(runs["certified[corridor]"]).groupby(keys[0]).first()
        columns.append(("optimum", "F*, if certified", "length"))
    places, counts = {}, seeds(runs)
    for arm, count in counts.items():
        places[arm] = len(columns)
        for words, frame in (("best", best), ("mean", mean)) if count > 1 else (("F", best),):
            about[f"{words} {arm}"] = frame[arm]
            columns.append((f"{words} {arm}", f"{arm} {words}", "length"))
    ours, swarms = (runs.loc[runs["method"] == method].drop_duplicates("arm") for method in ("milp-da", "issod"))
    if len(ours) and len(swarms):
        judged = swarms[swarms["rule"] == ("single-path" if referee == "own" else referee)]
        one, other = ours["arm"].iloc[0], [*judged["arm"], *swarms["arm"]][0]
        for words, frame in (("best", best), ("mean", mean)):
            gains = statistics.differences(best[one].fillna(-np.inf), frame[other].fillna(-np.inf))
            about[f"over {words}"] = pd.Series(gains >= 0, about.index).where(best[one].notna() & frame[other].notna())
            columns.append((f"over {words}", f"{one} ≥ {other} {words}", "flag"))
    winners = list(_winners(best[counts.index]))
    return Table.of(
        about.assign(winner=["all" if len(arms) == len(counts) else listing(arms) or None for arms in winners]),
        *columns,
        ("winner", "Winner", "text"),
        name=table_name("side-by-side", referee, runs),
        title=f"F side by side, {REFEREES[referee]} (after the paper's Table 4)",
        note=f"{FAILURE_NOTE}The winner has the largest F of any run, and that F is in bold.",
        stamp=stamp(runs),
        marked={(row, places[arm]) for row, arms in enumerate(winners) for arm in arms},
    )


def _winners(best: pd.DataFrame) -> Iterator[list[str]]:
    for index, ranks in statistics.ranked(best.fillna(-np.inf)).iterrows():
        yield list(ranks.index[(ranks == ranks.min()) & best.loc[index].notna()])


def objectives(record: Record, every: pd.DataFrame) -> Iterator[Table]:
    if (runs := contestants(every)).empty:
        return
    rules = [referee for referee in referees(runs) if referee != "own"]
    figures = {f"{how} {rule}": (f"F[{rule}]", how) for rule in rules for how in ("max", "mean", "count")}
    yield Table.of(
        by_instance(runs, **figures),
        "label anchor anchor_certified arm planned",
        *([("finished", "Finished", "count")] if not runs["ok"].all() else []),
        *(
            column
            for rule in rules
            for column in (
                (f"max {rule}", f"Best F, {rule}", "length"),
                (f"mean {rule}", f"Mean F, {rule}", "length"),
                (f"count {rule}", f"Supplied, {rule}", "count"),
            )
        ),
        name="objectives",
        title="F by instance and arm, under both rules",
        note="Each plan is scored with its own assignment, and its run's seed breaks the single path's ties. Best and "
        "mean are over the runs in which every ward is supplied under that rule.",
        stamp=stamp(runs),
        folded=True,
    )
