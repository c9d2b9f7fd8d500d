"""Tests between two arms, paired by instance: the paper's Table 5 and its Section 5.5."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runners.study import claims, statistics
from runners.study.runs import attained, charged, contestants, seeds, stamp, tiers
from runners.study.tables import Row, Table
from runners.tracking.record import Record

REFEREES = {
    "own": "each under the rule that it optimised",
    "corridor": "all under the corridor rule",
    "single-path": "all under the single-path rule",
}
TEST_COLUMNS = (
    "tier",
    ("claim", "Claim", "text"),
    "score median p",
    ("holm", "p (Holm)", "p"),
    ("exact_p", "Exact p", "p"),
    ("exact_holm", "Exact p (Holm)", "p"),
    ("sign_p", "Sign test p", "p"),
)
TEST_NOTE = (
    "One-sided Wilcoxon signed-rank tests, paired by instance. p is the paper's normal approximation, which is far out "
    "for few pairs, so go by the exact p. The sign test is two-sided. "
)
FAILURE_NOTE = (
    "A run that fails, or whose plan is not supplied under its own rule, counts as the worst, with F = 0. A plan that "
    "only the corridor cannot supply counts with its F after repair. "
)
PAIRING_NOTE = (
    f"{FAILURE_NOTE}Left out counts the instances on which all runs of an arm are missing, and Lost the failed or "
    "missing runs of both arms."
)
LOSS_COLUMNS = ("left_out", ("lost", "Lost", "count"))


def comparison(record: Record, every: pd.DataFrame) -> list[Table]:
    runs = contestants(every)
    if runs["arm"].nunique() < 2:
        return []
    family = stated_claims(record, runs)
    return [*(_wilcoxon(runs, referee, family) for referee in referees(runs)), _preregistered(runs)]


def stated_claims(record: Record, runs: pd.DataFrame) -> list[str]:
    return record.manifest().get("holm", {}).get(runs["part"].iloc[0], [])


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
    paper, exact = (statistics.holm([row.get(key, 1.0) for row in family]) for key in ("p", "exact_p"))
    return [row | {"holm": paper[at], "exact_holm": exact[at]} if "p" in row else row for at, row in enumerate(family)]


def referees(runs: pd.DataFrame) -> list[str]:
    """Those that can differ on these runs. The first judges all arms by one rule."""
    rules, supplying = set(runs["rule"]), (runs["D_U"] > 0).any()
    mixed = ["corridor"] if rules == {"corridor"} else ["own", "corridor"] if len(rules) == 1 else ["corridor", "own"]
    return [*mixed, *(["single-path"] if supplying else [])]


def table_name(stem: str, referee: str, runs: pd.DataFrame) -> str:
    """The plain name goes to the table with each arm under its own rule, as in the paper."""
    return stem if referee == "own" or set(runs["rule"]) == {referee} == {"corridor"} else f"{stem}-{referee}"


def by_arm(tier: pd.DataFrame, referee: str) -> dict[str, pd.DataFrame]:
    """Each statistic, with a row for each instance and a column for each arm. It is missing until a run has ended."""
    tier = tier.assign(attained=attained(tier, referee), charged=charged(tier, referee))
    found = tier.groupby(["instance_id", "arm"], sort=False).agg(
        best=("attained", "max"),
        mean=("charged", "mean"),
        supplied=(f"F[{referee}]", "count"),
        H=("H_anchor", "max"),
        tried=("tried", "sum"),
    )
    found["mean"] = found["mean"].where(found["best"].notna())
    found = found.assign(supplied=found["supplied"] / found["tried"]).fillna(-np.inf).where(found["tried"] > 0)
    return {key: found[key].unstack() for key in ("best", "mean", "supplied", "H")}


def _against(name: str, tier: pd.DataFrame, claim: str, values: pd.DataFrame, arms: tuple[str, str]) -> Row:
    pair = values.loc[tier.loc[tier["arm"].isin(arms), "instance_id"].unique(), list(arms)]
    lost = int((tier["arm"].isin(arms) & ~tier["ok"]).sum())
    return tested(name, claim, pair[arms[0]], pair[arms[1]]) | {"lost": lost, "pair": pair.dropna()}


def claim_tests(name: str, tier: pd.DataFrame, referee: str, family: list[str]) -> list[Row]:
    """Holm's family is the stated claims. Where the config states none, each arm's claims form one."""
    values, counts, stated = by_arm(tier, referee), seeds(tier), claims.stated(tier, family)
    families: dict[str | None, list[Row]] = {}
    for pair in claims.pairs(tier, family):
        key = pair[0] if not family else "stated" if pair in stated else None
        for statistic, claim in _claims(*pair, counts):
            families.setdefault(key, []).append(_against(name, tier, claim, values[statistic], pair))
    return [row for key, rows in families.items() for row in (rows if key is None else with_holm(rows))]


def _wilcoxon(runs: pd.DataFrame, referee: str, family: list[str]) -> Table:
    rows = [row for name, tier in tiers(runs) for row in claim_tests(name, tier, referee, family)]
    over = f"the config's claims ({'; '.join(family)})" if family else "the claims of one arm"
    return Table.of(
        rows,
        *TEST_COLUMNS,
        ("either_p", "Two-sided p", "p"),
        *LOSS_COLUMNS,
        name=table_name("tests", referee, runs),
        title=f"Tests on F, {REFEREES[referee]} (after the paper's Table 5)",
        note=f"{TEST_NOTE}Holm's correction is over {over} within one tier. Each pair is tested in one direction: "
        f"a large p with a small two-sided p says that the reverse holds. {PAIRING_NOTE}",
        stamp=stamp(runs),
        headline=referee == referees(runs)[0],
        folded=referee == "single-path",
    )


def _claims(arm: str, other: str, counts: pd.Series) -> Iterator[tuple[str, str]]:
    for statistic in ("best", "mean") if max(counts[arm], counts[other]) > 1 else ("best",):
        sides = [f"{one} {statistic} of {counts[one]}" if counts[one] > 1 else one for one in (arm, other)]
        yield statistic, " > ".join(sides)


def _preregistered(runs: pd.DataFrame) -> Table:
    """The three tests of Section 5.5, for each arm that meets iSSOD."""
    rows = []
    for name, tier in tiers(runs):
        values, swarms = by_arm(tier, "own"), set(tier.loc[tier["method"] == "issod", "arm"])
        for arm, other in (pair for pair in claims.pairs(tier, ()) if pair[0] not in swarms and pair[1] in swarms):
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
        rows,
        *TEST_COLUMNS[:-1],
        ("handicap", "Breaks at", "change"),
        *LOSS_COLUMNS,
        name="preregistered",
        title="The pre-registered tests against iSSOD (after the paper's Section 5.5)",
        note="Each arm is under the rule that it optimised. A larger H is a smaller gap to the anchor, and (b) stays "
        "out of Holm's family in a tier with an uncertified anchor. Breaks at is the least amount that, added to every "
        "F of iSSOD, lifts p to 0.05: how much stronger than this reconstruction the original would have to be.",
        stamp=stamp(runs),
        folded=True,
    )
