"""Checking output paths before the work, and keeping its outcome when one fails afterwards."""

import tempfile
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from bdam.cli.streams import show, tell
from bdam.errors import InputError
from bdam.files import check_writable, write_atomically


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[str | None] = ()) -> None:
    """Refuse a path that cannot be written, or that would replace an input or another output."""
    taken = {Path(path).resolve(): "the command reads it" for path in inputs if path}
    for path in outputs:
        if path is not None:
            check_writable(path)
            if reason := taken.get(Path(path).resolve()):
                raise InputError(f"cannot write {path}: {reason}")
            taken[Path(path).resolve()] = "it is given for two outputs"


def deliver(document: str, summary: str | None, path: str | None, write: Callable[[str], None] | None = None) -> None:
    """Write the JSON document to `path`, if any, or let `write` put another format there. Then print the summary, or
    the document where that is None.

    A document that reached neither place is kept somewhere else. The failure is raised after that.
    """
    try:
        if path is not None:
            write(path) if write else write_atomically(path, document)
    except (OSError, InputError):
        with suppress(OSError):
            show(document if summary is None else summary)
        _rescue(document)
        raise
    try:
        show(document if summary is None else summary)
    except OSError as error:
        if summary is None and path is None and not isinstance(error, BrokenPipeError):
            _rescue(document)
        raise


def _rescue(document: str) -> None:
    for folder in (tempfile.gettempdir, Path.cwd):
        with suppress(OSError):
            path = Path(folder(), f"bdam-{uuid.uuid4().hex[:8]}.json")
            write_atomically(path, document)
            tell(f"bdam: the result could not be written where you asked, and is kept in {path}")
            return
    tell(f"bdam: the result could not be written to any file, so here it is:\n{document}")
