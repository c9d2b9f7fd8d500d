"""Where a search stands, as named arrays that can be stored, under a seal that the core makes and checks."""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.question import Question
from bdam.errors import SolverError

Parts = dict[str, list[dict[str, Any]]]  # by kind: the fields of each, which are numbers or arrays
Record = Iterator[tuple[str, Any]]


def name_of(question: Question) -> str:
    """A digest of all that the answer depends on."""
    fields = (*question.graph, question.threshold, question.unit or 0, question.complete)
    return hashlib.sha256(b"".join(np.asarray(each, float).tobytes() for each in fields)).hexdigest()


def written(name: str, parts: Parts, layer: Iterable[Ints]) -> Record:
    """The layer's parts are read one at a time, since together they may not fit in memory."""
    each_part = ((f"{kind}.{at}", part) for kind, some in parts.items() for at, part in enumerate(some))
    fields = [(f"{prefix}.{key}", value) for prefix, part in each_part for key, value in part.items()]
    return _sealed(name, chain(fields, ((f"piece.{at}.rows", rows) for at, rows in enumerate(layer))))


def read(name: str, arrays: Mapping[str, Any], parts: Parts) -> Iterator[Ints]:
    """Gives the layer that was `written` under this name, and fills in the `parts` only once all is found whole."""
    found: dict[str, dict[str, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for key, value in _sealed(name, ((key, arrays[key]) for key in arrays if key.count(".") == 2)):
        if key.startswith("piece."):
            yield value.copy()
        elif key != "seal":
            kind, at, field = key.split(".")
            found[kind][at][field] = value.copy() if value.ndim else value.item()
        elif value != arrays.get("seal"):
            raise SolverError("the saved search is not what the label engine stored for this question")
    parts.update({kind: list(some.values()) for kind, some in found.items()})


def _sealed(name: str, arrays: Iterable[tuple[str, Any]]) -> Record:
    """The same arrays, and then a checksum of the name and of them all."""
    seal = zlib.crc32(name.encode())
    for key, value in arrays:
        array = np.asarray(value, order="C")
        seal = zlib.crc32(array.ravel().data, zlib.crc32(f"{key}{array.dtype}{array.shape}".encode(), seal))
        yield key, array
    yield "seal", seal
