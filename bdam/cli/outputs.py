"""Checking a command's outputs before the work, and keeping its answer when one of them fails afterwards."""

import tempfile
import uuid
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from bdam.cli.streams import tell
from bdam.errors import InputError
from bdam.files import FilePath, write_atomically
from bdam.outputs import check_output, write_output
from bdam.ownership import Holds

Step = Callable[[], None]
INPUTS = ("file", "result", "nodes", "demand")  # the options that name files to read


def check_outputs(options: Namespace, more: Iterable[FilePath] = ()) -> None:
    """Refuse any path among the options, or in `more`, that the writer would refuse or that two outputs share."""
    given = {key: value for key, value in vars(options).items() if value is not None}
    inputs = [given[key] for key in INPUTS if key in given]
    folders = [Path(given[key]).resolve() for key in ("checkpoint", "results") if key in given]
    taken = {*folders, *(parent for folder in folders for parent in folder.parents)}
    outputs: list[tuple[FilePath | None, Holds]] = [(path, Holds.ANSWER) for path in more]
    outputs += [(given.get("output"), Holds.COPY if given.get("plan_only") else Holds.ANSWER)]
    for path, new in [*outputs, (given.get("plot"), Holds.COPY), (given.get("proof"), Holds.PROOF)]:
        if path is not None:
            check_output(path, inputs, new)
            if Path(path).resolve() in taken:
                raise InputError(f"cannot write {path}: it is given for two outputs")
            taken.add(Path(path).resolve())


def deliver(document: Callable[[], str], path: str | None, steps: Iterable[Step]) -> None:
    """Write the JSON document to `path`, if any, and then take the steps that write or print the answer otherwise.

    Each is tried, whatever became of the rest. If one failed, the document is kept somewhere unless it has reached its
    file, and then the first failure is raised.
    """
    failures: list[Exception] = []

    def done(step: Step) -> bool:
        try:
            step()
        except Exception as error:  # whatever a library makes of a full disk, it must not cost the answer
            failures.append(error)
            return False
        return True

    kept = path is not None and done(lambda: write_output(path, document()))
    for step in steps:
        done(step)
    if not kept and not all(isinstance(failure, BrokenPipeError) for failure in failures):
        _rescue(document())
    if failures:
        raise failures[0]


def _rescue(document: str) -> None:
    for folder in (tempfile.gettempdir, Path.cwd):
        with suppress(OSError):
            path = Path(folder(), f"bdam-{uuid.uuid4().hex[:8]}.json")
            write_atomically(path, document)
            tell(f"bdam: an output could not be written, so the answer is kept in {path}")
            return
    tell(f"bdam: the answer could not be written to any file, so here it is:\n{document}")
