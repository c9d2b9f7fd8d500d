"""The record as rows: runs.csv, and the table that reports are built from."""

import csv
import io
import math
from typing import TYPE_CHECKING, Any

from bdam.files import write_atomically
from bdam.model.documents import Document
from bdam.model.score import PENALTY
from bdam.model.summary import printable
from runners.known import add_gaps, content_id
from runners.tracking.record import Record

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    "run_id", "instance", "family", "g1", "g2", "w", "edge_budget", "node_budget", "method", "engine", "seed",
    "time_limit", "threads", "concurrency", "host", "started", "ended", "status", "stop", "H", "D_U", "F",
    "H_anchor", "H_bound", "H_gap", "H_certified", "F_bound", "F_gap", "F_certified", "seconds",
    "study", "part", "group", "arm", "instance_id", "nodes", "edges", "wards", "unsupplied", "disconnected",
    "node", "attempts", "error", "rule", "F_own", "evaluations", "gap_to_best",
)  # fmt: skip


def row(document: Document) -> dict[str, Any]:
    """One run. `engine` is the one that ran. H and F are infinite where no route is left, as is a missing bound."""
    stamps = document["run"]
    found = {column: stamps.get(column) for column in COLUMNS} | {"g2": float(stamps["g2"])}
    if stamps["status"] != "ok":
        return found
    found |= {key: document[key] for key in ("engine", "stop", "seconds", "D_U", "disconnected")}
    found |= {"wards": len(document["plan"]["wards"]), "unsupplied": len(document["unsupplied"])}
    found["H_anchor"] = _number(document["certificates"]["H"]["value"])
    for name, certificate in document["certificates"].items():
        found[name], found[f"{name}_bound"] = _number(document[name]), _number(certificate["bound"])
        found[f"{name}_gap"], found[f"{name}_certified"] = certificate["gap"], certificate["certified"]
    rule, score = next(iter(document["scores"].items()), ("corridor", document))
    penalised = score["unsupplied"] or (rule == "single-path-priced" and score["D_U"] >= PENALTY)
    found |= {"rule": rule, "F_own": None if penalised else _number(score["F"])}
    found["F_supplied"] = _number(document["certificates"]["F"]["value"])
    found |= {"evaluations": document["details"].get("evaluations"), "content_id": content_id(document["instance"])}
    return found


def run_name(stamps: Document) -> str:
    seeded = stamps["seed"] or stamps["concurrency"] == "shared"
    return printable(f"{stamps['instance']} {stamps['arm']}") + (f" seed {stamps['seed']}" if seeded else "")


def write_csv(record: Record) -> list[dict[str, Any]]:
    """One row for each run in the record, in the order in which they started."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    found = sorted(map(row, record.documents()), key=lambda one: one["started"])
    add_gaps(found)
    writer.writerows([csv_cell(one[column]) for column in COLUMNS] for one in found)
    write_atomically(record.folder / "runs.csv", text.getvalue())
    return found


def table(record: Record) -> "pd.DataFrame":
    """One row for each planned run of each arm, so a run that two parts share is there twice.

    `status` is "missing" where the run has not finished. Without a sweep.json, each run stands under its own stamps.
    """
    import pandas as pd

    recorded = {one["run_id"]: one for one in map(row, record.documents())}
    add_gaps(list(recorded.values()))
    rows = [
        recorded.get(entry["run_id"], entry | {"g2": float(entry["g2"]), "status": "missing"})
        | {"part": part, "group": entry["group"], "arm": entry["arm"]}
        for part, entries in record.manifest()["planned"].items()
        for entry in entries
    ] or list(recorded.values())
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*COLUMNS, *(key for found in rows for key in found)])))


def _number(value: float | None) -> float:
    return math.inf if value is None else value


def csv_cell(value: Any) -> Any:
    """A spreadsheet must not take a name for a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
