"""The search from the last place, which proves the reserves.

An open place's column holds minus the least label that the decided places ask of it. A state's *loss* is what it has
spent, in ticks, plus the least that each undecided place can add, less the sum of every place's least term.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bdam.compiled import kernel
from bdam.verification.claims import require
from bdam.verification.proofs.labels.layers import Layer, Outlook, States, Turn
from bdam.verification.proofs.labels.places import BUDGET, ROOM, WARDS, Places
from bdam.verification.proofs.labels.prices import Prices, PriceSet
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Whole

MOST_DEGREE = 10  # every set of a place's entering arcs is tried
Moves = Callable[[States], tuple[Whole, States, Whole]]


class Beyond(NamedTuple):
    """For a search that has its cap only down to `middle`: what the plan loses `before` each place, and later sets."""

    middle: int
    before: Whole
    later: list[PriceSet]


def reserves_after(
    places: Places, first: Prices, least: Whole, caps: Whole, means: Means, beyond: Beyond | None = None
) -> Whole:
    """For each place, how far the plan's terms from there on must lie above their `least`, in all.

    Invariant: a live state asks no more than the plan's labels and has as much left as the plan, or else the plan has
    lost `cap` from the place `seen` on. Where a state or its set looks `beyond` the middle, there is no cap. The state
    is then dropped only for breaking the budgets, which the plan does not.
    """
    require(max(map(len, places.entering)) <= MOST_DEGREE, "too many arcs enter a place for a search from the target")
    layer, reserve = Layer(places, means, np.int16), np.zeros(places.count + 1, np.int64)
    middle, before, later = beyond or Beyond(0, 0 * reserve, [])
    earliest = np.minimum.accumulate([min([p, *places.tail[places.entering[p]]]) for p in range(places.count)][::-1])[
        ::-1
    ]
    outlooks: dict[int, Outlook] = {}  # of the open places
    prices, leasts, starts, cap, seen = first, least, np.array([places.count]), int(caps[-1]), places.count
    slack = int(places.allowance(first.rate)[0] - least.sum())
    for place in reversed(range(places.count)):
        arcs, cap = places.entering[place], min(cap, int(caps[place]))
        tails = set(places.tail[arcs].tolist())
        outlooks.pop(place, None)
        if fresh := [each for each in later if each.stop == place + 1]:
            prices = Prices(places, first.need, first.first, fresh)
            starts = np.array([places.count, *(each.start for each in fresh)])
            leasts = np.array([prices.least(each) for each in range(place + 1)])
        for tail in tails | set(outlooks if fresh else ()):
            outlooks[tail] = _outlook(places, prices, leasts, tail, place)
        nearest = np.minimum(
            starts, place
        )  # before its tails, each set has the first one's terms, or else another rate
        capped = (nearest >= middle) & (prices.rate == first.rate[0])
        seen = int(earliest[nearest[capped]].min(initial=seen))
        spare = max(slack + 1 - cap, 0)  # a state that has less than this to spare has lost the cap
        kept = np.maximum(spare * capped, before[earliest[nearest]])
        turn = Turn(
            near=places.column[[*places.tail[arcs], place]],
            most=2 << len(arcs),
            moves=partial(_changes, moves_at(places, first.need, place)),
            changed=[outlooks[tail] for tail in tails],
            steady=[outlook for tail, outlook in outlooks.items() if tail not in tails],
            constant=leasts[:place].sum(axis=0) + kept,
            worth=places.worth(prices.rate),
        )
        excess = layer.advance(turn)
        if not len(layer.states):
            reserve[: seen + 1] = np.maximum(reserve[: seen + 1], slack + 1 - spare)
            break
        if not beyond:
            reserve[: seen + 1] = np.maximum(reserve[: seen + 1], excess + slack - spare)
    return reserve


def moves_at(places: Places, need: list[Whole], place: int) -> Moves:
    """For some states: whose move each is, in order, what it adds to the state, and its choice."""
    arcs = places.entering[place]
    needs = np.array([need[arc] for arc in arcs], np.int64).reshape(-1, 2, 2, places.size[place])
    entering = places.column[places.tail[arcs]], needs, places.size[places.tail[arcs]], places.cost[arcs]
    return partial(_moves, places.column[place], *entering, places.budget, places.debit[place])


def _changes(moves: Moves, states: States) -> tuple[Whole, States]:
    return moves(states)[:2]


def _outlook(places: Places, prices: Prices, least: Whole, tail: int, decided: int) -> Outlook:
    """The tail's least term from the label that is asked of it upwards, without its arcs to decided places."""
    table = np.minimum.accumulate(prices.terms(tail, until=decided).min(axis=0)[::-1])[::-1] - least[tail]
    return Outlook(places.column[[tail]], lambda states: table[-states[:, places.column[tail]]], table.nbytes)


@kernel
def _moves(
    own: int, columns: Whole, need: Whole, size: Whole, cost: Whole, budget: int, debit: int, states: States
) -> tuple[Whole, States, Whole]:
    """The place takes the label that is asked of it. Bit 0 of a `choice` makes it a ward, and the others destroy arcs.

    A choice is left out if some tail has no label high enough, or if a ward or destruction lowers nothing that it asks.
    """
    owner, count = np.empty(len(states) << (len(columns) + 1), np.int64), 0
    change, chosen = np.empty((len(owner), states.shape[1]), states.dtype), np.empty(len(owner), np.int64)
    for row in range(len(states)):
        label = -states[row, own]
        for choice in range(2 << len(columns)):
            ward, spent, useful = choice & 1, 0, True
            change[count], ward_helps = 0, False
            for arc in range(len(columns)):
                cut, column = choice >> (arc + 1) & 1, columns[arc]
                before = -states[row, column]
                asked = max(before, need[arc, ward, cut, label])
                useful &= asked < size[arc] and (not cut or asked < need[arc, ward, 0, label])
                ward_helps |= asked < need[arc, 0, cut, label]
                change[count, column], spent = min(change[count, column], before - asked), spent + cut * cost[arc]
            if useful and spent <= budget and (ward_helps or not ward):
                change[count, WARDS], change[count, BUDGET], change[count, own] = -ward, -spent, label
                change[count, ROOM] = -ward * debit
                owner[count], chosen[count], count = row, choice, count + 1
    return owner[:count], change[:count], chosen[:count]
