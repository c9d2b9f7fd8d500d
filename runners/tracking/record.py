"""A sweep's folder. The files in runs/ are the record: all else but logs and proofs can be made again from them."""

import json
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from bdam.errors import InputError
from bdam.files import FilePath, write_atomically
from bdam.model import checks
from bdam.model.documents import RESULT_FORMAT, Document, check_format, write_document
from bdam.model.result import Result, parse_result
from runners.tracking.console import without_password

SWEEP_FORMAT = "bdam-sweep/1"
FAILURE_FORMAT = "bdam-failure/1"
DERIVED = ("runs.csv", "report", "mlflow.db")  # written again and again, under names that a user's files may have too


class Record:
    """A run's file is its result file with the stamps under "run". A failed run's has the instance and stamps only."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder).expanduser().resolve()
        self.runs = self.folder / "runs"
        self.checkpoints = self.folder / "checkpoints"  # a folder for each long run that has not ended

    @classmethod
    def existing(cls, folder: FilePath) -> "Record":
        record = cls(folder)
        if not record.runs.is_dir():
            raise InputError(f"{folder} is not a sweep's folder: it has no runs/")
        return record

    def ids(self) -> list[str]:
        return sorted(file.stem for file in self.runs.glob("[!.]*.json"))

    def path(self, run_id: str) -> Path:
        return self.runs / f"{run_id}.json"

    def log_path(self, run_id: str) -> Path:
        return self.folder / "logs" / f"{run_id}.log"

    def proof_path(self, run_id: str) -> Path:
        return self.folder / "proofs" / f"{run_id}.proof"

    def document(self, run_id: str) -> Document:
        document = read_object(self.path(run_id))
        stamps = document.get("run")
        known = document.get("format") in (RESULT_FORMAT, FAILURE_FORMAT)
        if not known or not isinstance(stamps, dict) or stamps.get("run_id") != run_id:
            raise InputError(f"{self.path(run_id)} is not the record of run {run_id}: move it away to run it again")
        return document

    def documents(self) -> Iterator[Document]:
        """Every whole run. After those, one error names all the damaged files."""
        damage = []
        for run_id in self.ids():
            try:
                yield self.document(run_id)
            except InputError as error:
                damage.append(str(error))
        if damage:
            raise InputError("\n".join(damage))

    def result(self, run_id: str) -> Result:
        """The result of a run whose status is ok."""
        return parse_result(self.document(run_id))

    def add(self, document: Document, log: str = "", proof: bytes | None = None) -> None:
        """The run is finished once this returns, and not before."""
        run_id = document["run"]["run_id"]
        beside = {self.log_path(run_id): log or document["run"].get("error"), self.proof_path(run_id): proof}
        for path, content in beside.items():
            if content:
                path.parent.mkdir(exist_ok=True)
                write_atomically(path, content)
            else:
                path.unlink(missing_ok=True)
        write_document(self.path(run_id), document)
        shutil.rmtree(self.checkpoints / run_id, ignore_errors=True)

    def manifest(self) -> Document:
        """The latest sweep's `name` and `config`, and for each part the runs `planned` and any `holm`."""
        if not (self.folder / "sweep.json").exists():
            return {"format": SWEEP_FORMAT, "name": self.folder.name, "config": {}, "planned": {}}
        manifest = read_object(self.folder / "sweep.json")
        check_format(manifest, SWEEP_FORMAT)
        return manifest

    def plan(self, config: dict[str, Any], planned: dict[str, list[Document]], holm: Document | None = None) -> None:
        """Note what a sweep asks for. Parts of earlier sweeps in this folder stay, unless it has one of that name."""
        earlier = self.manifest()
        latest = {"name": config["name"], "config": storable(config), "planned": earlier["planned"] | planned}
        kept = {part: claims for part, claims in earlier.get("holm", {}).items() if part not in planned}
        if (families := kept | (holm or {})) or "holm" in earlier:
            latest["holm"] = families
        if (manifest := {"id": uuid.uuid4().hex} | earlier | latest) != earlier:
            write_document(self.folder / "sweep.json", manifest)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder for one sweep. The system drops the lock however this process ends."""
        if not (self.folder / "sweep.json").exists() and not self.ids():
            refuse_foreign(self.folder / name for name in DERIVED)
        try:
            self.runs.mkdir(parents=True, exist_ok=True)
            held = FileLock(self.folder / ".sweep.lock").acquire(timeout=0)
        except Timeout:
            raise InputError(f"another sweep is using {self.folder}: wait for it, or set output_dir") from None
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise InputError(f"cannot use {self.folder} as output_dir: {error.strerror}") from None
        with held:
            for draft in self.runs.glob(".*.tmp"):  # left by a sweep that was killed while writing
                draft.unlink()
            yield


def refuse_foreign(paths: Iterable[Path]) -> None:
    """For the places of outputs that bdam is known not to have written yet."""
    if taken := next(filter(Path.exists, paths), None):
        raise InputError(f"cannot write {taken}: bdam did not write what is there. Choose another folder, or move it")


def as_json(value: Any) -> Any:
    """Infinity, and any object that JSON lacks, become text."""
    text = json.dumps(value, default=str, skipkeys=True)
    return json.loads(text, parse_constant=lambda word: word.lower().removesuffix("inity"))


def storable(config: dict[str, Any]) -> dict[str, Any]:
    """The config as strict JSON can hold it, and with no password."""
    kept = as_json(config)
    if kept.get("mlflow", {}).get("tracking_uri"):
        kept["mlflow"]["tracking_uri"] = without_password(kept["mlflow"]["tracking_uri"])
    return kept


def read_object(path: Path) -> Document:
    try:
        return dict(checks.mapping(json.loads(path.read_bytes()), "its content"))
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}): move it away, and the sweep makes it again") from None
