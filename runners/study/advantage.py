"""The paper's Section 5.3: what MILP-DA's advantage over iSSOD is made of, and what the choice of rule is worth."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from runners.study import statistics
from runners.study.comparison import by_arm
from runners.study.runs import contestants, stamp, tiers
from runners.study.tables import Row, Table
from runners.tracking.record import Record


def meetings(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, str, str]]:
    """Each tier and its runs, with each arm of MILP-DA and each of iSSOD."""
    for name, tier in tiers(runs):
        arms = (tier.loc[tier["method"] == method, "arm"].unique() for method in ("milp-da", "issod"))
        for ours, swarm in itertools.product(*arms):
            yield name, tier, ours, swarm


def advantage(record: Record, runs: pd.DataFrame) -> Iterator[Table]:
    rows = []
    for name, tier, ours, swarm in meetings(runs):
        means = tier.groupby(["arm", "instance_id"])[["anchor", "H", "F[own]"]].mean()
        own, theirs = means.loc[ours], means.loc[swarm, "F[own]"]
        parts = {
            "advantage": own["F[own]"] - theirs,
            "shortfall": own["anchor"] - theirs,
            "lost": own["anchor"] - own["H"],
            "supply": own["H"] - own["F[own]"],
        }
        shares = 100 * pd.DataFrame(parts).div(theirs.where(theirs > 0), axis="index")
        shares = shares[np.isfinite(shares).all(axis="columns")]
        rows.append({"tier": name, "arm": ours, "swarm": swarm, "instances": len(shares), **shares.mean()})
    yield Table.of(
        rows,
        "tier arm",
        ("swarm", "Against", "text"),
        "instances",
        ("advantage", "Advantage (%)", "brief"),
        ("shortfall", "iSSOD's shortfall (%)", "brief"),
        ("supply", "Supply paid (%)", "brief"),
        ("lost", "H given up (%)", "brief"),
        name="advantage",
        title="What MILP-DA's advantage is made of (after the paper's Section 5.3)",
        note="Each is a mean over instances, in percent of iSSOD's mean F under its own rule. The advantage is iSSOD's "
        "shortfall from the anchor, less MILP-DA's w·D_U, less any H that its repair or its time limit gave up.",
        stamp=stamp(runs),
    )


def rules(record: Record, every: pd.DataFrame) -> Iterator[Table]:
    runs = contestants(every)
    if not (runs["D_U"] > 0).any():
        return
    rows = [
        {"tier": name, "arm": arm} | _difference(own) | {"flips": _flips(tier, arm) if own["exact"].all() else None}
        for name, tier in tiers(runs)
        for arm, own in tier.groupby("arm", sort=False)
    ]
    yield Table.of(
        rows,
        "tier arm",
        ("runs", "Supplied under both", "count"),
        ("only", "Only under the single path", "count"),
        ("nonzero", "F differs", "count"),
        ("mean", "Mean difference", "change"),
        ("max", "Largest", "change"),
        ("percent", "Largest (% of F)", "brief"),
        "where",
        ("flips", "Verdicts changed", "count"),
        name="rules",
        title="F under the single path less F under the corridor (after the paper's Section 5.3)",
        note="The same plans are scored under both rules. Verdicts changed counts the wins, ties and losses against "
        "the best run of a single-path iSSOD that change when this arm is scored under the single path too.",
        stamp=stamp(runs),
    )


def _difference(runs: pd.DataFrame) -> Row:
    single, corridor = runs["F[single-path]"], runs["F[corridor]"]
    both = runs[single.notna() & corridor.notna()]
    gains = pd.Series(statistics.differences(both["F[single-path]"], both["F[corridor]"]), both.index, dtype=float)
    row = {"runs": len(both), "only": (single.notna() & corridor.isna()).sum(), "nonzero": (gains != 0).sum()}
    row |= {"mean": gains.mean(), "max": gains.max()}
    if gains.max() > 0:
        largest = both.loc[gains.idxmax()]
        row |= {"where": largest["label"], "percent": 100 * gains.max() / (abs(largest["F[corridor]"]) or np.nan)}
    return row


def _flips(tier: pd.DataFrame, arm: str) -> int | None:
    swarms = tier.loc[(tier["method"] == "issod") & (tier["rule"] == "single-path"), "arm"]
    if swarms.empty:
        return None
    pairs = (by_arm(tier, referee)["best"][[arm, swarms.iloc[0]]].dropna() for referee in ("own", "single-path"))
    mixed, same = (np.sign(statistics.differences(*pair.to_numpy().T)) for pair in pairs)
    return int((mixed != same).sum())
