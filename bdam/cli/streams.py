"""Standard output and standard error, which may be closed, full, or unable to encode a name."""

import os
import sys
from contextlib import suppress
from typing import TextIO


def show(text: str) -> None:
    """Print on standard output. Raises OSError if that fails."""
    try:
        _write(sys.stdout, text.removesuffix("\n") + "\n")
    except OSError as error:
        raise OSError(error.errno, error.strerror, "standard output") from None


def tell(text: str, end: str = "\n") -> None:
    """Print on standard error. A failure there never stops the work."""
    with suppress(OSError):
        _write(sys.stderr, text + end)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())  # or Python fails again at exit, on what is still buffered
        raise
