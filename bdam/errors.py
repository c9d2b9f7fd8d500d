"""The errors that bdam raises on purpose."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something the user gave is wrong. The message names the cause and the place."""


class SolverError(RuntimeError):
    """A solver failed or contradicted the referee, so no certificate can be given."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Bad input inside this block is reported with its place."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known ones, or nothing."""
    nearest = difflib.get_close_matches(word, list(known), n=3)
    return f" (did you mean {' or '.join(map(repr, nearest))}?)" if nearest else ""
