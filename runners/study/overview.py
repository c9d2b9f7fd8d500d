"""What was planned, what did not finish, and whether the runs agree with one another."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bdam.model.certificate import TOLERANCE
from runners import known
from runners.study.runs import stamp, states
from runners.study.tables import Table, listing
from runners.tracking.record import Record

BEATEN = ("label", ("objective", "Objective", "text"), "run_id", ("value", "Its value", "fine"))


def overview(runs: pd.DataFrame) -> list[Table]:
    found = [_contradictions(runs), _records(runs), _counts(runs), _lost(runs)]
    return [table for table in found if table.rows]


def notices(record: Record, runs: pd.DataFrame) -> list[str]:
    counts = runs.drop_duplicates("run_id")["status"].value_counts()
    failed, missing = counts.get("failed", 0), counts.get("missing", 0)
    unplanned = len(set(record.ids()) - set(runs["run_id"]))
    found = []
    if len(runs) and _contradictions(runs).rows:
        found.append("FAULT: a plan beats a proven bound. The overview's first table names it.")
    if len(runs) and (records := _records(runs).rows):
        beaten = listing(f"{instance} ({objective})" for instance, objective, *_ in records)
        found.append(f"NEW BEST: a run beats the best known value on {beaten}. The overview lists the runs.")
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


def every_run(record: Record, runs: pd.DataFrame) -> Iterator[Table]:
    yield Table.of(
        runs.assign(state=states(runs)),
        "run_id label arm seed state",
        ("H", "H", "fine"),
        ("F[corridor]", "F, corridor", "fine"),
        *([("F[single-path]", "F, single path", "fine")] if runs["F[single-path]"].count() else []),
        ("unsupplied", "Unsupplied", "count"),
        "seconds",
        name="runs",
        title="Every run",
        note="A plan that is not supplied has no F here. Unsupplied counts wards, under the corridor rule.",
        stamp=stamp(runs),
        folded=True,
    )


def _counts(runs: pd.DataFrame) -> Table:
    flags = runs.assign(missing=~runs["tried"])
    counts = flags.groupby(["part", "family", "arm"], sort=False).agg(
        **{key: (key, "first") for key in ("time_limit", "concurrency")},
        instances=("instance_id", "nunique"),
        **{key: (key, "sum") for key in ("ok", "failed", "missing", "H_certified", "F_certified")},
    )
    return Table.of(
        counts.reset_index(),
        ("part", "Part", "text"),
        ("family", "Family", "text"),
        "arm",
        ("time_limit", "Limit (s)", "plain"),
        ("concurrency", "Concurrency", "text"),
        "instances",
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
        "run_id label arm seed",
        ("status", "Status", "text"),
        ("error", "Cause", "prose"),
        name="unfinished",
        title="Failed and missing runs",
        note="The same sweep command does the missing runs, and with retry_failed=true the failed ones too.",
        stamp=stamp(lost),
    )


def _contradictions(runs: pd.DataFrame) -> Table:
    """Each run whose plan beats a bound that is shipped, or that any run has proved. There should be none."""
    finished, found = runs[runs["ok"]].drop_duplicates("run_id"), []
    shipped = pd.DataFrame(
        [(key, "shipped", entry["H"]["bound"], entry["corridor"]["bound"]) for key, entry in known.shipped().items()],
        columns=["content_id", "run_id", "H_bound", "F_bound"],
    )
    for objective, value, bound in (("H", "H_anchor", "H_bound"), ("F", "F_supplied", "F_bound")):
        least = pd.concat([finished, shipped]).sort_values(bound).drop_duplicates("content_id").set_index("content_id")
        beside = finished.assign(
            objective=objective,
            value=finished[value],
            least=least[bound].reindex(finished["content_id"]).to_numpy(float),
            prover=least["run_id"].reindex(finished["content_id"]).to_numpy(),
        )
        found.append(beside[beside["value"] - beside["least"] > TOLERANCE * beside["least"].abs()])
    beaten = pd.concat(found)
    return Table.of(
        beaten,
        *BEATEN,
        ("prover", "Bound's run id", "text"),
        ("least", "Bound", "fine"),
        name="contradictions",
        title="FAULT: plans that beat a proven bound",
        note="The plan's score or the bound in each row is wrong. Check the runs' files with bdam verify.",
        stamp=stamp(beaten),
        headline=True,
    )


def _records(runs: pd.DataFrame) -> Table:
    """For each instance and objective, the best run that beats the shipped value."""
    finished, found = runs[runs["ok"] & runs["content_id"].isin(known.shipped())], []
    values = (finished["H_anchor"], finished["F_supplied"], finished["F_own"].where(finished["rule"] != "corridor"))
    for name, value in zip(known.OBJECTIVES, values, strict=True):
        old = np.array([known.shipped()[key][name]["value"] for key in finished["content_id"]])
        beside = finished.assign(objective=name if name == "H" else f"{name} F", value=value, old=old)
        found.append(beside[value - old > TOLERANCE * old].sort_values("value").groupby("content_id").tail(1))
    better = pd.concat(found)
    return Table.of(
        better,
        *BEATEN,
        ("old", "Best known before", "fine"),
        "arm",
        name="records",
        title="NEW BEST: plans that beat the best known values",
        note="python -m runners.known DIR merges them into bdam's known optima. This report measures by them already.",
        stamp=stamp(better),
        headline=True,
    )
