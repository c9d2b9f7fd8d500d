"""Writing an instance or a result in a format that other programs read."""

import gzip
from pathlib import Path

from bdam.errors import InputError
from bdam.files import check_writable, write_atomically
from bdam.formats.options import FilePath
from bdam.formats.registry import EXPORT_FORMATS, FORMATS
from bdam.model import checks
from bdam.model.instance import Instance
from bdam.model.result import Result


def export(subject: Instance | Result, path: FilePath, format: str | None = None) -> None:
    """Write the file, whole or not at all. The format is the name's suffix unless given, and .gz packs it."""
    if not isinstance(subject, Instance | Result):
        raise InputError(f"export takes an instance or a result, not {type(subject).__name__}")
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix.removeprefix(".")
    if format is None and suffix not in EXPORT_FORMATS:
        raise InputError(f"cannot tell the format of {path}: end its name in .{', .'.join(EXPORT_FORMATS)}")
    kind = FORMATS[checks.choice(suffix if format is None else format, "export format", EXPORT_FORMATS)]
    check_writable(path)
    try:
        data = kind.call(kind.write, subject).encode()
    except UnicodeEncodeError as error:
        raise InputError(f"a name holds {error.object[error.start]!r}, which is not a letter: export to JSON") from None
    write_atomically(path, gzip.compress(data, mtime=0) if name.endswith(".gz") else data)
