"""A file's bytes and text, however it was packed and encoded."""

import io
import json
import os
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from xopen import xopen

from bdam.errors import InputError, suggestion
from bdam.files import FilePath
from bdam.formats import limits

CHUNK = 1 << 22
OPENING = 1 << 16  # letters
LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")
LOST_LETTER = "\ufffd"  # stands for bytes that are not UTF-8
XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""")
GIS_SUFFIXES = (".gpkg", ".geojson")
PAPERS = re.compile(
    r"(^|/)(__macosx/|\.|read.?me|licen[cs]e|metadata)|(/|\.(md|pdf|html?|docx?|rtf|qg[sz]|qml|png|jpg))$"
)


class Content:
    """`name` is the file's name without any suffix of packing, and `data` is unpacked."""

    garbled: str | None = None  # the first place with bytes that are not UTF-8, if no other encoding is stated

    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not {type(path).__name__}")
        self.path, self.encoding = Path(path), encoding
        self.name = Path(self.path.stem if self.path.suffix.lower() in PACKED_SUFFIXES else self.path.name)
        packed = _read_bytes(self.path)
        with unpacking(), self._opened(packed) as stream:
            self.data = _drained(stream, len(packed))
        self.suffix = self.name.suffix.lower().removeprefix(".")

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

    @cached_property
    def members(self) -> list[str]:
        """The names in an archive that stayed whole."""
        with unpacking():
            return zipfile.ZipFile(io.BytesIO(self.data)).namelist() if self.data.startswith(b"PK\3\4") else []

    @cached_property
    def opening(self) -> str:
        return self.text[:OPENING].replace("\r", "\n")

    @property
    def ends_its_line(self) -> bool:
        return self.text.rstrip(" \t").endswith(("\n", "\r"))

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, stripped, with its number."""
        for number, line in enumerate(LINE.finditer(self.text), start=1):
            if stripped := line[0].strip():
                yield number, stripped

    @cached_property
    def document(self) -> Any:
        text = self.text
        if self.garbled:
            raise InputError(self.advice)
        return parse_json(text)

    @property
    def advice(self) -> str:
        return (
            f"{self.garbled} is not UTF-8: save the file as UTF-8, or name its encoding, as in --encoding cp1252 for "
            "Windows in western Europe and America"
        )

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Bytes that could not be read may be the cause of any error, so each one names them."""
        try:
            yield
        except InputError as error:
            if not self.garbled or self.advice in str(error):
                raise
            raise InputError(f"{error}. Also, {self.advice}") from None

    def _decoded(self) -> str:
        """The option names the encoding, or an XML declaration, or a byte-order mark. Otherwise it is UTF-8."""
        declared = XML_ENCODING.match(self.data)
        encoding = self.encoding or (declared[1].decode() if declared else json.detect_encoding(self.data))
        try:
            return self.data.decode(encoding)
        except LookupError:
            raise InputError(f"unknown text encoding {encoding!r}: name another with --encoding") from None
        except UnicodeError as error:
            if self.encoding or not encoding.startswith("utf-8"):
                raise InputError(f"the file is cut off or is not {encoding} ({error}): see --encoding") from None
        text = self.data.decode(errors="replace")
        self.garbled = f"line {len(LINE.findall(text, 0, text.index(LOST_LETTER) + 1))}"
        return text

    def _opened(self, packed: bytes) -> IO[bytes]:
        """A workbook is a zip archive too, and stays whole, as do the files that make up a shapefile."""
        if not packed.startswith(b"PK\3\4"):
            return xopen(io.BytesIO(packed), "rb", threads=0)
        archive = zipfile.ZipFile(io.BytesIO(packed))
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), len(packed))
        names = [name for name in archive.namelist() if not PAPERS.search(name.lower())]
        if "[Content_Types].xml" in names or any(name.lower().endswith(".shp") for name in names):
            return io.BytesIO(packed)
        if "mimetype" in names:
            raise InputError("OpenDocument files are not read: save the sheet as .xlsx or .csv")
        if any(name.lower().endswith(GIS_SUFFIXES) for name in names):
            names = [name for name in names if not name.lower().endswith((".txt", ".xml"))]
        if len(names) != 1:
            raise InputError(f"the archive holds {len(names)} files: unpack it, and name the one with the network")
        self.name = Path(Path(names[0]).name)
        return archive.open(names[0])


@contextmanager
def unpacking() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each packer has errors of its own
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
    while level:
        limits.check_nesting(depth := depth + 1)
        inner = (item.values() if type(item) is dict else item for item in level if type(item) in (dict, list))
        level = [child for children in inner for child in children if type(child) in (dict, list)]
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
        advice = ": save a file geodatabase as a GeoPackage" if path.suffix.lower() == ".gdb" else ""
        raise InputError(f"it is a folder, not a file{advice}") from None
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
