"""Arms against one another, paired by instance: the paper's Tables 4 and 5, its Section 5.5, and Friedman's test."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from runners.study import statistics
from runners.study.runs import TIER, in_instance_order, stamp, tiers
from runners.study.tables import Table, listing
from runners.tracking.record import Record

REFEREES = {
    "own": "each under the rule that it optimised",
    "corridor": "all under the corridor rule",
    "single-path": "all under the single-path rule",
}
TEST_COLUMNS = (
    ("tier", "Tier", "text"),
    ("claim", "Claim", "text"),
    ("score", "W/T/L", "text"),
    ("median", "Median Δ", "change"),
    ("p", "p", "p"),
    ("holm", "p (Holm)", "p"),
    ("exact_p", "Exact p", "p"),
    ("sign_p", "Sign test p", "p"),
)
TEST_NOTE = (
    "One-sided Wilcoxon signed-rank tests, paired by instance. p is the normal approximation with continuity and tie "
    "corrections, and the exact p is conditional on the ranks. The sign test is two-sided. "
)
PAIRING_NOTE = (
    "Best and mean are over an arm's supplied runs, and an instance with none counts as its loss. Left out counts "
    "the instances on which an arm has no finished run, and Lost the failed or missing runs of both arms."
)
LOSS_COLUMNS = (("left_out", "Left out", "count"), ("lost", "Lost", "count"))
Row = dict[str, Any]


def comparison(record: Record, every: pd.DataFrame) -> list[Table]:
    """The runs must have been scored under both referees."""
    runs = every[every["method"] != "anchor"]  # an anchor does not try to supply its wards, so its F means little
    if runs["arm"].nunique() < 2 and len(runs) < len(every):
        return []
    return [
        _objectives(runs),
        *(_wilcoxon(runs, referee) for referee in _referees(runs)),
        _preregistered(runs),
        _friedman(runs),
    ]


def tested(tier: str, claim: str, first: pd.Series, second: pd.Series) -> Row:
    """One row of a table of tests, on the instances that have both values."""
    both = first.notna() & second.notna()
    row: Row = {"tier": tier, "claim": claim, "left_out": int((~both).sum()), "score": "no pairs"}
    if not both.any():
        return row
    test = statistics.paired(first[both], second[both])
    return row | test._asdict() | {"score": f"{test.wins}/{test.ties}/{test.losses}"}


def with_holm(family: list[Row]) -> list[Row]:
    """A test without pairs still counts towards the size of its family."""
    adjusted = statistics.holm([row.get("p", 1.0) for row in family])
    return [row | {"holm": p} if "p" in row else row for row, p in zip(family, adjusted, strict=True)]


def _referees(runs: pd.DataFrame) -> list[str]:
    """Those that can differ on these runs."""
    rules = set(runs["rule"])
    return [
        *(["own"] if rules != {"corridor"} else []),
        "corridor",
        *(["single-path"] if (runs["D_U"] > 0).any() else []),
    ]


def _opponents(runs: pd.DataFrame) -> dict[str, list[str]]:
    """Each arm meets the arms that prove no bounds, and a user's method meets all. Without such arms, all meet all."""
    arms = list(runs.drop_duplicates("arm").itertuples())
    pairs = list(itertools.permutations(arms, 2))
    chosen = [(one, other) for one, other in pairs if not other.exact or not (one.exact or one.method == "issod")]
    found: dict[str, list[str]] = {}
    for one, other in chosen or pairs:
        found.setdefault(one.arm, []).append(other.arm)
    return found


def _values(tier: pd.DataFrame, referee: str) -> dict[str, pd.DataFrame]:
    """Each statistic, with a row for each instance and a column for each arm. It is missing without a finished run."""
    found = tier.groupby(["instance_id", "arm"], sort=False).agg(
        best=(f"F[{referee}]", "max"),
        mean=(f"F[{referee}]", "mean"),
        supplied=(f"F[{referee}]", "count"),
        H=("H_anchor", "max"),
        finished=("ok", "sum"),
    )
    found = found.assign(supplied=found["supplied"] / found["finished"]).fillna(-np.inf).where(found["finished"] > 0)
    return {key: found[key].unstack() for key in ("best", "mean", "supplied", "H")}


def _against(name: str, tier: pd.DataFrame, claim: str, values: pd.DataFrame, arms: tuple[str, str]) -> Row:
    pair = values.loc[tier.loc[tier["arm"].isin(arms), "instance_id"].unique(), list(arms)]
    lost = int((tier["arm"].isin(arms) & ~tier["ok"]).sum())
    return tested(name, claim, pair[arms[0]], pair[arms[1]]) | {"lost": lost, "pair": pair.dropna()}


def _wilcoxon(runs: pd.DataFrame, referee: str) -> Table:
    rows = []
    for name, tier in tiers(runs):
        values, seeds = _values(tier, referee), tier.groupby("arm")["seed"].nunique()
        for arm, opponents in _opponents(tier).items():
            rows += with_holm(
                [
                    _against(name, tier, claim, values[statistic], (arm, other))
                    for other in opponents
                    for statistic, claim in _claims(arm, other, seeds)
                ]
            )
    return Table.of(
        pd.DataFrame(rows),
        *TEST_COLUMNS,
        *(LOSS_COLUMNS if any(row["left_out"] or row["lost"] for row in rows) else ()),
        name="tests" if referee == _referees(runs)[0] else f"tests-{referee}",
        title=f"Tests on F, {REFEREES[referee]} (after the paper's Table 5)",
        note=f"{TEST_NOTE}Holm's correction is over the claims of one arm within one tier. {PAIRING_NOTE}",
        stamp=stamp(runs),
        headline=referee == _referees(runs)[0],
    )


def _claims(arm: str, other: str, seeds: pd.Series) -> Iterator[tuple[str, str]]:
    for statistic in ("best", "mean") if max(seeds[arm], seeds[other]) > 1 else ("best",):
        sides = [f"{one} {statistic} of {seeds[one]}" if seeds[one] > 1 else one for one in (arm, other)]
        yield statistic, " > ".join(sides)


def _preregistered(runs: pd.DataFrame) -> Table:
    """The three tests of Section 5.5, for each arm that meets iSSOD."""
    rows = []
    for name, tier in tiers(runs):
        values, swarms = _values(tier, "own"), set(tier.loc[tier["method"] == "issod", "arm"])
        for arm, opponents in _opponents(tier).items():
            for other in (other for other in opponents if other in swarms):
                best, longest, supplied = (
                    _against(name, tier, f"{arm} > {other}: {words}", values[key], (arm, other))
                    for key, words in (("best", "(a) best F"), ("H", "(b) best H"), ("supplied", "(c) share supplied"))
                )
                best["handicap"] = statistics.breaking_handicap(best["pair"][arm], best["pair"][other])
                if tier["anchor_certified"].all():
                    rows += with_holm([best, longest, supplied])
                else:
                    best, supplied = with_holm([best, supplied])
                    rows += [best, longest, supplied]
    return Table.of(
        pd.DataFrame(rows),
        *TEST_COLUMNS[:-1],
        ("handicap", "Breaks at", "change"),
        *(LOSS_COLUMNS if any(row["left_out"] or row["lost"] for row in rows) else ()),
        name="preregistered",
        title="The pre-registered tests against iSSOD (after the paper's Section 5.5)",
        note="Each arm is under the rule that it optimised. A larger H is a smaller gap to the anchor, and (b) stays "
        "out of Holm's family in a tier with an uncertified anchor. Breaks at is the least amount that, added to every "
        "F of iSSOD, lifts p to 0.05: how much stronger than this reconstruction the original would have to be.",
        stamp=stamp(runs),
    )


def _friedman(runs: pd.DataFrame) -> Table:
    rows = []
    for name, tier in tiers(runs):
        arms = list(tier["arm"].unique())
        if len(arms) < 3:
            continue
        means = _values(tier, "corridor")["mean"][arms].dropna(axis="columns", how="all")
        whole, absent = means.dropna(), [arm for arm in arms if arm not in means]
        row: Row = {"tier": name, "left_out": len(means) - len(whole), "absent": listing(absent) or "none"}
        if len(whole) > 1 and len(whole.columns) > 2:
            test = statistics.friedman(whole)
            ranks = ", ".join(f"{arm} {rank:.2f}" for rank, arm in sorted(zip(test.ranks, whole, strict=True)))
            row |= test._asdict() | {"ranks": ranks, "instances": len(whole)}
        rows.append(row)
    return Table.of(
        pd.DataFrame(rows),
        ("tier", "Tier", "text"),
        ("instances", "Instances", "count"),
        ("left_out", "Left out", "count"),
        ("absent", "Arms left out", "text"),
        ("statistic", "Chi-squared", "percent"),
        ("p", "p", "p"),
        ("ranks", "Mean ranks, 1 being best", "prose"),
        name="friedman",
        title="Friedman's test of all arms",
        note="Arms are ranked on each instance by their mean F under the corridor rule. An arm with no finished run is "
        "left out, and then any instance that an arm has not finished. The test needs three arms and two instances. p "
        "is the chi-squared approximation, which is rough on few instances.",
        stamp=stamp(runs),
    )


def _objectives(runs: pd.DataFrame) -> Table:
    rules = [referee for referee in _referees(runs) if referee != "own"]
    found = runs.groupby([*TIER, "instance_id", "arm"], sort=False).agg(
        **{key: (key, "first") for key in ("label", "anchor", "anchor_certified")},
        planned=("ok", "size"),
        finished=("ok", "sum"),
        **{f"{how} {rule}": (f"F[{rule}]", how) for rule in rules for how in ("max", "mean", "count")},
    )
    return Table.of(
        in_instance_order(found.reset_index()),
        ("label", "Instance", "text"),
        ("anchor", "Anchor", "length"),
        ("anchor_certified", "Certified", "flag"),
        ("arm", "Arm", "text"),
        ("planned", "Runs", "count"),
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
        title="F by instance and arm (after the paper's Table 4)",
        note="Each plan is scored with its own assignment, and its run's seed breaks the single path's ties. Best and "
        "mean are over the runs in which every ward is supplied under that rule.",
        stamp=stamp(runs),
    )
