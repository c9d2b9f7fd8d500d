"""Keeping MLflow up to date with the record, during a sweep and after it."""

import os
import shlex
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from filelock import FileLock, Timeout

from bdam.engines.limits import available_cores
from bdam.errors import InputError
from bdam.model.documents import Document
from bdam.processes import Child, parent
from runners.tracking.console import BrokenOff, Status, say, without_password
from runners.tracking.record import Record
from runners.tracking.store import DATABASE, Store

FIRST_LOOK, NEXT_LOOK, NEXT_TRY = 10.0, 2.0, 10.0  # seconds
PICTURES_A_LOOK = 10  # so that new runs do not wait behind old pictures


class Busy(BrokenOff):
    """Another process is writing this folder's mirror."""


def command(module: str, record: Record, *words: str) -> str:
    """The words that run one of these modules on the folder, in a shell where this Python is not the default."""
    python = Path(sys.executable)
    near = f"./{python.relative_to(Path.cwd())}" if python.is_relative_to(Path.cwd()) else str(python)
    return shlex.join([near, "-m", f"runners.{module}", str(record.folder), *words])


def settings(record: Record) -> Document:
    """The `mlflow` section of the folder's latest sweep."""
    return {"enabled": True, "tracking_uri": None, "pictures": True} | record.manifest()["config"].get("mlflow", {})


def synchronise(record: Record, uri: str | None, pictures: bool, patience: float = 30) -> None:
    """Copy whatever MLflow lacks. Raises BrokenOff, with the remedy, if it cannot be reached."""
    with writing(record, uri, patience, Status().show) as store:
        store.copy_runs()
        store.copy_report()
        if pictures:
            store.copy_pictures(available_cores())
    say("", end="")


def log_report(record: Record) -> None:
    """Log DIR/report where the folder's latest sweep logged its runs. A store that is down gives only a warning."""
    if (chosen := settings(record))["enabled"]:
        with warning(), writing(record, chosen["tracking_uri"], patience=5) as store:
            store.copy_report()


@contextmanager
def warning() -> Iterator[None]:
    try:
        yield
    except BrokenOff as error:
        say(f"Warning: {error}")


def following(record: Record, chosen: Document) -> AbstractContextManager[object]:
    """During this block a process of the lowest priority copies runs as they are recorded, so no run waits for it."""
    if not chosen["enabled"]:
        return nullcontext()
    follower = Child(__name__, {"OPENBLAS_NUM_THREADS": "1"}, output="shown")
    follower.send((record, chosen["tracking_uri"]))
    return follower


def _follow(record: Record, uri: str | None) -> None:
    """It may be killed at any moment, and ends with the sweep."""
    pictures, warned = settings(record)["pictures"], False
    time.sleep(FIRST_LOOK)
    while True:
        try:
            with writing(record, uri, patience=NEXT_TRY) as store:
                while True:
                    store.copy_runs()
                    if pictures:
                        store.copy_pictures(cores=1, most=PICTURES_A_LOOK)
                    warned = False
                    time.sleep(NEXT_LOOK)
        except (BrokenOff, InputError):
            if not warned:
                say("MLflow cannot be written just now. The sweep goes on, and the mirror will catch up.")
            warned = True
            time.sleep(NEXT_TRY)


@contextmanager
def writing(
    record: Record, uri: str | None, patience: float, show: Callable[[str], None] = lambda line: None
) -> Iterator[Store]:
    try:
        with FileLock(record.folder / ".mirror.lock", timeout=patience):
            yield Store(record, uri, show)
    except Timeout:
        raise Busy(f"another process is copying {record.folder} to MLflow") from None
    except InputError:
        raise
    except Exception as error:  # MLflow passes on the errors of whichever database, server or bucket it uses
        said = str(error).replace(uri, without_password(uri)) if uri else str(error)
        cause = without_password(" ".join(said.split()))[:300]
        again = command("mirror", record, *(["--tracking-uri", without_password(uri)] if uri else []))
        first = "" if uri else f" (if {DATABASE} is damaged, delete it first)"
        raise BrokenOff(f"MLflow is behind the record: {cause}\nNothing is lost. To catch up{first}: {again}") from None


if __name__ == "__main__":
    os.nice(19)
    _follow(*parent().recv())
