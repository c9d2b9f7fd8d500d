"""What was planned, what did not finish, and whether the runs agree with one another."""

import pandas as pd

from bdam.model.certificate import TOLERANCE
from runners.study.runs import stamp, states
from runners.study.tables import Table
from runners.tracking.record import Record


def overview(runs: pd.DataFrame) -> list[Table]:
    found = [_contradictions(runs), _counts(runs), _lost(runs)]
    return [table for table in found if table.rows]


def notices(record: Record, runs: pd.DataFrame) -> list[str]:
    counts = runs.drop_duplicates("run_id")["status"].value_counts()
    failed, missing = counts.get("failed", 0), counts.get("missing", 0)
    unplanned = len(set(record.ids()) - set(runs["run_id"]))
    found = []
    if len(runs) and _contradictions(runs).rows:
        found.append("FAULT: a plan beats a bound that another run has proved. See the first table.")
    if failed or missing:
        found.append(
            f"This study is not complete. Runs planned: {counts.sum():,}. Failed: {failed:,}. Missing: {missing:,}. "
            "The report's overview lists them."
        )
    if unplanned:
        found.append(
            f"Runs in this folder that no part asks for now, such as those under an earlier time limit: {unplanned:,}. "
            "They are in runs.csv, and in no table here."
        )
    return found


def every_run(record: Record, runs: pd.DataFrame) -> list[Table]:
    table = Table.of(
        runs.assign(state=states(runs)),
        ("run_id", "Run id", "text"),
        ("label", "Instance", "text"),
        ("arm", "Arm", "text"),
        ("seed", "Seed", "plain"),
        ("state", "Stop", "text"),
        ("H", "H", "fine"),
        ("F[corridor]", "F, corridor", "fine"),
        *([("F[single-path]", "F, single path", "fine")] if runs["F[single-path]"].count() else []),
        ("unsupplied", "Unsupplied", "count"),
        ("seconds", "Seconds", "seconds"),
        name="runs",
        title="Every run",
        note="A plan with an unsupplied ward has no F here. Unsupplied counts wards, under the corridor rule.",
        stamp=stamp(runs),
        folded=True,
    )
    return [table]


def _counts(runs: pd.DataFrame) -> Table:
    flags = runs.assign(failed=runs["status"] == "failed", missing=runs["status"] == "missing")
    counts = flags.groupby(["part", "family", "arm"], sort=False).agg(
        time_limit=("time_limit", "first"),
        concurrency=("concurrency", "first"),
        instances=("instance_id", "nunique"),
        **{key: (key, "sum") for key in ("ok", "failed", "missing", "H_certified", "F_certified")},
    )
    return Table.of(
        counts.reset_index(),
        ("part", "Part", "text"),
        ("family", "Family", "text"),
        ("arm", "Arm", "text"),
        ("time_limit", "Limit (s)", "plain"),
        ("concurrency", "Concurrency", "text"),
        ("instances", "Instances", "count"),
        ("ok", "Finished", "count"),
        ("failed", "Failed", "count"),
        ("missing", "Missing", "count"),
        ("H_certified", "H certified", "count"),
        ("F_certified", "F certified", "count"),
        name="counts",
        title="Runs by arm",
        stamp=f"{runs['run_id'].nunique():,} distinct runs. Each part's last table lists its run ids.",
        headline=True,
    )


def _lost(runs: pd.DataFrame) -> Table:
    lost = runs[~runs["ok"]].drop_duplicates("run_id").sort_values("status", kind="stable")
    return Table.of(
        lost,
        ("run_id", "Run id", "text"),
        ("label", "Instance", "text"),
        ("arm", "Arm", "text"),
        ("seed", "Seed", "plain"),
        ("status", "Status", "text"),
        ("error", "Cause", "prose"),
        name="unfinished",
        title="Failed and missing runs",
        note="The same sweep command does the missing runs, and with retry_failed=true the failed ones too.",
        stamp=stamp(lost),
    )


def _contradictions(runs: pd.DataFrame) -> Table:
    """Each run whose plan beats a bound that any run has proved for its instance. There should be none."""
    finished, found = runs[runs["ok"]].drop_duplicates("run_id"), []
    for objective, value, bound in (("H", "H_anchor", "H_bound"), ("F", "F[corridor]", "F_bound")):
        least = finished.sort_values(bound).drop_duplicates("instance_id").set_index("instance_id")
        beside = finished.assign(
            objective=objective,
            value=finished[value],
            least=least[bound].reindex(finished["instance_id"]).to_numpy(),
            prover=least["run_id"].reindex(finished["instance_id"]).to_numpy(),
        )
        found.append(beside[beside["value"] - beside["least"] > TOLERANCE * beside["least"].abs()])
    beaten = pd.concat(found)
    return Table.of(
        beaten,
        ("label", "Instance", "text"),
        ("objective", "Objective", "text"),
        ("run_id", "Run id", "text"),
        ("value", "Its value", "fine"),
        ("prover", "Bound's run id", "text"),
        ("least", "Bound", "fine"),
        name="contradictions",
        title="FAULT: plans that beat a proven bound",
        note="One of the two runs in each row is wrong. Check both files with bdam verify.",
        stamp=stamp(beaten),
        headline=True,
    )
