"""The paper's Section 5.5: how our iSSOD differs from the published one, and the tests once that is handed back.

The published runs are on other grids. So a published F is carried over as a share of its anchor, from the printed row
with the same size and weights. That is an estimate, where the paper has a measurement.
"""

import numpy as np
import pandas as pd

from runners import known
from runners.published import printed_table
from runners.study import statistics
from runners.study.advantage import meetings
from runners.study.comparison import TEST_COLUMNS, tested
from runners.study.runs import stamp, tiers
from runners.study.tables import Table
from runners.tracking.record import Record

CARRIED = "The published figures are quoted from the paper's Table 4, for other grids of the same sizes and weights. "


def bias(record: Record, every: pd.DataFrame) -> list[Table]:
    """For the arms of iSSOD under the published rule, on the numbered grids."""
    wanted = (every["method"] == "milp-da") | ((every["method"] == "issod") & (every["rule"] == "single-path"))
    runs = every[wanted & every["content_id"].isin(known.shipped())]
    return [_gaps(runs), _corrected(runs)] if len(runs) else []


def _beside_published(runs: pd.DataFrame) -> pd.DataFrame:
    """One arm's best and mean on each instance, and what the published ones would be there."""
    found = runs.groupby("content_id").agg(anchor=("anchor", "first"), best=("F[own]", "max"), mean=("F[own]", "mean"))
    numbers = [int(known.shipped()[key]["name"].rpartition("-")[2]) for key in found.index]
    printed = printed_table(4).set_index("instance").loc[numbers].set_axis(found.index)
    scale = found["anchor"] / printed["anchor_H"]
    return found.assign(
        rows=printed["rows"],
        published_best=scale * printed["issod_F_best"],
        published_mean=scale * printed["issod_F_avg"],
    ).dropna()


def _gaps(runs: pd.DataFrame) -> Table:
    rows = [
        {"tier": name, "arm": arm, "rows": size, "instances": len(grids)}
        | {key: 100 * (1 - grids[key] / grids["anchor"]).mean() for key in grids.filter(regex="best|mean")}
        | {f"{key}_below": (grids[key] < grids[f"published_{key}"]).sum() for key in ("best", "mean")}
        for name, tier in tiers(runs[runs["method"] == "issod"])
        for arm, own in tier.groupby("arm", sort=False)
        for size, grids in _beside_published(own).groupby("rows")
    ]
    return Table.of(
        rows,
        "tier arm",
        ("rows", "Rows", "count"),
        "instances",
        *(
            column
            for key in ("best", "mean")
            for column in (
                (key, f"Gap of our {key} (%)", "percent"),
                (f"published_{key}", f"Gap of the published {key} (%)", "percent"),
                (f"{key}_below", f"Our {key} is worse on", "count"),
            )
        ),
        name="published-issod",
        title="Our iSSOD beside the published one (after the paper's Section 5.5)",
        note=f"{CARRIED}Each gap is to the anchor, under the single-path rule. The published arm has 30 runs.",
        stamp=stamp(runs),
        folded=True,
    )


def _corrected(runs: pd.DataFrame) -> Table:
    rows = []
    for name, tier, ours, swarm in meetings(runs):
        grids = _beside_published(tier[tier["arm"] == swarm])
        tried = tier[(tier["arm"] == ours) & tier["tried"]]
        own = tried.groupby("content_id")["F[own]"].max().fillna(-np.inf).reindex(grids.index).dropna()
        grids = grids.loc[own.index]
        deficit = grids["published_mean"] - grids["mean"]
        corrections = {"as measured": 0 * deficit, "each deficit handed back": deficit}
        corrections["the mean deficit handed back"] = 0 * deficit + deficit.mean()
        for words, added in corrections.items():
            row = tested(name, f"{ours} > {swarm}'s best, {words}", own, grids["best"] + added)
            breaks = statistics.breaking_handicap(own, grids["best"] + added)
            rows.append(row | {"added": added.mean(), "breaks": breaks})
    return Table.of(
        rows,
        *(column for column in TEST_COLUMNS if column[0] not in ("holm", "exact_holm", "sign_p")),
        ("added", "Mean added", "change"),
        ("breaks", "Breaks at", "change"),
        name="bias",
        title="The test against iSSOD's best, under both corrections for bias (after the paper's Section 5.5)",
        note=f"{CARRIED}An instance's deficit is how far our mean lies below the published one, taken as the same "
        "share of the anchor, so it is an estimate. A negative deficit means that ours is the stronger. Each arm is "
        "under the rule that it optimised. Breaks at is the further amount that lifts p to 0.05.",
        stamp=stamp(runs),
    )
