"""MILP-DA's steps: what Step 2 searched, and Step 4's trace (Table 2) with the paper's two counterfactuals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bdam.model.plan import Plan
from bdam.model.result import Result
from bdam.scoring.network import Network
from bdam.scoring.referee import score_plan
from bdam.scoring.supply import supply_wards
from runners.study.runs import in_instance_order, stamp, tiers
from runners.study.tables import Table, listing
from runners.tracking.record import Record

ENDS = {
    "Exhausted": ("no more found", "no supply cost"),
    "Reached the cap": ("cap",),
    "Stopped by the clock": ("time-limit", "interrupted"),
}


def repair(record: Record, runs: pd.DataFrame) -> Iterator[Table]:
    steps, decodes = [], []
    for run in runs.to_dict("records"):
        about = {"label": run["label"], "arm": run["arm"]}
        if not run["ok"]:
            steps.append(about | {"action": f"the run {'failed' if run['status'] == 'failed' else 'is missing'}"})
            continue
        result = record.result(run["run_id"])
        steps += [about | row for row in _trace(result)]
        decodes += [about | row for row in _counterfactuals(result)]
    yield Table.of(
        steps,
        "label arm",
        ("iteration", "Iteration", "count"),
        ("action", "Action", "text"),
        ("wards", "Wards", "count"),
        ("H", "H", "length"),
        ("D_U", "D_U", "length"),
        ("F", "F", "length"),
        ("unsupplied", "Unsupplied", "prose"),
        name="trace",
        title="The repair of Step 4 (after the paper's Table 2)",
        note="While a ward is unsupplied, D_U and F hold a penalty and not a cost, so they are not shown.",
        stamp=stamp(runs),
        headline=True,
    )
    yield Table.of(
        decodes,
        "label arm",
        ("released", "Released", "text"),
        ("ward", "Other blocked ward", "text"),
        ("reshaped", "Corridor worked out again", "length"),
        ("held", "Corridor held", "length"),
        name="counterfactuals",
        title="What frees the other wards: two counterfactuals (after the paper's Section 4.2)",
        note="Each is the length of the ward's supply route after the first release, with iteration 0's assignment.",
        stamp=stamp(runs),
        headline=True,
    )


def selection(record: Record, runs: pd.DataFrame) -> list[Table]:
    """Section 5.3's account of Steps 2 and 4, for the runs of MILP-DA."""
    ours, rows = runs[runs["method"] == "milp-da"], []
    for run in in_instance_order(ours).to_dict("records"):
        if run["ok"]:
            document = record.document(run["run_id"])
            run |= document["details"].get("selection", {}) | {"released": len(document["repair"][1:])}
            run["time_share"] = 100 * document["settings"]["selection_share"]
        rows.append(run if run["ok"] else run | {"ended": f"run {run['status']}"})
    table = Table.of(
        rows,
        "label arm",
        ("optima", "Optima compared", "count"),
        ("cap", "Cap", "count"),
        ("time_share", "Share of time limit (%)", "plain"),
        ("ended", "Ended by", "text"),
        ("released", "Wards released", "count"),
        ("H_anchor", "H before repair", "length"),
        ("H", "H after repair", "length"),
        *([("first_D_U", "D_U of Step 1, if supplied", "length")] if any("first_D_U" in row for row in rows) else []),
        ("D_U", "Final D_U", "length"),
        ("share", "Supply term (% of F)", "percent"),
        name="selection",
        title="MILP-DA's selection and repair (after the paper's Section 5.3)",
        stamp=stamp(ours),
        folded=True,
    )
    return [table, *([_selection_totals(pd.DataFrame(rows))] if ours["ok"].any() else [])]


def _selection_totals(runs: pd.DataFrame) -> Table:
    runs = runs[runs["ok"]]
    saved = (runs["first_D_U"].astype(float) - runs["D_U"]).where(runs["released"] == 0).round(9)
    rows = [
        {"tier": name, "arm": arm, "runs": len(own), "comparable": own["saved"].count()}
        | {"reduced": (own["saved"] > 0).sum(), "repaired": (own["released"] > 0).sum()}
        | own["saved"].agg(["sum", "mean", "max"]).to_dict()
        | {"where": own.loc[own["saved"].idxmax(), "label"] if own["saved"].max() > 0 else None}
        | {words: own["ended"].isin(ends).sum() for words, ends in ENDS.items()}
        for name, tier in tiers(runs.assign(saved=saved))
        for arm, own in tier.groupby("arm", sort=False)
    ]
    return Table.of(
        rows,
        "tier arm runs",
        ("repaired", "Repaired", "count"),
        ("comparable", "Comparable", "count"),
        ("reduced", "D_U reduced", "count"),
        ("sum", "Total saving", "length"),
        ("mean", "Mean saving", "length"),
        ("max", "Largest saving", "length"),
        "where",
        *((words, words, "count") for words in ENDS),
        name="selection-totals",
        title="What MILP-DA's Step 2 saves, and how it ends (after the paper's Section 5.3)",
        note="A saving is Step 1's D_U less the final one. A run is comparable if Step 1's plan was supplied and no "
        "ward was released.",
        stamp=stamp(runs),
    )


def _trace(result: Result) -> Iterator[dict[str, Any]]:
    for iteration, step in enumerate(result.repair):
        yield step._asdict() | {
            "iteration": iteration,
            "action": "the anchor's plan" if step.dropped is None else f"release {step.dropped}",
            "unsupplied": listing(step.unsupplied) or "none",
            **({"D_U": None, "F": None} if step.unsupplied else {}),
        }


def _counterfactuals(result: Result) -> Iterator[dict[str, Any]]:
    """Release the first ward, keep every other assignment, and route supply round the new corridor and the old."""
    released = [step.dropped for step in result.repair if step.dropped is not None]
    if not released:
        return
    network = Network(result.instance)
    raw = score_plan(network, Plan(dict.fromkeys([*result.plan.wards, *released]), result.plan.destroyed))
    rest = Plan({ward: hub for ward, hub in raw.plan.wards.items() if ward != released[0]}, raw.plan.destroyed)
    lengths = np.where(np.isin(network.edge, raw.corridor), np.inf, network.supply_lengths(network.interdiction(rest)))
    decodes = {
        "reshaped": score_plan(network, rest).supply_routes,
        "held": supply_wards(network, rest.wards, lengths)[1],
    }
    for ward in raw.unsupplied:
        if ward != released[0]:
            found = {key: routes[ward].length if ward in routes else "blocked" for key, routes in decodes.items()}
            yield {"released": released[0], "ward": ward, **found}
