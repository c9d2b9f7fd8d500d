"""The values of options. argparse puts the option's name before any complaint made here."""

import math
from argparse import ArgumentTypeError


def amount_or_infinity(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise ArgumentTypeError(f"expected a number, not {text!r}") from None
    if not value >= 0:
        raise ArgumentTypeError(f"expected a number{' that is not negative' if value < 0 else ''}, not {text!r}")
    return value


def amount(text: str) -> float:
    if (value := amount_or_infinity(text)) == math.inf:
        raise ArgumentTypeError(f"expected a finite number, not {text!r}")
    return value


def length_or_rise(text: str) -> float | str:
    """A rise, such as +10%, stays text, since only the network can say how long that is."""
    return text if text.rstrip().endswith("%") else amount_or_infinity(text)


def positive(text: str) -> float:
    if (value := amount(text)) == 0:
        raise ArgumentTypeError(f"expected a number above 0, not {text!r}")
    return value


def count(text: str, least: int = 0) -> int:
    if not text.strip().isdecimal() or int(text) < least:
        raise ArgumentTypeError(f"expected a whole number of at least {least}, not {text!r}")
    return int(text)


def positive_count(text: str) -> int:
    return count(text, least=1)


def supply_node(text: str) -> tuple[str, int]:
    """The capacity follows the last colon, so a node's name may hold colons too."""
    node, _, capacity = text.rpartition(":")
    if not node or not capacity.strip().isdecimal():
        raise ArgumentTypeError(f"expected NODE:CAPACITY with a whole capacity, such as depot:3, not {text!r}")
    return node, int(capacity)
