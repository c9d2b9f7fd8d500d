"""The anchor as plain data, for a peer's process.

That process says that it is ready, gets one problem, and sends each upper `bound` and each solution's `chosen` binary
columns at once, so that nothing is lost when it is killed. Its `last` message ends the search.
"""

from typing import NamedTuple


class Constraint(NamedTuple):
    """The terms, by column, add up to at most the limit."""

    terms: dict[int, float]
    limit: float


class PlainModel(NamedTuple):
    """Maximise the objective. A column lies from 0 to its `upper`, and one that is not `binary` is a potential."""

    upper: list[float]
    binary: list[bool]
    objective: dict[int, float]
    rows: list[Constraint]
