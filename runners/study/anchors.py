"""Certificates and times: the paper's Tables 3, 6 and 7, and the same for any instances."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from runners.published import printed_table
from runners.study.runs import by_instance, grid_size, in_instance_order, shortfall, stamp, states, tiers
from runners.study.tables import Columns, Table
from runners.tracking.record import Record

FULL_CERTIFICATE = (("F[corridor]", "F", "fine"), ("F_bound", "F bound", "fine"), ("F_verdict", "F certified", "flag"))


def frontier(record: Record, runs: pd.DataFrame) -> list[Table]:
    """Table 6. The paper's grids have the same sizes but other diagonals, so only its verdicts are set beside ours."""
    printed: dict[tuple[int, int] | None, str] = {
        (row.rows, row.cols): f"yes, in {row.seconds:g} s" if row.certified else f"no, after {row.time_limit:g} s"
        for row in printed_table(6).itertuples()
    }
    paper = [printed.get(grid_size(name, family)) for name, family in runs[["instance", "family"]].to_numpy()]
    about = {"title": "The frontier of certified optima (after the paper's Table 6)", "headline": True}
    if not any(paper):
        return [_certificates(runs, **about)]
    note = (
        "The last column is quoted from the paper: CBC, on its own grids of these sizes. Ours are reconstructed, "
        "so values of H cannot be compared."
    )
    return [_certificates(runs.assign(paper=paper), ("paper", "Certified in the paper", "text"), note=note, **about)]


def certificates(record: Record, runs: pd.DataFrame) -> Iterator[Table]:
    """Table 7, for the arms that prove bounds."""
    exact, full = runs[runs["exact"]], runs["method"].eq("best").any()
    yield _certificates(
        exact,
        *(FULL_CERTIFICATE if full else ()),
        title="Anchors: the largest H, its bound and the time taken (after the paper's Table 7)",
        note="H is the anchor's, before any repair, and its gap is (bound − H) / H. Seconds are the whole solve's."
        + (" F is the returned plan's, under the corridor rule, if it supplies every ward." if full else ""),
        headline=runs["exact"].all() or exact["method"].eq("anchor").all(),
    )


def gaps(record: Record, runs: pd.DataFrame) -> Iterator[Table]:
    """Table 3, for the arms that prove none, where a known value or an engine gives an anchor."""
    if runs["exact"].all() or runs["anchor"].isna().all():
        return
    found = by_instance(runs).query("not exact")
    found = found.assign(gap=shortfall(found["mean"], found["anchor"]))
    note = (
        "The gap is (anchor − mean F) / anchor, with F under the arm's own rule, over its supplied runs. The anchor "
        "is the largest H known. Where it is not certified, the true gap can be larger."
    )
    yield Table.of(
        found,
        "label edges arm g1 g2 anchor anchor_certified planned",
        ("supplied", "Supplied", "count"),
        ("mean", "Mean F", "length"),
        ("gap", "Gap (%)", "percent"),
        name="gaps",
        title="Gaps to the anchors (after the paper's Table 3)",
        note=note,
        stamp=stamp(runs),
    )
    means = [
        {"tier": name, "arm": arm, "planned": len(of_arm), "certified": of_arm["anchor_certified"].sum()}
        | of_arm["gap"].agg(["count", "mean", "min", "max"]).to_dict()
        for name, tier in tiers(found)
        for arm, of_arm in tier.groupby("arm", sort=False)
    ]
    yield Table.of(
        means,
        "tier arm",
        ("planned", "Instances", "count"),
        ("certified", "Certified", "count"),
        ("count", "With a gap", "count"),
        ("mean", "Mean gap (%)", "percent"),
        ("min", "Least (%)", "percent"),
        ("max", "Most (%)", "percent"),
        name="mean-gaps",
        title="Mean gaps to the anchors (after the paper's Section 5.2)",
        note=note,
        stamp=stamp(runs),
        headline=True,
    )


def _certificates(runs: pd.DataFrame, *more: Columns, **about: Any) -> Table:
    verdict = ("no (" + states(runs).astype(str) + ")").mask(runs["H_certified"], "yes")
    found = runs.assign(
        verdict=verdict.where(runs["ok"], runs["status"]),
        F_verdict=runs["F_certified"].where(runs["F[corridor]"].notna()),
        percent=100 * runs["H_gap"],
    )
    return Table.of(
        in_instance_order(found),
        "label edges arm seed engine" if runs["seed"].nunique() > 1 else "label edges arm engine",
        ("H_anchor", "H", "fine"),
        ("H_bound", "Bound", "fine"),
        ("percent", "Gap (%)", "percent"),
        "seconds",
        ("verdict", "H certified", "text"),
        *more,
        name="certificates",
        stamp=stamp(runs),
        **about,
    )
