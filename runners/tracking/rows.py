"""The record as rows: runs.csv, and the table that reports are built from."""

import csv
import io
import math
from collections.abc import Collection, Iterable
from typing import Any

from bdam.files import write_atomically
from bdam.model.documents import Document
from bdam.model.score import PENALTY
from bdam.model.summary import printable
from runners.known import add_gaps, content_id
from runners.tracking.record import Record

COLUMNS = (
    "run_id", "instance", "family", "g1", "g2", "w", "edge_budget", "node_budget", "method", "engine", "seed",
    "time_limit", "threads", "concurrency", "host", "started", "ended", "status", "stop", "H", "D_U", "F",
    "H_anchor", "H_bound", "H_gap", "H_certified", "F_bound", "F_gap", "F_certified", "seconds",
    "study", "part", "group", "arm", "instance_id", "nodes", "edges", "wards", "unsupplied", "disconnected",
    "node", "attempts", "error", "rule", "F_own", "evaluations", "gap_to_best", "clocked", "planned",
    "cluster_nodes", "cluster_cores", "core_seconds", "supply_budget", "supply_reach", "over_budget",
)  # fmt: skip


def row(document: Document) -> dict[str, Any]:
    """One run. `engine` is the one that ran. H and F are infinite where no route is left, as is a missing bound."""
    stamps = document["run"]
    found = {column: stamps.get(column) for column in COLUMNS} | _weights(stamps) | {"options": options(stamps)}
    if stamps["status"] != "ok":
        return found
    found |= {key: document[key] for key in ("engine", "stop", "seconds", "D_U", "disconnected")}
    found |= {"wards": len(document["plan"]["wards"]), "unsupplied": len(document["unsupplied"])}
    found["over_budget"] = document.get("over_budget")
    found["clocked"] = "time-limit" in (document["stop"], document["details"].get("selection", {}).get("ended"))
    found["H_anchor"] = _number(document["certificates"]["H"]["value"])
    for name, certificate in document["certificates"].items():
        found[name], found[f"{name}_bound"] = _number(document[name]), _number(certificate["bound"])
        found[f"{name}_gap"], found[f"{name}_certified"] = certificate["gap"], certificate["certified"]
    rule, score = next(iter(document["scores"].items()), ("corridor", document))
    crosses = rule == "single-path-priced" and score["D_U"] >= PENALTY
    penalised = score["unsupplied"] or score.get("over_budget") or crosses
    found |= {"rule": rule, "F_own": None if penalised else _number(score["F"])}
    found["F_supplied"] = _number(document["certificates"]["F"]["value"])
    found |= {"evaluations": document["details"].get("evaluations"), "content_id": content_id(document["instance"])}
    return found


def options(stamps: Document) -> Document:
    """What the run's method used, defaults included. The first release kept fewer, and passed none to a user's."""
    request = stamps.get("request", {})
    return stamps.get("options", {} if request.get("method_digest") else request.get("options", {}))


def recorded(record: Record) -> list[dict[str, Any]]:
    """One row for each run in the record, in the order in which they started, with a column for each option.

    A run stands under the first arm that asks for it now. If none does, it is not `planned`, and keeps its stamps.
    """
    found = sorted(map(row, record.documents()), key=lambda one: one["started"])
    add_gaps(found)
    planned = record.manifest()["planned"]
    places = {entry["run_id"]: _place(part, entry) for part in reversed(planned) for entry in reversed(planned[part])}
    rows = []
    for one in found:
        one |= places.get(one["run_id"], {}) | {"planned": one["run_id"] in places or not planned}
        used = {option_name(key, COLUMNS): value for key, value in one["options"].items() if key != "rule"}
        rows.append({column: one[column] for column in COLUMNS} | used)
    return rows


def columns(rows: Iterable[Document]) -> list[str]:
    return [*COLUMNS, *sorted({key for one in rows for key in one}.difference(COLUMNS))]


def option_name(name: str, taken: Collection[str]) -> str:
    """A swarm's `w` must not pass for the instance's."""
    return f"option_{name}" if name.removeprefix("option_") in taken else name


def run_name(stamps: Document) -> str:
    seeded = stamps["seed"] or stamps["concurrency"] == "shared"
    return printable(f"{stamps['instance']} {stamps['arm']}") + (f" seed {stamps['seed']}" if seeded else "")


def write_csv(record: Record) -> list[dict[str, Any]]:
    header = columns(found := recorded(record))
    write_atomically(record.folder / "runs.csv", as_csv(header, (map(one.get, header) for one in found)))
    return found


def planned_rows(record: Record, ended: dict[str, Document]) -> list[Document]:
    """One row for each planned run of each arm, so a run that two parts share is there twice.

    `ended` holds the rows of the record by their ids. `status` is "missing" where it has none.
    """
    return [
        ended.get(entry["run_id"], entry | _weights(entry) | {"status": "missing"}) | _place(part, entry)
        for part, entries in record.manifest()["planned"].items()
        for entry in entries
    ]


def _place(part: str, entry: Document) -> Document:
    return {"part": part, "group": entry["group"], "arm": entry["arm"], "base_arm": entry.get("base_arm")}


def _weights(stamps: Document) -> Document:
    """JSON holds an infinite one as text."""
    return {key: float(stamps[key]) for key in ("g1", "g2")}


def _number(value: float | None) -> float:
    return math.inf if value is None else value


def as_csv(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """At full precision."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in [header, *rows])
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet must not take a name for a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
