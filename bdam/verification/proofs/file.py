"""Reading a proof file that anyone may have written. Every size is checked before what it measures is unpacked."""

import json
import math
import struct
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from bdam.errors import InputError
from bdam.verification.claims import Fault, require, stated, stated_number

FORMAT = "bdam-proof/1"
MOST_ARRAYS = 64
MOST_NUMBERS = 2**27  # in all the arrays together, which is 1 GB once they are widened
BYTES_A_NUMBER = 12  # as it is stored, and widened
MOST_TEXT = 2**16  # bytes of the header, and of the archive's list of contents
END = struct.Struct("<4s16x4s6xHI6x")  # an archive's last record, and the place where a zip64 locator would be
BROKEN = (
    zipfile.BadZipFile, zlib.error, EOFError, RuntimeError,  # from an archive
    ValueError, TypeError, OverflowError, SyntaxError, TokenError,  # from the text before an array, or the header
)  # fmt: skip


@dataclass(frozen=True)
class ProofFile:
    """It claims that no plan has H ≥ `threshold`, which is positive and finite. `instance` is that one's digest."""

    kind: str
    threshold: float
    instance: str
    arrays: dict[str, NDArray[Any]]

    @property
    def bytes(self) -> int:
        return BYTES_A_NUMBER * sum(array.size for array in self.arrays.values())

    def whole(
        self, name: str, low: int = -(2**62), high: int = 2**62, *, count: int | None = None
    ) -> NDArray[np.int64]:
        """A list of whole numbers from `low` to `high`, both included. Raises Fault if the array is anything else."""
        array = self._list(name, "biu", count)
        within = not len(array) or (low <= int(array.min()) and int(array.max()) <= high)
        require(within, f"the proof's {name!r} must lie between {low} and {high}")
        return array.astype(np.int64, copy=False)

    def real(self, name: str, *, count: int | None = None) -> NDArray[np.float64]:
        """A list of finite numbers. Raises Fault if the array is anything else."""
        array = self._list(name, "f", count).astype(np.float64, copy=False)
        require(np.isfinite(array).all(), f"the proof's {name!r} must be finite")
        return array

    def _list(self, name: str, kinds: str, count: int | None) -> NDArray[Any]:
        require(name in self.arrays, f"the proof has no {name!r}")
        array = self.arrays[name]
        require(array.ndim == 1 and array.dtype.kind in kinds, f"the proof's {name!r} is the wrong kind of array")
        require(count in (None, len(array)), f"the proof's {name!r} must hold {count} numbers, not {len(array)}")
        return np.require(array, requirements=["C", "W"])


def read_proof(path: str | Path, memory: float = math.inf) -> ProofFile:
    """Raises InputError if the file is cut off, no proof at all, or too large for the format or for `memory` bytes."""
    try:
        with Path(path).open("rb") as file:
            arrays = _arrays(file, memory)
        require("header" in arrays and arrays["header"].nbytes <= MOST_TEXT, "it has no header, or one too long")
        header = json.loads(arrays.pop("header").tobytes())
        require(isinstance(header, dict), "its header is no JSON object")
        require(header.get("format") == FORMAT, f"its format is {header.get('format')!r:.60}, not {FORMAT!r}")
        threshold = stated_number(header, "threshold")
        require(0 < threshold < math.inf, "its threshold must be positive and finite")
        return ProofFile(stated(header, "kind", str), threshold, stated(header, "instance", str), arrays)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except Fault as fault:
        raise InputError(f"{path} is not a proof that bdam can read: {fault}") from None
    except BROKEN as error:
        raise InputError(f"{path} is not a proof that bdam can read: it is damaged ({error!s:.100})") from None


def _arrays(file: IO[bytes], memory: float) -> dict[str, NDArray[Any]]:
    require(file.read(2) == b"PK", "it is no .npz archive")
    require(file.seek(0, 2) >= END.size, "it is cut off")
    file.seek(-END.size, 2)
    locator, mark, count, size = END.unpack(file.read(END.size))
    require(mark == b"PK\5\6", "it is cut off")
    require(locator != b"PK\6\7" and count <= MOST_ARRAYS and size <= MOST_TEXT, "it is too large")
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        numbers = sum(_numbers_in(archive, member) for member in members)
        require(numbers <= MOST_NUMBERS, f"it is too large: it holds {numbers:,} numbers, over {MOST_NUMBERS:,}")
        require(BYTES_A_NUMBER * numbers <= memory, f"its {numbers:,} numbers are too many for --memory-limit")
        return {member.filename.removesuffix(".npy"): _unpacked(archive, member) for member in members}


def _numbers_in(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """Only the member's first bytes are unpacked."""
    name = f"{member.filename!r:.60}"
    require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), f"{name} is packed in a strange way")
    with archive.open(member) as stream:
        require(stream.read(8) == b"\x93NUMPY\1\0", f"{name} is no array in the .npy format 1.0")
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        require(dtype.kind in "biuf" and dtype.itemsize <= 8, f"{name} holds something other than numbers")
        fits = min(shape, default=0) >= 0 and stream.tell() + math.prod(shape) * dtype.itemsize == member.file_size
        require(fits, f"{name} is not as long as it says")
    return math.prod(shape)


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(member) as stream:
        return np.lib.format.read_array(stream, allow_pickle=False)
