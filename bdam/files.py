"""Writing a file so that it is either whole or untouched."""

import json
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from bdam.errors import InputError

DRAFTS = ".{unique}.{name}.tmp"


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    with _replacing(path) as file:
        file.write(data)


def write_arrays(
    path: str | os.PathLike[str], header: Mapping[str, Any], arrays: Iterable[tuple[str, Any]], compress: bool = False
) -> None:
    """NumPy's .npz, written one array at a time. The last is `header`: JSON in UTF-8, which also lists the `arrays`."""
    import numpy as np

    packing = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with _replacing(path) as file, zipfile.ZipFile(file, "w", packing, compresslevel=1) as archive:

        def add(name: str, array: Any) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)

        for name, array in arrays:
            add(name, array)
        add("header", np.frombuffer(json.dumps({**header, "arrays": archive.namelist()}).encode(), np.uint8))


@contextmanager
def _replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside the file, flush to disk, then rename. A failure raises OSError and leaves the old file."""
    if Path(path).exists() and not Path(path).is_file():  # a pipe or device must not be replaced
        try:
            with Path(path).open("wb") as file:
                yield file
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        return
    final = Path(path).resolve()
    draft = final.with_name(DRAFTS.format(unique=uuid.uuid4().hex, name=final.name[-40:]))
    try:
        with draft.open("wb") as file:
            if final.exists():
                with suppress(OSError):  # some file systems have no permissions
                    shutil.copymode(final, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(final)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an output path before any work is spent on what would go there."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() and not path.is_file() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
