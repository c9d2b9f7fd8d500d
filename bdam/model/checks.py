"""Checks of single values. Each returns the value in its plain Python type, or names what is wrong with it."""

import math
import sys
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, cast

import numpy as np

from bdam.errors import InputError, suggestion

LARGEST = 1e100  # sums and products of such numbers cannot overflow into "no route"
ANY = sys.float_info.max  # for a result's figures, which are such sums and products
SMALLEST = 1e-250  # nearer to 0, the margins and prices that a certificate rests on leave the range of a double


def number(value: Any, what: str, most: float = LARGEST) -> float:
    """A finite number of either sign."""
    if type(value) not in (float, int) and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{what} must be a number, not {value!r}")
    if not -most <= cast(float, value) <= most:
        raise InputError(f"{what} must be finite and at most {most:g}, not {value}")
    return float(value)


def amount(value: Any, what: str, *, unlimited: bool = False, most: float = LARGEST) -> float:
    """A number that is not negative. It is finite unless `unlimited`."""
    if unlimited and isinstance(value, str | float) and value in (math.inf, "inf"):
        return math.inf
    result = number(value, what, most)
    if result < 0:
        raise InputError(f"{what} must not be negative, but it is {result:g}")
    return result


def solvable(value: Any, what: str, *, unlimited: bool = False) -> float:
    """An amount that a solve can work with."""
    if 0 < (result := amount(value, what, unlimited=unlimited)) < SMALLEST:
        raise InputError(f"{what} must be 0 or at least {SMALLEST:g}, not {result:g}")
    return result


def count(value: Any, what: str, *, least: int = 0) -> int:
    """A whole number of at least `least`."""
    if not amount(value, what).is_integer() or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def flag(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return bool(value)


def text(value: Any, what: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{what} must be text, not {value!r}")
    return str(value)


def sequence(value: Any, what: str) -> tuple[Any, ...]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Collection):
        raise InputError(f"{what} must be a list, not {value!r:.60}")
    return tuple(value)


def mapping(value: Any, what: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be an object of names and values, not {value!r:.60}")
    return value


def fields(value: Any, what: str, required: Collection[str], optional: Collection[str]) -> Mapping[str, Any]:
    """An object with every required key and no unknown one, since a mistyped key would silently change the problem."""
    for key in mapping(value, what):
        if key not in required and key not in optional:
            raise InputError(f"{what} has the unknown key {key!r}{suggestion(str(key), [*required, *optional])}")
    for key in required:
        if key not in value:
            raise InputError(f"{what} has no {key!r}")
    return value


def choice(value: Any, what: str, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"unknown {what} {value!r}: choose from {', '.join(known)}")
    return value
