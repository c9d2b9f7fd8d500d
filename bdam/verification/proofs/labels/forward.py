"""The search from the first place, which ends with no state if a proof of H is right.

An open place's column holds the number of one of its `levels`. These are its labels' tops or, in an exact search, the
distances that the live states can give it. Invariant: some live state has levels at least as high as the plan's
distances, and as much left as the plan. The plan pays for the rest out of that, so this state has no excess.
"""

from collections import defaultdict

import numpy as np

from bdam.compiled import kernel
from bdam.verification.claims import require
from bdam.verification.proofs.file import ProofFile
from bdam.verification.proofs.labels.backward import Beyond, reserves_after
from bdam.verification.proofs.labels.layers import Layer, Outlook, States, Turn
from bdam.verification.proofs.labels.listing import Listed, walk_back
from bdam.verification.proofs.labels.places import BUDGET, MOST_ROOM, ROOM, TOLERANCE, WARDS, Places
from bdam.verification.proofs.labels.prices import NEVER, Prices, PriceSet, price_sets
from bdam.verification.proofs.means import Means, Unfinished
from bdam.verification.proofs.problem import Problem, WeightLimit, Whole

BYTES_A_LEVEL = 200


def check_labels(problem: Problem, proof: ProofFile, means: Means) -> float:
    refuted = _searched(Places(problem, proof, means, None), proof, means, keeps_layers=False) is None
    require(refuted, "the proof does not show its threshold: the search that it describes leaves plans unrefuted")
    return proof.threshold * (1 + 2 * TOLERANCE)


def list_labels(problem: Problem, proof: ProofFile, weights: WeightLimit, means: Means) -> Listed | None:
    """Each plan within the limit that passes the threshold by TOLERANCE holds a listed one. None lists none."""
    places = Places(problem, proof, means, weights)
    if (search := _searched(places, proof, means, keeps_layers=True)) is None:
        return None
    return walk_back(places, search.prices.need, search.layers, search.layer.scale, search.layer.means)


def _searched(places: Places, proof: ProofFile, means: Means, keeps_layers: bool) -> "_Search | None":
    """The search, if it has ended with states."""
    ends = proof.whole("ends", 0, NEVER, count=5).tolist() if "ends" in proof.arrays else [0] * 5
    survey_ahead, survey_behind, cap_behind, middle, sets_behind = ends
    (first, *later), behind = price_sets(places, proof, sets_behind)
    shifts = defaultdict(list)
    for each in later:
        shifts[each.start].append(each)
    sets = 1 + max([*map(len, shifts.values()), *np.bincount([each.stop for each in behind] or [0])])
    means = means.less(places.bytes + 8 * (1 + 2 * sets) * places.entries)  # the first prices, and two of the shifts
    prices = Prices(places, [places.need(arc) for arc in range(len(places.tail))], first)
    least = np.array([prices.least(place) for place in range(places.count)], np.int64).reshape(-1, 1)
    slack = int(places.allowance(prices.rate)[0] - least.sum())
    if (places.low > places.high).any() or slack < 0:
        return None
    if places.room > MOST_ROOM:
        raise Unfinished("a stair of the proof has too much room for a search, and its prices do not suffice")
    exact = bool(proof.whole("exact", 0, 1, count=1)[0]) and not keeps_layers
    before, after = np.zeros((2, places.count + 1), np.int64)
    caps = proof.whole("cap", 0, NEVER, count=places.count) if "cap" in proof.arrays else after[1:] + survey_behind
    if caps.any():
        after = reserves_after(places, prices, least, caps, means)
    if cap_behind and places.count:
        if survey_ahead:
            before = _Search(places, prices, least, 0 * after, means, exact).survey(min(survey_ahead, slack + 1), slack)
        caps, beyond = np.full(places.count, cap_behind), Beyond(middle, before, behind)
        after = np.maximum(after, reserves_after(places, prices, least, caps, means, beyond))
    search = _Search(places, prices, least, after, means, exact)
    return search if after[0] <= slack and search.run(shifts, keeps_layers) else None


class _Search:
    def __init__(self, places: Places, prices: Prices, least: Whole, reserve: Whole, means: Means, exact: bool) -> None:
        self.places, self.prices, self.least, self.reserve, self.exact = places, prices, least, reserve, exact
        self.layer = Layer(places, means, np.int32 if exact else np.int16)
        self.levels: dict[int, Whole] = {}  # of the open places
        self.outlooks: dict[int, Outlook] = {}  # of the undecided places that have a decided tail
        self.layers: list[States] = []  # the states before each place's turn, where they are kept

    def run(self, shifts: dict[int, list[PriceSet]], keeps_layers: bool) -> bool:
        """Whether a state is left at the end."""
        for place in range(self.places.count):
            if keeps_layers:
                self.layers.append(self.layer.states)
                self.layer.means = self.layer.means.less(self.layer.states.nbytes)
            self._decide(place, shifts.get(place, []))
            if not len(self.layer.states):
                return False
        return True

    def survey(self, cap: int, slack: int) -> Whole:
        """For each place, what the plan loses before it: as much as some live state, or else the cap."""
        lost, self.reserve = np.zeros_like(self.reserve), np.full_like(self.reserve, slack + 1 - cap)
        for place in range(self.places.count):
            excess = self._decide(place, [])
            lost[max([place, *self.outlooks]) + 1 :] = excess + cap - 1
            if not len(self.layer.states):
                break
        return lost

    def _decide(self, place: int, fresh: list[PriceSet]) -> int:
        """Returns the least excess under the first set, or 1 if no state is left."""
        places, self.levels[place] = self.places, self._levels(place)
        self.outlooks.pop(place, None)
        heads = set(places.head[places.leaving[place]].tolist())
        if fresh:
            self._reprice(place, Prices(places, self.prices.need, self.prices.first, fresh))
        for head in heads | set(self.outlooks if fresh else ()):
            self.outlooks[head] = self._outlook(head, place + 1)
            self.layer.means.claim(sum(outlook.size for outlook in self.outlooks.values()))
        excess = self.layer.advance(self._turn(place, heads))
        self.levels = {v: each for v, each in self.levels.items() if (places.head[places.leaving[v]] > place).any()}
        return excess

    def _levels(self, place: int) -> Whole:
        """They rise, and the last is the highest distance that the place can have."""
        places, found = self.places, [self.places.high[[place]]]
        if not self.exact:
            return places.tops[place]
        for arc in places.entering[place]:
            held = np.bincount(self.layer.states[:, places.column[places.tail[arc]]]).nonzero()
            found.append(places.arrivals(arc, self.levels[places.tail[arc]][held]).ravel())
        levels = np.unique(np.concatenate(found))
        self.layer.means.claim(
            self.layer.states.nbytes + BYTES_A_LEVEL * sum(map(len, [levels, *self.levels.values()]))
        )
        return levels[levels >= places.low[place]]

    def _reprice(self, place: int, prices: Prices) -> None:
        """From a set's `stop` on, each place has the terms that it has under the first set."""
        self.prices, self.least = prices, np.repeat(self.least[:, :1], len(prices.rate), axis=1)
        for later in range(place, prices.stop.max()):
            self.least[later] = prices.least(later)

    def _turn(self, place: int, heads: set[int]) -> Turn:
        """A reserve counts only from a place on that has no decided tail, and the first set's prices and rate."""
        places, arcs = self.places, self.places.entering[place]
        closing = [places.column[places.tail[arc]] for arc in arcs if arc == places.leaving[places.tail[arc]][-1]]
        entering, own = self._entering(arcs, self.levels[place]), places.column[place]

        def moves(states: States) -> tuple[Whole, States]:
            owner, ward, level, spent = _choices(*entering, states).T
            change = np.zeros((len(owner), places.width), states.dtype)
            change[:, WARDS], change[:, BUDGET] = -ward, -np.minimum(spent, places.budget + 1)
            change[:, ROOM] = -ward * places.debit[place]
            change[:, closing] = -states[:, closing][owner]
            change[:, own] = level if heads else 0
            return owner, change

        changed, unseen = [self.outlooks[head] for head in heads], max([place, *self.outlooks]) + 1
        return Turn(
            near=np.unique(np.concatenate([entering[0], *(outlook.columns for outlook in changed)])),
            most=2 * len(arcs) + 2,
            moves=moves,
            changed=changed,
            steady=[outlook for head, outlook in self.outlooks.items() if head not in heads],
            constant=self.least[place + 1 :].sum(axis=0) + self.reserve[np.maximum(unseen, self.prices.stop)],
            worth=places.worth(self.prices.rate),
        )

    def _outlook(self, head: int, undecided: int) -> Outlook:
        """The head's least term with no price on the arcs from decided places, whose levels are known instead."""
        places, rate = self.places, self.prices.rate
        entering = self._entering([a for a in places.entering[head] if places.tail[a] < undecided], places.tops[head])
        table = np.minimum.accumulate(self.prices.terms(head, since=undecided), axis=1)

        def of(states: States) -> Whole:
            return _cheapest(_choices(*entering, states), table, rate, len(states)) - self.least[head]

        return Outlook(entering[0], of, table.nbytes + entering[1].nbytes)

    def _entering(self, arcs: list[int], levels: Whole) -> tuple[Whole, States, Whole, int]:
        """What `_choices` needs to know of these arcs into a place with these levels."""
        places, tails = self.places, self.places.tail[arcs]
        reach = np.zeros((len(arcs), max((len(self.levels[tail]) for tail in tails), default=0), 2, 2), np.int32)
        for row, arc, tail in zip(reach, arcs, tails, strict=True):
            row[: len(self.levels[tail])] = places.reach(arc, self.levels[tail], levels)
        return places.column[tails], reach, places.cost[arcs], len(levels) - 1


@kernel
def _choices(columns: Whole, reach: States, cost: Whole, top: int, states: States) -> Whole:
    """Rows of a state's number, a ward or none, a level, and the cost of destroying the arcs that allow only less.

    Whichever arcs are destroyed, the level is that of the tightest one left standing, or else the highest of all. So
    some row has that level or more, for no more. A row gives way only to a better one of the same state and ward:
    a ward that gains nothing on these arcs may still be needed for the place's other ones.
    """
    degree, count = len(columns), 0
    found, allowed = np.empty((len(states) * 2 * (degree + 1), 4), np.int64), np.empty(degree + 1, np.int64)
    for row in range(len(states)):
        for ward in range(2):
            begin, allowed[degree] = count, top
            for arc in range(degree):
                allowed[arc] = reach[arc, states[row, columns[arc]], ward, 0]
                allowed[degree] = min(allowed[degree], reach[arc, states[row, columns[arc]], ward, 1])
            for option in range(degree + 1):
                level, spent = min(allowed[option], allowed[degree]), 0
                for arc in range(degree):
                    spent += cost[arc] * (allowed[arc] < level)
                useful = level >= 0
                for earlier in range(begin, count):
                    useful &= (found[earlier, 2] < level) | (found[earlier, 3] > spent)
                found[count, 0], found[count, 1], found[count, 2], found[count, 3] = row, ward, level, spent
                count += useful
    return found[:count]


@kernel
def _cheapest(choices: Whole, table: Whole, rate: Whole, count: int) -> Whole:
    """For each state and set, the least that any of its choices adds."""
    least = np.full((count, len(rate)), NEVER, np.int64)
    for choice in range(len(choices)):
        row, ward, label, spent = choices[choice, 0], choices[choice, 1], choices[choice, 2], choices[choice, 3]
        for each in range(len(rate)):
            least[row, each] = min(least[row, each], table[ward, label, each] + rate[each] * spent)
    return least
