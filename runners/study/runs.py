"""The record's runs as one frame, with the labels, gaps and stamps that the tables share."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bdam.model.grids import BENCHMARK_SIZES, BENCHMARK_WEIGHTS
from runners import known
from runners.planning.arms import SOLO_METHODS
from runners.study.tables import listing
from runners.tracking import rows
from runners.tracking.record import Record

TIER = ["family", "group"]  # the instances that a mean or a test may pool
SIZES = {
    f"{stem}-{number}": size
    for stem in ("benchmark", "fitted")
    for number, size in enumerate((size for size in BENCHMARK_SIZES for _ in BENCHMARK_WEIGHTS), start=1)
}
NUMBERS = (
    "H", "D_U", "F", "F_own", "F_supplied", "H_anchor", "H_bound", "H_gap", "F_bound", "F_gap",
    "seconds", "evaluations", "unsupplied", "time_limit",
)  # fmt: skip


def load(record: Record) -> pd.DataFrame:
    """A row for each planned run. Under "F[rule]" is its F by that rule, which is missing unless it is supplied."""
    ended = {row["run_id"]: row for row in map(rows.row, record.documents())}
    types = dict.fromkeys(NUMBERS, float) | dict.fromkeys(("rule", "base_arm", "content_id"), object)
    found = rows.planned_rows(record, ended) or list(ended.values())  # without a sweep.json, under their own stamps
    runs = pd.DataFrame(found, columns=list(dict.fromkeys([*rows.COLUMNS, *types]))).astype(types)
    runs = runs.fillna({"family": "unstated", "part": "runs", "group": "all", "arm": runs["method"]})
    runs = runs.assign(
        ok=runs["status"] == "ok",
        failed=runs["status"] == "failed",
        tried=runs["status"] != "missing",
        exact=runs["method"].isin(SOLO_METHODS),
        H_certified=runs["H_certified"].eq(True),
        F_certified=runs["F_certified"].eq(True),
        label=_labels(runs),
        arm=_arms(runs),
        base_arm=runs["base_arm"].fillna(runs["arm"]),
    )
    return _with_best_known(_with_rules(runs), [row for row in ended.values() if row["status"] == "ok"])


def contestants(runs: pd.DataFrame) -> pd.DataFrame:
    """An anchor does not try to supply its wards, so its F means little."""
    return runs[runs["method"] != "anchor"]


def attained(runs: pd.DataFrame, rule: str) -> pd.Series:
    """The F of each run's supplied plan. One that is supplied under its own rule, and not the corridor, is repaired."""
    values = runs[f"F[{rule}]"]
    return values.fillna(runs["F_supplied"].where(runs["F[own]"].notna())) if rule == "corridor" else values


def charged(runs: pd.DataFrame, rule: str) -> pd.Series:
    """A run that attained nothing counts as the worst: it scores 0, or the least F on its instance if that is lower."""
    values = attained(runs, rule)
    worst = values.groupby(runs["instance_id"]).transform("min").fillna(0).clip(upper=0)
    return values.fillna(worst).where(runs["tried"])


def yardstick(certified: pd.Series) -> str:
    """What to call the values that some runs are measured against."""
    return "F*" if certified.all() else "the best known F"


def seeds(runs: pd.DataFrame) -> pd.Series:
    return runs.groupby("arm", sort=False)["seed"].nunique()


def tiers(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each group of instances, split by family where it has several."""
    families = runs.groupby("group")["family"].nunique()
    for (family, group), tier in runs.groupby(TIER, sort=False):
        yield f"{group} ({family})" if families[group] > 1 else group, tier


def by_instance(runs: pd.DataFrame, **more: tuple[str, str]) -> pd.DataFrame:
    """A row for each instance and arm, in the order of the instances. `more` are further figures for `agg`."""
    same = ("label", "edges", "g1", "g2", "time_limit", "method", "exact", "anchor", "anchor_certified")
    figures = {
        **{key: (key, "first") for key in same},
        "planned": ("ok", "size"),
        "finished": ("ok", "sum"),
        "supplied": ("F[own]", "count"),
        "mean": ("F[own]", "mean"),
    }
    found = runs.groupby([*TIER, "instance_id", "arm"], sort=False).agg(**figures | more)
    return in_instance_order(found.reset_index())


def in_instance_order(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.iloc[np.argsort(frame.groupby([*TIER, "instance_id"], sort=False).ngroup().to_numpy(), kind="stable")]


def shortfall(value: pd.Series, anchor: pd.Series) -> pd.Series:
    """The paper's gap, (H* − value) / H*, in percent. It has none where H* is 0, or infinite and not attained."""
    return (100 * (anchor - value) / anchor.where(anchor > 0)).mask(value == anchor, 0.0)


def states(runs: pd.DataFrame) -> pd.Series:
    """Why each run stopped, or that it failed or is missing."""
    return runs["stop"].where(runs["ok"], runs["status"])


def stamp(runs: pd.DataFrame) -> str:
    """The families, time limits, concurrency and run ids behind a table."""
    arms = [
        f"{arm} ({listing(_solver(run) for run in of_arm[['method', 'engine']].drop_duplicates().itertuples())}; "
        f"time limit {limit:g} s; {listing(of_arm['concurrency'])}{_threads(of_arm)})"
        for (arm, limit), of_arm in runs.groupby(["arm", "time_limit"], sort=False)
    ]
    lost = runs.loc[~runs["ok"], "status"].value_counts()
    return " ".join(
        [
            f"Family: {listing(runs['family'])}. Arms: {listing(arms, 12)}. Run ids: {listing(runs['run_id'], 2)}.",
            *(f"Runs {status}: {count:,}." for status, count in lost.items()),
        ]
    )


def grid_size(name: str, family: str) -> tuple[int, int] | None:
    """The rows and columns of a grid of the benchmark or the frontier scan."""
    if family not in ("reconstructed", "fitted"):
        return None
    size = re.fullmatch(r"frontier-(\d+)x(\d+)", name)
    return (int(size[1]), int(size[2])) if size else SIZES.get(name)


def _solver(run: pd.Series) -> str:
    return f"{run.method} on {run.engine}" if run.method in SOLO_METHODS else run.method


def _threads(runs: pd.DataFrame) -> str:
    return f"; threads {listing(counts)}" if len(counts := runs["threads"].dropna().astype(int)) else ""


def _labels(runs: pd.DataFrame) -> list[str]:
    """An instance's name, with a benchmark grid's size, and its id if another instance has that name too."""
    labels = [
        "{} ({}×{})".format(name, *SIZES[name]) if name in SIZES and grid_size(name, family) else name
        for name, family in zip(runs["instance"], runs["family"], strict=True)
    ]
    shared = runs.groupby("instance")["instance_id"].transform("nunique") > 1
    twins = zip(labels, runs["instance_id"], shared, strict=True)
    return [f"{label} [{identity[:6]}]" if twin else label for label, identity, twin in twins]


def _arms(runs: pd.DataFrame) -> list[str]:
    """Runs of one arm under different time limits count as different arms, so that nothing pools them."""
    mixed = runs.groupby(["part", "arm"])["time_limit"].transform("nunique") > 1
    return [
        f"{arm} ({limit:g} s)" if split else arm
        for arm, limit, split in zip(runs["arm"], runs["time_limit"], mixed, strict=True)
    ]


def _with_rules(runs: pd.DataFrame) -> pd.DataFrame:
    """A run's own rule is the one that it optimised. An unfinished run takes that of its arm."""
    corridor = runs["F"].where((runs["unsupplied"] == 0) & ~runs["over_budget"].eq(True))
    paid = corridor.where(np.isfinite(runs["F"]) & (runs["F"] > 0) & (runs["D_U"] > 0))
    of_arm = runs["rule"].where(runs["ok"]).groupby([runs["part"], runs["arm"]]).transform("first")
    return runs.assign(
        **{"F[corridor]": corridor, "F[own]": runs["F_own"]},
        **{"F[single-path]": runs["F_own"].where(runs["rule"] == "single-path")},
        rule=runs["rule"].where(runs["ok"], of_arm).fillna("corridor"),
        share=100 * (runs["H"] - paid) / paid,
    )


def _with_best_known(runs: pd.DataFrame, finished: list[dict[str, Any]]) -> pd.DataFrame:
    """The best H and F of the shipped values and the whole folder. The best H is an anchor if an engine has tried."""
    best = known.best_known(finished)
    content = runs["instance_id"].map({row["instance_id"]: row["content_id"] for row in finished}).astype(object)
    for name in known.OBJECTIVES:
        found = [best.get((key, name), known.Best(np.nan)) for key in content]
        runs[f"best[{name}]"] = np.array([one.value for one in found], float)
        runs[f"bound[{name}]"] = np.array([one.bound for one in found], float)
        runs[f"certified[{name}]"] = np.array([one.certified for one in found], bool)
    tried = {*known.shipped(), *(row["content_id"] for row in finished if row["method"] in SOLO_METHODS)}
    return runs.assign(
        content_id=content, anchor=runs["best[H]"].where(content.isin(tried)), anchor_certified=runs["certified[H]"]
    )
