"""Records made by real solves in this process. tests/study/test_manual.py makes one on Ray."""

import csv

import bdam
from bdam.model.documents import instance_document, result_document
from runners.execution.stamps import now
from runners.planning.config import load_config
from runners.planning.jobs import described, expand
from runners.tracking.record import FAILURE_FORMAT, Record


def recorded(folder, *overrides, config=None, failing=lambda stamps: False, missing=lambda stamps: False):
    config = config or load_config([*overrides, "mlflow.enabled=false"])
    study, record = expand(config), Record(folder)
    with record.locked():
        record.plan(config, study.planned, study.holm)
        for part, entries in study.planned.items():
            for entry in entries:
                job, stamps = study.jobs[entry["run_id"]], entry | {"part": part, "threads": 1, "started": now()}
                if missing(stamps) or record.path(job.id).exists():
                    continue
                if failing(stamps):
                    document = {"format": FAILURE_FORMAT, "instance": instance_document(job.problem.instance)}
                    record.add(document | {"run": stamps | {"status": "failed", "error": "<i>it broke</i> 100%"}})
                else:
                    settings = {key: described(job)[key] for key in ("method", "engine", "seed", "time_limit")}
                    result = bdam.solve(job.problem.instance, threads=1, **settings, **job.request.options)
                    record.add(result_document(result) | {"run": stamps | {"status": "ok"}})
    return record


def rows_of(found, name):
    [table] = [table for table in found.tables if table.name == name]
    return [dict(zip((column.header for column in table.columns), row, strict=True)) for row in table.rows]


def csv_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
