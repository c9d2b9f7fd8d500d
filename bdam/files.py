"""Writing a file so that it is either whole or untouched. A file whose name a user chose goes through `outputs`."""

import json
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

FilePath = str | os.PathLike[str]
DRAFTS = ".{unique}.{name}.tmp"


def write_atomically(path: FilePath, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    with replacing(path) as file:
        file.write(data)


def write_arrays(
    file: BinaryIO, header: Mapping[str, Any], arrays: Iterable[tuple[str, Any]], compress: bool = False
) -> None:
    """NumPy's .npz, written one array at a time. The last is `header`: JSON in UTF-8, which also lists the `arrays`."""
    import numpy as np

    packing = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with zipfile.ZipFile(file, "w", packing, compresslevel=1) as archive:

        def add(name: str, array: Any) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)

        for name, array in arrays:
            add(name, array)
        add("header", np.frombuffer(json.dumps({**header, "arrays": archive.namelist()}).encode(), np.uint8))


def arrays_header(archive: zipfile.ZipFile) -> dict[str, Any]:
    """The header that `write_arrays` wrote."""
    import numpy as np

    return json.loads(np.lib.format.read_array(archive.open("header.npy")).tobytes())


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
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
