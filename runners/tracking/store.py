"""MLflow: a sweep's record copied into a tracking store. No other module imports it."""

import json
import logging
import os
import re
import shutil
import sqlite3
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from bdam.model.documents import Document, document_text
from runners.known import add_gaps
from runners.tracking import entries
from runners.tracking.pictures import pictures
from runners.tracking.record import Record
from runners.tracking.rows import row, run_name

QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
# MLflow would retry for minutes. We try again later, and see first what has arrived, so that nothing is sent twice.
IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "30"}
DATABASE, ARTIFACTS = "mlflow.db", "mlflow-artifacts"
RUN, ENDED, PICTURE, REPORT, SWEEP = (f"bdam.{name}" for name in ("run_id", "ended", "picture", "report", "sweep"))
VIEW = "bdam"  # the key of a saved view, which the UI finds in a tag of the experiment


class Copy(NamedTuple):
    """A run as MLflow has it. One that is not `whole` was being written when its writer stopped."""

    id: str
    tags: dict[str, str]
    whole: bool


def local_uri(folder: Path) -> str:
    """SQLAlchemy writes it, since only its newer versions expect the path to be quoted."""
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(folder / DATABASE)).render_as_string()


def _artifact_place(folder: Path) -> str:
    """MLflow unquotes even a plain path, and would write the files of `a%20b` to `a b`."""
    return re.sub("%(?=[0-9a-fA-F]{2})", "%25", str(folder / ARTIFACTS))


def local_page(record: Record) -> str:
    """Where the UI on the folder's own store has the latest study's table of runs."""
    with closing(sqlite3.connect(record.folder / DATABASE, timeout=30)) as database:
        query = "SELECT experiment_id FROM experiments WHERE name = ?"
        found = database.execute(query, [record.manifest()["name"]]).fetchone()
    page = f"/{found[0]}/runs?viewStateShareKey={VIEW}&" if found else "?"
    return f"#/experiments{page}workflowType=machine_learning"


class Store:
    """It assumes that it is the only writer of this record's runs. Without a `uri`, it is the one in the folder."""

    def __init__(self, record: Record, uri: str | None, show: Callable[[str], None]) -> None:
        os.environ.update({**QUIET, **IMPATIENT, "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true", **os.environ})
        import mlflow

        logging.getLogger("mlflow").setLevel(logging.CRITICAL)  # its messages may hold the address and its password
        self._record, self._mlflow, self._local = record, mlflow, not uri
        self._served = bool(uri and uri.startswith(("http:", "https:", "databricks")))
        self._sweep, self._show = record.manifest().get("id", ""), show
        if self._local and (record.folder / DATABASE).exists():
            self._follow_move()
        uri = uri or local_uri(record.folder)
        self._client = self._on_sqlite(uri) if uri.startswith("sqlite") else mlflow.MlflowClient(uri)
        self._experiments: dict[str, str] = {}
        self._copies: dict[str, Copy] = {}
        self._reports: dict[str, Copy] = {}
        self._seen: dict[str, int] = {}
        self._undrawn: dict[str, str] = {}
        self._rows: dict[str, Document] = {}
        self._gaps: dict[str, float | None] = {}  # as logged, by MLflow's id of the run

    def copy_runs(self) -> None:
        written = {run_id: self._record.path(run_id).stat().st_mtime_ns for run_id in self._record.ids()}
        fresh = sorted(
            (run_id for run_id in written if self._seen.get(run_id) != written[run_id]), key=written.__getitem__
        )
        for done, run_id in enumerate(fresh):
            self._show(f"Copying runs to MLflow: {done} of {len(fresh)}")
            self._copy_run(self._record.document(run_id))
            self._seen[run_id] = written[run_id]
        if fresh:
            self._copy_gaps()

    def copy_pictures(self, cores: int, most: int | None = None) -> None:
        """Of the runs that `copy_runs` has been over."""
        run_ids = list(self._undrawn)[:most]
        for done, (run_id, picture) in enumerate(zip(run_ids, pictures(self._record, run_ids, cores), strict=True)):
            self._show(f"Copying pictures to MLflow: {done} of {len(run_ids)}")
            if isinstance(picture, bytes):
                self._attach(self._undrawn[run_id], {"plan.png": picture})
            self._client.set_tag(self._undrawn.pop(run_id), PICTURE, picture if isinstance(picture, str) else "drawn")

    def copy_report(self) -> None:
        """The study has one run named "report", whose artifacts are the latest report."""
        folder = self._record.folder / "report"
        if not (folder / "index.html").exists():
            return
        experiment = self._experiment(self._record.manifest()["name"])
        built, copy = str((folder / "index.html").stat().st_mtime_ns), self._reports.get(experiment)
        if copy and copy.whole and copy.tags[REPORT] == built:
            return
        copy = copy or self._create(experiment, "report", {REPORT: ""}, int(built) // 10**6)
        self._client.log_artifacts(copy.id, str(folder))
        self._client.set_tag(copy.id, REPORT, built)
        self._client.set_terminated(copy.id, end_time=int(built) // 10**6)
        self._reports[experiment] = Copy(copy.id, {REPORT: built}, True)

    def _copy_run(self, document: Document) -> None:
        stamps = document["run"]
        run_id, experiment = stamps["run_id"], self._experiment(stamps["study"])
        copy = self._copies.get(run_id)
        if copy and copy.tags[ENDED] != stamps["ended"]:  # it has been run again
            self._client.delete_run(copy.id)
            copy = None
        if not copy:
            tags = entries.tags(document) | {RUN: run_id, ENDED: stamps["ended"]}
            copy = self._create(experiment, run_name(stamps), tags, entries.milliseconds(stamps["started"]))
        if not copy.whole:
            self._fill(copy.id, document)
        self._copies[run_id], self._rows[run_id] = copy._replace(whole=True), row(document)
        if stamps["status"] == "ok" and not (copy.whole and PICTURE in copy.tags):
            self._undrawn[run_id] = copy.id

    def _copy_gaps(self) -> None:
        """A later run may raise the best known F, and then the gaps of earlier ones are logged again."""
        add_gaps(list(self._rows.values()))
        for run_id, found in self._rows.items():
            copy, gap = self._copies[run_id].id, found[entries.GAP]
            if entries.finite(gap) and gap != self._gaps.get(copy):
                self._client.log_metric(copy, entries.GAP, gap)
                self._gaps[copy] = gap

    def _create(self, experiment: str, name: str, tags: dict[str, str], started: int) -> Copy:
        tags = tags | {SWEEP: self._sweep}
        return Copy(self._client.create_run(experiment, started, tags, name).info.run_id, tags, False)

    def _fill(self, copy: str, document: Document) -> None:
        """MLflow ignores a param or metric that it already has, so this can be repeated."""
        stamps, kinds = document["run"], self._mlflow.entities
        started, log = entries.milliseconds(stamps["started"]), self._record.log_path(stamps["run_id"])
        self._client.log_batch(
            copy,
            [kinds.Metric(key, value, started + at, step) for key, value, step, at in entries.metrics(document)],
            [kinds.Param(key, value) for key, value in entries.params(document).items()],
        )
        beside = {"output.log": log, "H.proof": self._record.proof_path(stamps["run_id"])}
        files = {name: path.read_bytes() for name, path in beside.items() if path.exists()}
        if stamps["status"] == "ok":
            files["plan.json"] = document_text(document["plan"]).encode()
        name = "result.json" if stamps["status"] == "ok" else "failure.json"
        self._attach(copy, files | {name: document_text(document).encode()})
        status = "FINISHED" if stamps["status"] == "ok" else "FAILED"
        self._client.set_terminated(copy, status, entries.milliseconds(stamps["ended"]))

    def _attach(self, copy: str, files: dict[str, bytes]) -> None:
        with tempfile.TemporaryDirectory(prefix="bdam-artifacts-") as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            self._client.log_artifacts(copy, folder)

    def _experiment(self, study: str) -> str:
        """The study's experiment. The first call for it also learns which runs it has."""
        if study not in self._experiments:
            found, here = self._named(study), _artifact_place(self._record.folder)
            if found.artifact_location.endswith(ARTIFACTS) and found.artifact_location != here:
                found = self._named(f"{study} ({self._record.folder})")  # or its files would go to another sweep's
            experiment, view = found.experiment_id, json.dumps(entries.VIEW)
            if found.lifecycle_stage == "deleted":
                self._client.restore_experiment(experiment)
            if found.tags.get(f"mlflow.sharedViewState.{VIEW}") != view:
                self._client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{VIEW}", view)
            for run in list(self._runs(experiment)):
                self._learn(experiment, run)
            self._experiments[study] = experiment
        return self._experiments[study]

    def _named(self, name: str) -> Any:
        """The experiment of this name, which another sweep may be making at the same moment."""
        if not self._client.get_experiment_by_name(name):
            place = None if self._served else _artifact_place(self._record.folder)
            try:
                self._client.create_experiment(name, place, {"mlflow.experimentKind": "custom_model_development"})
            except self._mlflow.MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":
                    raise
        return self._client.get_experiment_by_name(name)

    def _runs(self, experiment: str) -> Iterator[Any]:
        """A server may hold the same study from several folders, each of which minds its own runs."""
        ours, page = "" if self._local else f"tags.`{SWEEP}` = '{self._sweep}'", None
        while True:
            runs = self._client.search_runs([experiment], ours, page_token=page)
            yield from runs
            if not (page := runs.token):
                return

    def _learn(self, experiment: str, run: Any) -> None:
        tags = {key: value for key, value in run.data.tags.items() if key in (RUN, ENDED, PICTURE, REPORT)}
        has_files = not self._local or (self._record.folder / ARTIFACTS / run.info.run_id).is_dir()
        copy = Copy(run.info.run_id, tags, run.info.status != "RUNNING" and has_files)
        self._gaps[copy.id] = run.data.metrics.get(entries.GAP)
        if REPORT in tags:
            self._reports[experiment] = copy
        elif RUN in tags:
            if twin := self._copies.get(tags[RUN]):  # restoring an experiment revives the copies that were replaced
                stale, copy = sorted((twin, copy), key=lambda one: (one.tags[ENDED], one.whole))
                self._client.delete_run(stale.id)
            self._copies[tags[RUN]] = copy

    def _on_sqlite(self, uri: str) -> Any:
        """MLflow makes the tables of a new store, and cannot open one where that was cut short or done twice at once.

        So one writer at a time gets here, and a new store is made under another name.
        """
        from sqlalchemy import make_url

        database = Path(make_url(uri).database or "")
        database.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(database.with_name(f".{database.name}.lock")):
            if not database.exists():
                shutil.rmtree(drafts := database.absolute().with_name(f".{database.name}.drafts"), ignore_errors=True)
                draft = drafts / uuid.uuid4().hex  # MLflow remembers each address that it has opened
                self._mlflow.MlflowClient(local_uri(draft)).search_experiments()
                database.with_name(f"{database.name}-journal").unlink(missing_ok=True)
                (draft / DATABASE).replace(database)
                shutil.rmtree(drafts)
            return self._mlflow.MlflowClient(uri)

    def _follow_move(self) -> None:
        """MLflow stores absolute paths, and has no call that changes them. This keeps what users added in its UI."""
        here = _artifact_place(self._record.folder)
        with closing(sqlite3.connect(self._record.folder / DATABASE, timeout=30)) as database, database:
            places = {place for (place,) in database.execute("SELECT artifact_location FROM experiments")}
            for old in (place for place in places if place and place.endswith(ARTIFACTS) and place != here):
                for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                    database.execute(
                        f"UPDATE {table} SET {column} = :here || substr({column}, length(:old) + 1) "
                        f"WHERE substr({column}, 1, length(:old)) = :old",
                        {"here": here, "old": old},
                    )
