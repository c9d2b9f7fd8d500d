"""A folder from which a solve goes on. Each section is one file of arrays, which is replaced whole or not at all."""

import hashlib
import json
import math
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from bdam import clock
from bdam.errors import InputError
from bdam.files import DRAFTS, FilePath, arrays_header, replacing, write_arrays

FORMAT, SUFFIX = "bdam-checkpoint/1", ".checkpoint"
LEAST_PAUSE = 5.0  # seconds between two saves
PAUSE_A_SECOND = 12  # of saving, so that it takes a small share of the time


class Section(NamedTuple):
    """Each array is read when it is asked for."""

    facts: dict[str, Any]
    arrays: Mapping[str, Any]


class Checkpoint:
    """`problem` is the digest of the instance. Every file is checked in full before any is used."""

    def __init__(self, folder: Path, problem: str) -> None:
        self.folder, self.problem = folder, problem
        self._opened = clock.now()
        self._next = self._opened + LEAST_PAUSE
        self._failed = -math.inf  # when a save last did
        self._headers = {path.stem: self._checked_header(path) for path in sorted(folder.glob(f"*{SUFFIX}"))}

    def due(self) -> bool:
        """Whether enough work has been done since the last save to be worth another."""
        return clock.now() >= self._next

    def save(
        self, section: str, facts: Mapping[str, Any], arrays: Iterable[tuple[str, Any]] = (), *, lasting: bool = False
    ) -> None:
        """`facts` are JSON, and `arrays` are named arrays of numbers, which may be made one at a time.

        A `lasting` section means the same to every release, and does not put off the next save.
        Where the disk fails, the solve goes on and the old section stays. The other sections of a search then wait
        too, since they belong together.
        """
        began, code = clock.now(), None if lasting else _engines_digest()
        header = {"format": FORMAT, "instance": self.problem, "code": code, "facts": facts}
        if not lasting and began < self._failed + LEAST_PAUSE:
            return
        try:
            with replacing(self._path(section)) as file:
                write_arrays(file, header, arrays)
            self._headers[section] = json.loads(json.dumps(header))
        except OSError as error:
            if self._failed == -math.inf:
                words = f"the checkpoint in {self.folder} could not be saved ({error.strerror}), but the solve goes on"
                warnings.warn(words, stacklevel=1)
            self._failed = clock.now()
        if not lasting:
            self._next = (now := clock.now()) + _pause(now - began, now - self._opened)

    def load(self, section: str) -> Section | None:
        """None if there is none, or if engines other than these wrote it."""
        if not (header := self._headers.get(section)):
            return None
        if header["code"] not in (None, _engines_digest()):
            warnings.warn(
                f"{self._path(section)} is from another version of bdam: that search begins again", stacklevel=1
            )
            del self._headers[section]
            return None
        return Section(header["facts"], np.load(self._path(section)))

    def discard(self, section: str) -> None:
        self._headers.pop(section, None)
        with suppress(OSError):
            self._path(section).unlink()

    def _path(self, section: str) -> Path:
        return self.folder / f"{section}{SUFFIX}"

    def _checked_header(self, path: Path) -> dict[str, Any]:
        try:
            with zipfile.ZipFile(path) as archive:
                if member := archive.testzip():
                    raise ValueError(f"the checksum of {member} is wrong")
                header = arrays_header(archive)
                if header["arrays"] != archive.namelist()[:-1]:
                    raise ValueError("an array is missing")
        except Exception as error:  # a changed byte can make a reader raise nearly anything
            raise InputError(f"the checkpoint {path} is damaged ({error}): remove it to go on without it") from None
        if header["format"] != FORMAT:
            raise InputError(f"the checkpoint {path} has the format {header['format']}, and this bdam reads {FORMAT}")
        if header["instance"] != self.problem:
            raise InputError(f"the checkpoint {path} belongs to another problem: give this one a folder of its own")
        return header


@contextmanager
def opened(folder: FilePath, problem: str) -> Iterator[Checkpoint]:
    """Hold the folder for one solve. The system drops the lock however the process ends."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / ".checkpoint.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"another solve is using the checkpoint folder {folder}") from None
    except OSError as error:
        raise InputError(f"cannot keep checkpoints in {folder}: {error.strerror}") from None
    with held:
        for draft in folder.glob(DRAFTS.format(name=f"*{SUFFIX}", unique="*")):  # left by a solve that was killed
            draft.unlink()
        yield Checkpoint(folder, problem)


def _pause(saving: float, age: float) -> float:
    """A young solve saves sooner: the root is Young's best interval, if it may live as long again as it has."""
    return max(LEAST_PAUSE, min(PAUSE_A_SECOND * saving, math.sqrt(2 * saving * age)))


@cache
def _engines_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sources)).hexdigest()
