"""A file's bytes and text, however it was packed and encoded."""

import codecs
import importlib
import io
import json
import lzma
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from bdam.errors import InputError, suggestion
from bdam.formats import limits
from bdam.formats.options import FilePath

CHUNK = 1 << 22
PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Undecodable bytes are first kept as surrogates, then given the letter that Windows-1252 has for them.
WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


class Content:
    """`name` is the file's name without any suffix of packing, and `data` is unpacked."""

    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not {type(path).__name__}")
        self.path, self.encoding = Path(path), encoding
        self.name = Path(self.path.stem if self.path.suffix.lower() in PACKED_SUFFIXES else self.path.name)
        self.data = self._unpacked(_read_bytes(self.path))

    @cached_property
    def text(self) -> str:
        """Without a byte-order mark, and with line ends as they are."""
        text = self._decoded().replace("\ufeff", "").removesuffix("\x1a")
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(f"line {line} holds a zero byte: the file is damaged, or in a format that is not read")
        if not text or text.isspace():
            raise InputError("the file is empty")
        return text

    @property
    def ends_its_line(self) -> bool:
        return self.text.rstrip(" \t").endswith(("\n", "\r"))

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, stripped, with its number."""
        for number, line in enumerate(io.StringIO(self.text, newline=None), start=1):
            if stripped := line.strip():
                yield number, stripped

    @cached_property
    def document(self) -> Any:
        return parse_json(self.text)

    def _decoded(self) -> str:
        data = self.data
        if encoding := self.encoding or _evident_encoding(data):
            return _decode(data, encoding)
        try:
            return data.decode()
        except UnicodeDecodeError:
            declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data, re.IGNORECASE)
            if declared:
                return _decode(data, declared[1].decode())
            return data.decode(errors="surrogateescape").translate(WINDOWS_LETTERS)

    def _unpacked(self, data: bytes) -> bytes:
        with unpacking():
            for magic, module in PACKERS.items():
                if data.startswith(magic):
                    with importlib.import_module(module).open(io.BytesIO(data)) as stream:
                        return _drained(stream, len(data))
            if data.startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    return self._only_member(archive, data)
        return data

    def _only_member(self, archive: zipfile.ZipFile, data: bytes) -> bytes:
        """A workbook is a zip archive too, and stays whole."""
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if "[Content_Types].xml" in names:
            return data
        if "mimetype" in names:
            raise InputError("OpenDocument files are not read: save the sheet as .xlsx or .csv")
        if len(names) != 1:
            raise InputError(f"the archive holds {len(names)} files: unpack it, and name the one with the network")
        self.name = Path(Path(names[0]).name)
        with archive.open(names[0]) as stream:
            return _drained(stream, len(data))


@contextmanager
def unpacking() -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"the file cannot be unpacked, so it may be cut off or damaged: {error}") from None


@contextmanager
def naming_file(path: FilePath) -> Iterator[None]:
    """Put the file's path before the message of any error in its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: the file is nested deeper than the limit of {limits.NESTING} levels") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read the file") from None


def parse_json(text: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the JSON ends too early, so the file is cut off" if cut_off else f"invalid JSON: {error.msg}"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except InputError:
        raise
    except ValueError as error:  # a whole number of thousands of digits
        raise InputError(f"invalid JSON: {error}") from None
    level, depth = [document], 0
    while level := [item for item in level if type(item) in (dict, list)]:
        limits.check_nesting(depth := depth + 1)
        level = [child for item in level for child in (item.values() if type(item) is dict else item)]
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} comes twice in one JSON object, {pairs!r:.100}")
    return found


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            limits.check_size(os.fstat(file.fileno()).st_size)
            return _drained(file, None)
    except FileNotFoundError:
        neighbours = [each.name for each in path.parent.glob("*")]
        raise InputError(f"there is no such file{suggestion(path.name, neighbours)}") from None
    except IsADirectoryError:
        raise InputError("it is a folder, not a file") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None


def _drained(stream: IO[bytes], packed: int | None) -> bytes:
    """Neither a pipe nor a packed stream tells its true size beforehand."""
    whole = io.BytesIO()
    while chunk := stream.read(CHUNK):
        whole.write(chunk)
        if packed is None:
            limits.check_size(whole.tell())
        else:
            limits.check_unpacked(whole.tell(), packed)
    return whole.getvalue()


def _evident_encoding(data: bytes) -> str | None:
    """By a byte-order mark, or by the zero byte that UTF-16 puts beside each ASCII letter."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > 4 * letters.count(0):
            return encoding
    return None


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown text encoding {encoding!r}: name another with --encoding") from None
    except UnicodeError as error:
        raise InputError(f"the file is cut off or is not {encoding} ({error}): see --encoding") from None
