"""A table of trips, and what a plan does to it."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdam.errors import InputError
from bdam.model import checks

MOST_PAIRS = 5_000_000
NEAREST = -1  # in place of a destination: the nearest target
COLUMNS = ("origin", "destination", "trips")


class Demands:
    """Three columns with a row for each pair. A destination of None is the nearest target, as is having no column.

    They are held as read-only arrays, where `origin` and `destination` are positions in `ids`. Rows with no trips
    are left out and the rest are sorted, so a table is the same however it was laid out.
    """

    def __init__(
        self, origin: Sequence[str], destination: Sequence[str | None] | None, trips: Sequence[float] | NDArray[Any]
    ) -> None:
        check_pairs(rows := _rows(trips, "trips"))
        destination = [None] * rows if destination is None else destination
        for name, column in (("origin", origin), ("destination", destination)):
            if _rows(column, name) != rows:
                raise InputError(f"the demands have {rows} numbers of trips, but {len(column)} {name}s")
        ids = sorted(_distinct(origin, "an origin") | _distinct(destination, "a destination", blank=True))
        place = {node: position for position, node in enumerate(ids)} | {None: NEAREST}
        start, end = (np.fromiter(map(place.__getitem__, column), np.int64, rows) for column in (origin, destination))
        order = np.lexsort((end, start))
        self.ids, self.origin, self.destination = tuple(ids), start[order], end[order]
        self.trips: NDArray[np.float64] = _amounts(trips)[order]
        self._check_rows()
        self._drop_empty_rows()

    def __len__(self) -> int:
        return len(self.trips)

    def __repr__(self) -> str:
        return f"<Demands: {len(self)} pairs, {self.trips.sum():g} trips>"

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, Demands) and self.ids == other.ids
        return same and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in COLUMNS)

    @property
    def origins(self) -> tuple[str, ...]:
        return tuple(self.ids[position] for position in np.unique(self.origin))

    @property
    def to_nearest(self) -> bool:
        """Whether any trips go to the nearest target."""
        return bool((self.destination == NEAREST).any())

    def columns(self) -> dict[str, list[Any]]:
        """As an instance file holds them."""
        names = np.array([*self.ids, None], object)
        ends = {"origin": names[self.origin].tolist(), "destination": names[self.destination].tolist()}
        return ends | {"trips": self.trips.tolist()}

    def digest(self) -> str:
        """What an export holds in place of the table."""
        numbers = (self.origin.astype("<i8"), self.destination.astype("<i8"), self.trips.astype("<f8"))
        return hashlib.sha256(b"".join([json.dumps(self.ids).encode(), *map(np.ndarray.tobytes, numbers)])).hexdigest()

    def _pair(self, row: int) -> str:
        end = "the nearest target" if self.destination[row] == NEAREST else repr(self.ids[self.destination[row]])
        return f"from {self.ids[self.origin[row]]!r} to {end}"

    def _check_rows(self) -> None:
        for row in np.flatnonzero(~((self.trips >= 0) & (self.trips <= checks.LARGEST)))[:1]:
            checks.amount(float(self.trips[row]), f"the number of trips {self._pair(row)}")
        for row in np.flatnonzero((np.diff(self.origin) == 0) & (np.diff(self.destination) == 0))[:1]:
            raise InputError(f"the demands give the trips {self._pair(row)} more than once: add them up in one row")
        if not self.trips.any():
            raise InputError("the demands hold no trips")

    def _drop_empty_rows(self) -> None:
        made = self.trips > 0
        start, end, self.trips = self.origin[made], self.destination[made], self.trips[made]
        used = np.union1d(start, end[end != NEAREST])
        self.ids = tuple(self.ids[position] for position in used)
        self.origin = np.searchsorted(used, start)
        self.destination = np.where(end == NEAREST, NEAREST, np.searchsorted(used, end))
        for name in COLUMNS:
            getattr(self, name).flags.writeable = False


def check_pairs(pairs: int) -> None:
    """A reader calls this as soon as it knows the size of a table."""
    if pairs > MOST_PAIRS:
        raise InputError(
            f"the demands have {pairs:,} pairs, and bdam takes at most {MOST_PAIRS:,}: "
            "merge zones, or leave out the pairs with the fewest trips"
        )


def checked_demands(value: Any, what: str) -> Demands | None:
    """From Demands, from the columns by name, or from rows of (origin, destination, trips)."""
    if value is None or isinstance(value, Demands):
        return value
    if isinstance(value, Mapping):
        checks.fields(value, what, ("origin", "trips"), ("destination",))
        return Demands(value["origin"], value.get("destination"), value["trips"])
    rows = checks.sequence(value, what)
    check_pairs(len(rows))
    for row in rows:
        if not isinstance(row, list | tuple) or len(row) != len(COLUMNS):
            raise InputError(f"each row of {what} must be (origin, destination, trips), not {row!r:.60}")
    return Demands(*([row[column] for row in rows] for column in range(len(COLUMNS))))


def _rows(column: Any, name: str) -> int:
    if isinstance(column, str | bytes | Mapping) or not hasattr(column, "__len__"):
        raise InputError(f"the demands' column {name!r} must be a list, not {column!r:.60}")
    return len(column)


def _distinct(column: Iterable[Any], what: str, *, blank: bool = False) -> set[str]:
    ids = (node for node in column if not (blank and node is None))
    return {node if type(node) is str else checks.text(node, f"the id of {what}") for node in ids}


def _amounts(trips: Any) -> NDArray[np.float64]:
    if isinstance(trips, np.ndarray) and trips.ndim == 1 and trips.dtype.kind in "fiu":
        return trips.astype(float)
    return np.array([each if type(each) is float else checks.number(each, "a number of trips") for each in trips])


class Origin(NamedTuple):
    """What a plan does to the trips from one node. `added` is its share of H, and the rest are numbers of trips.

    Trips are `given_up` where a route is left but is too long, and `cut_off` where the plan leaves none. Those with
    `no_route` had none before it, and those `within_zone` end where they start.
    """

    id: str
    trips: float
    added: float
    given_up: float
    cut_off: float
    no_route: float
    within_zone: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Impact:
    """What a plan does to the demands. `baseline` is the sum of trips times their untouched lengths.

    An edge's load is the trips on it, in both directions. Among tied routes, a pair's trips all take one.
    """

    baseline: float
    origins: tuple[Origin, ...]
    load_before: tuple[float, ...]
    load_after: tuple[float, ...]

    def __repr__(self) -> str:
        return f"<Impact on {self.total('trips'):g} trips from {len(self.origins)} origins>"

    def total(self, field: str) -> float:
        """The sum of one of `Origin`'s figures."""
        return math.fsum(getattr(origin, field) for origin in self.origins)

    @property
    def totals(self) -> dict[str, float]:
        """The numbers of trips over all origins."""
        return {field: self.total(field) for field in Origin._fields if field not in ("id", "added")}
