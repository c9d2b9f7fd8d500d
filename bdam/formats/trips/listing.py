"""What every layout of a trip table is brought to, and the totals that a file may state beside its trips."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bdam.errors import InputError

Floats = NDArray[np.float64]
TOTAL = re.compile(
    r"((grand|row|col|column)[ _]?)?(totals?|sums?)( \w+)?:?|all|Σ|∑|gesamt(ergebnis)?|summe|totaal|totale", re.I
)


@dataclass
class Listing:
    """A row for each pair, with its zones as the file spells them. With no destinations, trips go to a target.

    `place` says where a row stands in the file, and `columns` what was read for each role.
    """

    origins: Sequence[str]
    destinations: Sequence[str] | None
    trips: Floats
    place: Callable[[int], str]
    columns: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def check_total(stated: float, trips: Floats, what: str) -> list[str]:
    """A total that is off shows that trips are missing or misread. Returns a note where rounding can explain it."""
    found = math.fsum(trips)
    if math.isclose(stated, found, rel_tol=1e-7):
        return []
    words = f"{what} is {stated:.10g}, but its trips add up to {found:.10g}"
    if abs(stated - found) > min(math.sqrt(len(trips)), 0.02 * stated):
        raise InputError(f"{words}, so some are missing or the total is out of date: mend it, or delete the total")
    return [f"{words}, which is taken for rounding"]
