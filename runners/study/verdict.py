"""What a report starts with: who won, by how much, and how surely."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bdam.model.summary import counted
from runners.study.comparison import FAILURE_NOTE, claim_tests, referees, stated_claims
from runners.study.quality import OPTIMUM_NOTE, by_instance_and_arm
from runners.study.ranking import Ranking
from runners.study.runs import contestants, stamp, tiers, yardstick
from runners.study.statistics import LEVEL
from runners.study.tables import Row, Section, Table, listing
from runners.tracking.record import Record


def verdict(record: Record, parts: list[Section]) -> Section:
    """From the parts in which arms meet. Without such a part, it says how each lone arm did."""
    measured = [contestants(part.runs) for part in parts if "judge" in part.runs]
    finished = [runs for runs in measured if runs["ok"].any()]
    chosen = [runs for runs in finished if runs["arm"].nunique() > 1] or finished
    if not chosen:
        return Section("verdict", [], lines=[line for part in parts for line in _certified(part)])
    lines, rows = [], []
    for runs in chosen:
        family = stated_claims(record, runs)
        for short, tier in tiers(runs):
            name = f"{runs['part'].iloc[0]}, {short}" if len(chosen) > 1 else short
            arms = _arms(name, tier)
            rows += arms
            lines += [
                f"{name}: {_outcome(tier, arms)}{_failures(tier)}",
                *_claims(name, tier, referees(runs)[0], family),
            ]
    every = pd.concat(chosen)
    table = Table.of(
        rows,
        "tier arm",
        ("rank", "Mean rank", "percent"),
        ("failed", "Failed runs", "count"),
        ("gap", "Mean gap (%)", "brief"),
        *([] if every["proved"].all() else [("gap_proved", "Where F* is known (%)", "brief")]),
        ("gap_std", "SD (%)", "brief"),
        ("gap_min", "Best run's gap (%)", "brief"),
        ("hit", "Hit rate (%)", "percent"),
        ("supplied", "Supplied (%)", "percent"),
        ("score", "Leader's W/T/L", "text"),
        ("exact_holm", "p (Holm)", "p"),
        ("evaluations", "Evaluations", "count"),
        "seconds",
        name="arms",
        title="The arms of each tier, best first",
        note=f"Gaps are to {yardstick(every['proved'])}, and a hit reaches it. {OPTIMUM_NOTE}Each figure is taken over "
        "an instance's runs and then averaged over the instances, but evaluations and seconds are medians. "
        f"{FAILURE_NOTE}W/T/L and p compare mean F by Wilcoxon's exact two-sided test, with Holm's correction over all "
        "pairs of the tier.",
        stamp=stamp(every),
        headline=True,
        marked={(number, 1) for number, row in enumerate(rows) if row["leads"]},
    )
    return Section("verdict", [table], lines=[*lines, _rules(every)])


def _arms(name: str, tier: pd.DataFrame) -> list[Row]:
    """The arms in the order of their ranks, each with its test against the first."""
    each = by_instance_and_arm(tier)
    each["supplied"] = 100 * each["count"] / each["finished"].where(each["finished"] > 0)
    each["gap_proved"] = each["gap"].where(each["proved"])
    found = each.groupby("arm", sort=False)[["gap", "gap_proved", "gap_std", "gap_min", "hit", "supplied"]].mean()
    ranking = Ranking.of(tier)
    found = found.join(tier.groupby("arm")[["evaluations", "seconds"]].median()).assign(rank=ranking.ranks.mean())
    found = found.loc[[*ranking.ranks, *ranking.absent]].assign(tier=name, instances=len(ranking.ranks))
    found["failed"] = tier.groupby("arm")["failed"].sum()
    found["leads"] = found["rank"] == found["rank"].min()
    tests = {pair["other"]: pair for pair in ranking.pairs(name) if pair["one"] == found.index[0]}
    return [tests.get(row["arm"], {}) | row for row in found.reset_index(names="arm").to_dict("records")]


def _outcome(tier: pd.DataFrame, arms: list[Row]) -> str:
    first, rivals = arms[0], [arm for arm in arms if "exact_holm" in arm]
    if np.isnan(first["rank"]):
        return "no instance has been run by every arm, so there is no verdict."
    proved = tier.drop_duplicates("instance_id")["proved"]
    optimum = "the optimum F*, which is certified" if proved.all() else "the best known F, which is the certified F*"
    gap = f"a mean gap of {_gap(first)} to {optimum} on {proved.sum():,} of {counted(len(proved), 'instance')}"
    if not rivals:
        return f"{first['arm']} has {gap}."
    leaders, second = [arm["arm"] for arm in arms if arm["leads"]], rivals[0]
    if len(leaders) > 1:
        return f"no arm wins, since {listing(leaders)} share the best mean rank. {first['arm']} has {gap}."
    beaten = [arm for arm in rivals if arm["exact_holm"] < LEVEL and arm["p_first"] < 0.5]
    unsure = [arm["arm"] for arm in rivals if arm not in beaten]
    if not beaten:
        least = min(arm["exact_holm"] for arm in rivals)
        surely = f"But the lead may be chance: it is not significant against any arm (least p = {least:.2g})"
    else:
        against = f"{listing(arm['arm'] for arm in beaten)}" if unsure else "every other arm"
        surely = f"The lead is significant against {against} (p ≤ {max(arm['exact_holm'] for arm in beaten):.2g})"
        surely += f", but not against {listing(unsure)}" if unsure else ""
    return f"{first['arm']} ranks first, with {gap}. Next is {second['arm']}, at {_gap(second)}. {surely}."


def _failures(tier: pd.DataFrame) -> str:
    kinds = {
        "Failed runs count as the worst": tier["failed"],
        "Runs whose plan is not supplied count as the worst": tier["ok"] & tier["attained"].isna(),
        "Plans that only the corridor cannot supply count after repair": tier["attained"].notna() & ~tier["supplied"],
    }
    return "".join(f" {words}: {_shares(tier, chosen)}." for words, chosen in kinds.items() if chosen.any())


def _shares(tier: pd.DataFrame, chosen: pd.Series) -> str:
    counts = chosen.groupby(tier["arm"], sort=False).agg(["sum", "size"]).query("sum > 0")
    return listing(f"{count:,} of the {runs:,} of {arm}" for arm, count, runs in counts.itertuples())


def _gap(arm: Row) -> str:
    return "unknown size" if np.isnan(arm["gap"]) else f"{arm['gap']:z.3f}%"


def _claims(name: str, tier: pd.DataFrame, referee: str, family: list[str]) -> Iterator[str]:
    tests = [row for row in claim_tests(name, tier, referee, family) if "exact_holm" in row] if family else []
    if tests:
        held = [f"{row['claim']} (p = {row['exact_holm']:.2g})" for row in tests if row["exact_holm"] < LEVEL]
        words = f"{len(held)} of the {counted(len(tests), 'test')} in the config's family"
        yield f"{name}: after Holm's correction, {words} pass at 5%" + (f": {listing(held, 3)}." if held else ".")


def _rules(runs: pd.DataFrame) -> str:
    others = runs.loc[runs["rule"] != runs["judge"], "arm"]
    words = f"All arms are scored under the {' or the '.join(runs['judge'].unique())} rule"
    return f"{words}, though {listing(others)} optimised another." if len(others) else f"{words}."


def _certified(part: Section) -> Iterator[str]:
    if len(part.runs):
        instances = part.runs.groupby("instance_id")["H_certified"].any()
        yield f"{part.name}: its runs certify H on {instances.sum():,} of {counted(len(instances), 'instance')}."
