"""Reading what a result claims, and comparing it with what was found."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from bdam.verification.roads import TIE

Kind = TypeVar("Kind")
Document = Mapping[str, Any]

KIND_WORDS = {dict: "an object", list: "a list", str: "text", bool: "true or false"}


class Fault(Exception):
    """Something in the result is not so. The message says what."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Fault(fault)


def stated(document: Document, key: str, kind: type[Kind]) -> Kind:
    require(key in document, f"{key!r} is missing")
    require(isinstance(document[key], kind), f"{key!r} must be {KIND_WORDS[kind]}, not {document[key]!r:.60}")
    return document[key]


def stated_list(document: Document, key: str, kind: type[Kind]) -> list[Kind]:
    items = stated(document, key, list)
    if kind is int:  # some JSON tools write every number with a point
        items = [int(item) if type(item) is float and item.is_integer() else item for item in items]
    for item in items:
        require(type(item) is kind, f"{key!r} must not hold {item!r:.60}")
    return items


def stated_number(document: Document, key: str) -> float:
    """Null stands for infinity."""
    require(key in document, f"{key!r} is missing")
    if (value := document[key]) is None:
        return math.inf
    require(type(value) in (int, float) and abs(value) < 1e308, f"{key!r} must be a number, not {value!r:.60}")
    return float(value)


def require_number(document: Document, key: str, found: float, *, noise: float = 0) -> None:
    """`noise` is how far rounding may have moved `found`, where that is the difference of larger terms."""
    claimed = stated_number(document, key)
    if not math.isclose(claimed, found, rel_tol=TIE, abs_tol=noise):
        raise Fault(f"{key} is given as {number_words(claimed)}, but it is {number_words(found)}")


def number_words(value: float) -> str:
    return "null" if value == math.inf else f"{value:.12g}"
