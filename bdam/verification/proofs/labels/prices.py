"""The proof's sets of prices, made valid, and the terms that they give each place. All count in whole ticks.

No price, and no charge for an arc or for the budget, is further from 0 than DEAREST. There are at most 2¹⁸ arcs and
2¹³ places, and each term is cut to NEVER. So no sum of terms leaves 62 bits. A lower term is always safe.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdam.verification.claims import require
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.labels.places import MOST_PLACES, TICKS, Places
from bdam.verification.proofs.problem import Whole

DEAREST, NEVER = 2**37, 2**48
MOST_SETS = 16  # in force at once


class PriceSet(NamedTuple):
    """Prices for the arcs into the places from `start` to `stop`. A price falls by each `drop`, `gap` entries on."""

    start: int
    stop: int
    rate: int
    gap: Whole
    drop: Whole


def price_sets(places: Places, proof: ProofFile, behind: int) -> tuple[list[PriceSet], list[PriceSet]]:
    """Those of the search from the first place, and the last few, which are for the search from `behind`.

    The very first is for every arc. A later one keeps its rate, unless it runs to the end of its search.
    """
    start = proof.whole("start", 0, places.count)
    require(0 < len(start) <= MOST_SETS * MOST_PLACES, "the proof has no set of prices, or too many")
    require(behind < len(start), "the proof has fewer sets of prices than it says")
    ahead = len(start) - behind
    stop, rate = proof.whole("stop", 0, places.count, count=len(start)), proof.whole("rate", 0, count=len(start))
    crowds = np.bincount(start[:ahead]).max(), np.bincount(stop[ahead:]).max(initial=0)
    require(max(crowds) < MOST_SETS, "too many sets of prices come into force at one place")
    require((start[0], stop[0]) == (0, places.count) and (start <= stop).all(), "a set of prices starts too late")
    short = np.append(stop[:ahead] < places.count, start[ahead:] > 0)
    rate = np.minimum(np.where(short, rate[0], rate), DEAREST // places.cost.max(initial=places.budget + 1))
    require(not places.pooled or (rate == TICKS).all(), "where budgets are pooled, a unit of cost is worth one ward")
    ends = np.cumsum(proof.whole("drops", 0, places.entries, count=len(start)))
    gap, drop = (
        np.split(proof.whole(name, 0, most, count=int(ends[-1])), ends[:-1])
        for name, most in (("gap", places.entries), ("drop", DEAREST))
    )
    sets = [PriceSet(*each) for each in zip(start.tolist(), stop.tolist(), rate.tolist(), gap, drop, strict=True)]
    return sets[:ahead], sets[ahead:]


class Prices:
    """Several sets side by side: the last axis of each array runs over them.

    An arc's price starts at 0 and only falls with its tail's label. A place's *term* is its fees if it is a ward, plus
    the price of each arc that leaves it, plus for each that enters: rate·cost if it is destroyed, less its price at
    the least label that will do. Under the plan's own labels, each arc's two prices add up to 0 at most.
    """

    def __init__(self, places: Places, need: list[Whole], first: PriceSet, later: Sequence[PriceSet] = ()) -> None:
        self.places, self.need, self.first, sets = places, need, first, [first, *later]
        self.rate, self.stop = np.array([each.rate for each in sets]), np.array([0, *(each.stop for each in later)])
        self._slot = np.append(0, np.cumsum(places.size[places.tail]))
        self._drops = np.zeros((places.entries, len(sets)), np.int64)
        for column, each in enumerate(sets):
            low, high = self._slot[np.searchsorted(places.head, [each.start, each.stop])]
            entry = low + np.cumsum(each.gap)
            require((entry < high).all(), "a set of prices runs past its last arc")
            self._drops[:, column] = self._drops[:, 0]
            self._drops[low:high, column] = 0
            self._drops[entry, column] = each.drop

    def terms(self, place: int, since: int = 0, until: int = MOST_PLACES) -> Whole:
        """By ward, label and set. The arcs from places before `since`, and to those from `until` on, are left out."""
        places = self.places
        term = np.zeros((2, places.size[place], len(self.rate)), np.int64)
        term[1] = places.fees[0] + places.fees[1] * places.debit[place]
        for arc in places.leaving[place]:
            if places.head[arc] < until:
                term += self._price(arc)
        for arc in places.entering[place]:
            if places.tail[arc] >= since:
                refund = np.vstack([-self._price(arc), np.full(len(self.rate), NEVER)]).take(self.need[arc], axis=0)
                term += np.minimum(refund[:, 0], refund[:, 1] + self.rate * places.cost[arc])
        return np.minimum(term, NEVER)

    def least(self, place: int) -> Whole:
        return self.terms(place).min(axis=(0, 1))

    def _price(self, arc: int) -> Whole:
        return -np.minimum(np.cumsum(self._drops[self._slot[arc] : self._slot[arc + 1]], axis=0), DEAREST)
