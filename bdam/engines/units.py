"""What the lengths themselves say about H: it is a sum of lengths and delays, so it cannot take every value."""

import math
from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats
from bdam.scoring.network import Network

EVEN = 1e-13  # relative: how far a term may lie from a multiple of the unit
PADDING = 1e-9  # relative: covers that, and the rounding of a route's sum
MOST_DECIMALS = 7


class Steps(NamedTuple):
    """H is 0 or at least `least`. It is also a multiple of `unit`, unless that is 0."""

    least: float
    unit: float

    @classmethod
    def of(cls, network: Network) -> "Steps":
        by_ward = network.ward_delay[network.can_ward[network.head]]
        terms = np.concatenate([network.length, by_ward, network.edge_delay[network.can_destroy[network.edge]]])
        terms = np.unique(terms[(terms > 0) & (terms < np.inf)])
        if trips := network.trips:  # a trip grows by a whole number of units, or is given up
            unit = common_unit(terms) if len(terms) else 1.0
            return cls(float(trips.trips.min()) * min(unit, trips.give_up) / 2, 0.0)
        return cls(float(terms[0]), common_unit(terms)) if len(terms) else cls(1.0, 0.0)

    def rounded_down(self, bound: float) -> float:
        """A bound that leaves out only values that H cannot take."""
        if bound < self.least * (1 - PADDING):
            return min(bound, 0.0)
        if not bound * PADDING < self.unit:
            return bound
        return min(bound, math.floor(bound / self.unit * (1 + PADDING)) * self.unit * (1 + PADDING))

    def after(self, value: float) -> float:
        """Just under the next value that H can take, so that `rounded_down` brings it back to this one."""
        return max(self.least, value + self.unit) * (1 - 10 * PADDING)

    def up_to(self, threshold: float) -> float:
        """The highest threshold that asks the same of a plan as this one."""
        if not 0 < threshold * 1e-6 < self.unit:
            return threshold
        return math.ceil(threshold / self.unit * (1 - 2 * PADDING)) * self.unit * (1 - 10 * PADDING)


def common_unit(terms: Floats) -> float:
    """The greatest common divisor of terms that are decimals, or decimal multiples of the least. Otherwise 0."""
    for base in (1.0, float(terms[0])):
        for fine in (base / 10**decimals for decimals in range(MOST_DECIMALS + 1)):
            if terms[-1] < fine * 2**40 and np.allclose(whole := np.rint(terms / fine), terms / fine, EVEN, atol=0):
                return int(np.gcd.reduce(whole.astype(np.int64))) * fine
    return 0.0
