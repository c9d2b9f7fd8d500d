"""The one writer of files whose names users choose.

An output is whole or absent. It is never an input or a part of one, and it never takes the place of something that
bdam did not write or that holds more.
"""

from collections.abc import Iterable
from io import BytesIO
from os import W_OK, access
from pathlib import Path

from bdam.errors import InputError
from bdam.files import FilePath, write_atomically
from bdam.ownership import Holds, file_holds, holds

CHECKPOINT_SUFFIXES = (".checkpoint", ".checkpoint.lock")
SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")


def write_output(path: FilePath, content: str | bytes, inputs: Iterable[FilePath] = ()) -> None:
    """Raises InputError where the rule forbids it, and OSError where the disk does. Either leaves the old file."""
    data = content.encode() if isinstance(content, str) else content
    check_output(path, inputs, holds(BytesIO(data)) or Holds.COPY)
    write_atomically(path, data)


def check_output(path: FilePath, inputs: Iterable[FilePath] = (), new: Holds = Holds.ANSWER) -> None:
    """Refuse a path before any work is spent on what would go there."""
    if reason := _unwritable(Path(path)) or _needed(Path(path), inputs) or _occupied(Path(path), new):
        raise InputError(f"cannot write {path}: {reason}")


def _unwritable(path: Path) -> str | None:
    if path.is_dir():
        return "it is a folder"
    if not path.parent.is_dir():
        return f"the folder {path.parent} does not exist"
    in_place = path.exists() and not path.is_file()  # a pipe or a device
    if (path.exists() and not access(path, W_OK)) or not (in_place or access(path.resolve().parent, W_OK)):
        return "permission denied"
    return None


def _needed(path: Path, inputs: Iterable[FilePath]) -> str | None:
    """A new file can do harm too: beside a shapefile or in a checkpoint's folder, it would be read as a part of it."""
    if path.is_file() and any(Path(each).exists() and path.samefile(each) for each in inputs):
        return "it is an input, which bdam reads"
    for name in (path, path.resolve()):
        if name.name.endswith(CHECKPOINT_SUFFIXES):
            return "such a name belongs to a checkpoint"
        shapes = [name.with_suffix(suffix) for suffix in (".shp", ".SHP") if suffix != name.suffix]
        if name.suffix.lower() in SHAPEFILE_SUFFIXES and (found := next(filter(Path.exists, shapes), None)):
            return f"it is a part of the shapefile {found}"
    return None


def _occupied(path: Path, new: Holds) -> str | None:
    if not path.is_file() or not path.stat().st_size:
        return None
    if (old := file_holds(path)) is None:
        return "it holds something that bdam did not write. Choose another name, or remove the file"
    if old not in (Holds.COPY, new):
        return f"it holds {old.value}, which would be lost. Choose another name, or remove the file"
    return None
