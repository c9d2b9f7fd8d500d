"""All arms at once: their ranks, Friedman's test, and the tests of each pair that follow it."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from runners.study import statistics
from runners.study.comparison import FAILURE_NOTE, by_arm, tested, with_holm
from runners.study.runs import contestants, stamp, tiers
from runners.study.tables import Row, Table, listing
from runners.tracking.record import Record


class Ranking(NamedTuple):
    """`means` and `ranks` have a row for each instance that all arms have met, and the best arm's column first."""

    means: pd.DataFrame
    ranks: pd.DataFrame
    absent: list[str]
    left_out: int

    @classmethod
    def of(cls, tier: pd.DataFrame) -> "Ranking":
        arms = list(tier["arm"].unique())
        means = by_arm(tier.assign(**{"F[judge]": tier["attained"]}), "judge")["mean"][arms].dropna(axis=1, how="all")
        whole = means.dropna()
        ranks = statistics.ranked(whole)
        order = ranks.mean().sort_values(kind="stable").index
        return cls(whole[order], ranks[order], [arm for arm in arms if arm not in means], len(means) - len(whole))

    @property
    def testable(self) -> bool:
        """Whether Friedman's test applies."""
        return len(self.ranks) > 1 and len(self.ranks.columns) > 2

    def pairs(self, name: str) -> list[Row]:
        """Each two arms, the better ranked first. The results choose that order, so `exact_p` is two-sided.

        `p_first` is the one-sided p, which is below a half where the test favours the first.
        """
        rows = [
            tested(name, "", self.means[one], self.means[other]) | {"one": one, "other": other}
            for one, other in itertools.combinations(self.means if len(self.means) else (), 2)
        ]
        return with_holm([row | {"exact_p": row["either_p"], "p_first": row["exact_p"]} for row in rows])


def ranking(record: Record, every: pd.DataFrame) -> Iterator[Table]:
    runs, overall, pairs = contestants(every), [], []
    for name, tier in tiers(runs):
        if tier["arm"].nunique() < 3:
            continue
        found = Ranking.of(tier)
        row: Row = {"tier": name, "left_out": found.left_out, "absent": listing(found.absent) or "none"}
        if found.testable:
            means, chances = found.ranks.mean(), statistics.nemenyi(found.ranks)
            row |= statistics.friedman(found.ranks)._asdict() | {"instances": len(found.ranks)}
            row["ranks"] = ", ".join(f"{arm} {rank:.2f}" for arm, rank in means.items())
            row["critical"] = statistics.critical_difference(*found.ranks.shape)
            for pair in found.pairs(name):
                one, other = pair["one"], pair["other"]
                pairs.append(pair | {"apart": means[other] - means[one], "nemenyi": chances.at[one, other]})
        overall.append(row)
    if not overall:
        return
    ranked = f"Arms are ranked on each instance by their mean F under the {runs['judge'].iloc[0]} rule. {FAILURE_NOTE}"
    yield Table.of(
        overall,
        "tier instances left_out",
        ("absent", "Arms left out", "text"),
        ("statistic", "Chi-squared", "percent"),
        "p",
        ("critical", "Critical difference", "percent"),
        ("ranks", "Mean ranks, 1 being best", "prose"),
        name="friedman",
        title="Friedman's test of all arms",
        note=f"{ranked}An arm whose runs are all missing is left out, and then any instance that an arm has yet to "
        "run. The test needs three arms and two instances. p is the chi-squared approximation, which is rough on few "
        "instances. Two mean ranks that differ by the critical difference differ at 5% by Nemenyi's test.",
        stamp=stamp(runs),
    )
    yield Table.of(
        pairs,
        "tier",
        ("one", "Better ranked", "text"),
        ("other", "Against", "text"),
        ("apart", "Rank difference", "percent"),
        ("nemenyi", "Nemenyi p", "p"),
        "score median",
        ("exact_p", "Wilcoxon p", "p"),
        ("exact_holm", "Wilcoxon p (Holm)", "p"),
        name="post-hoc",
        title="Post-hoc tests of every pair of arms",
        note=f"{ranked}Both tests are two-sided and allow for all pairs of the tier being tested. Nemenyi's uses the "
        "ranks among all arms, and Wilcoxon's, which is exact, only the two arms' means.",
        stamp=stamp(runs),
    )
