"""The errors that bdam raises on purpose."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave is wrong. The message names the cause and the place."""


class SolverError(RuntimeError):
    """A solver failed or contradicted the referee, so no certificate can be given."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known ones, or nothing."""
    nearest = difflib.get_close_matches(word, list(known), n=3)
    return f" (did you mean {' or '.join(map(repr, nearest))}?)" if nearest else ""
