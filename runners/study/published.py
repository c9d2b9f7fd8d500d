"""The paper's Tables 3 and 5, and the figures in its text, worked out again from its printed Table 4."""

import pandas as pd

from runners.published import CITATION, printed_table
from runners.study.comparison import TEST_COLUMNS, TEST_NOTE, tested, with_holm
from runners.study.tables import Table
from runners.tracking.record import Record

STAMP = (
    f"Family: the paper's own instances, as printed (time limit 900 s; solo). Nothing was solved. Source: {CITATION}"
)
OPPONENTS = {"issod_F_best": "published best of 30", "issod_F_avg": "published mean of 30"}


def published(record: Record, runs: pd.DataFrame) -> list[Table]:
    printed = printed_table(4)
    anchor, ours, mean = printed["anchor_H"], printed["milp_da_F"], printed["issod_F_avg"]
    printed = printed.assign(
        size=[f"{rows}×{cols}" for rows, cols in zip(printed["rows"], printed["cols"], strict=True)],
        gap=100 * (anchor - mean) / anchor,
        advantage=100 * (ours - mean) / mean,
        share=100 * (anchor - ours) / ours,
        shortfall=100 * (anchor - mean) / mean,
        supply=100 * (anchor - ours) / mean,
        over_best=ours >= printed["issod_F_best"],
        over_mean=ours >= mean,
    )
    certified = printed[printed["certified"]]
    return [_instances(printed), _mean_gaps(certified), _tests(printed)]


def _span(tier: pd.DataFrame) -> str:
    return f"{tier['instance'].min()}–{tier['instance'].max()}"


def _instances(printed: pd.DataFrame) -> Table:
    return Table.of(
        printed,
        ("instance", "Instance", "count"),
        ("size", "Size", "text"),
        "g1 g2",
        ("anchor_H", "Anchor", "length"),
        ("certified", "Certified", "flag"),
        ("milp_da_F", "MILP-DA F", "length"),
        ("issod_F_best", "iSSOD best", "length"),
        ("issod_F_avg", "iSSOD mean", "length"),
        ("over_best", "≥ best", "flag"),
        ("over_mean", "≥ mean", "flag"),
        ("gap", "Gap (%)", "percent"),
        ("share", "Supply (%)", "percent"),
        name="instances",
        title="The printed Table 4, with the gaps of Table 3",
        note="The last four columns are worked out here. The gap is (anchor − iSSOD's mean) / anchor, and Supply is "
        "(anchor − F) / F, the supply term's share. The paper prints its anchors to three decimals only. The "
        "larger of MILP-DA's F and iSSOD's best is in bold.",
        stamp=STAMP,
        marked={(row, 6 if ahead else 7) for row, ahead in enumerate(printed["over_best"])},
    )


def _mean_gaps(certified: pd.DataFrame) -> Table:
    tiers = {"certified": certified, **{f"r = {rows}": tier for rows, tier in certified.groupby("rows")}}
    rows = [
        {"tier": f"{name}, {_span(tier)}", "advantage": tier["advantage"].mean()}
        | tier[["shortfall", "supply"]].mean().to_dict()
        | tier["gap"].agg(["mean", "min", "max"]).to_dict()
        for name, tier in tiers.items()
    ]
    return Table.of(
        rows,
        "tier",
        ("mean", "Mean gap (%)", "percent"),
        ("min", "Least (%)", "percent"),
        ("max", "Most (%)", "percent"),
        ("advantage", "MILP-DA's mean advantage (%)", "percent"),
        ("shortfall", "iSSOD's shortfall (%)", "percent"),
        ("supply", "Supply paid (%)", "brief"),
        name="mean-gaps",
        title="The published iSSOD's gaps to the anchors (Table 3), from the printed Table 4",
        note="The advantage is (F − iSSOD's mean) / iSSOD's mean. As in Section 5.3, it is iSSOD's shortfall from the "
        "anchor less the supply that MILP-DA pays, both over that mean.",
        stamp=STAMP,
        headline=True,
    )


def _tests(printed: pd.DataFrame) -> Table:
    def family(name: str, tier: pd.DataFrame) -> list[dict]:
        return [
            tested(f"{name}, {_span(tier)}", f"MILP-DA > {words}", tier["milp_da_F"], tier[column])
            for column, words in OPPONENTS.items()
        ]

    rows = [
        *with_holm(family("certified", printed[printed["certified"]])),
        *with_holm(family("incumbent", printed[~printed["certified"]])),
        family("pooled", printed)[0],
    ]
    return Table.of(
        rows,
        *TEST_COLUMNS,
        name="tests",
        title="MILP-DA against the published iSSOD (Table 5), from the printed Table 4",
        note=f"{TEST_NOTE}Holm's correction is within each tier, and the pooled row is descriptive only. The printed "
        "decimals tie two ranks in the second row, where the paper, at full precision, has p = 1.8e-04.",
        stamp=STAMP,
        headline=True,
    )
