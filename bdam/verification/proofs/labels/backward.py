"""The search from the last place, which proves the reserves.

An open place's column holds minus the least label that the decided places ask of it. A state's *loss* is what it has
spent, in ticks, plus the least that each undecided place can add, less the sum of every place's least term.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from bdam.compiled import kernel
from bdam.verification.claims import require
from bdam.verification.proofs.labels.layers import Layer, Outlook, States, Turn
from bdam.verification.proofs.labels.places import BUDGET, ROOM, WARDS, Places
from bdam.verification.proofs.labels.prices import Prices
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Whole

MOST_DEGREE = 10  # every set of a place's entering arcs is tried
Moves = Callable[[States], tuple[Whole, States, Whole]]


def reserves(places: Places, prices: Prices, least: Whole, caps: Whole, means: Means) -> Whole:
    """For each place, how far the plan's terms from there on must lie above their `least`, in all.

    Invariant: a live state asks no more than the plan's labels and has as much left as the plan, or else the plan has
    lost `cap`. A loss counts only the decided places and their tails, so it is a reserve from the first of those on.
    """
    require(max(map(len, places.entering)) <= MOST_DEGREE, "too many arcs enter a place for a search from the target")
    layer, reserve = Layer(places, means, np.int16), np.zeros(places.count + 1, np.int64)
    outlooks: dict[int, Outlook] = {}  # of the open places
    whole, cap = places.allowance(prices.rate), int(caps[-1])
    for place in reversed(range(places.count)):
        arcs, cap = places.entering[place], min(cap, int(caps[place]))
        tails = set(places.tail[arcs].tolist())
        outlooks.pop(place, None)
        outlooks |= {tail: _outlook(places, prices, least, tail, place) for tail in tails}
        turn = Turn(
            near=places.column[[*places.tail[arcs], place]],
            most=2 << len(arcs),
            moves=partial(_changes, moves_at(places, prices.need, place)),
            changed=[outlooks[tail] for tail in tails],
            steady=[outlook for tail, outlook in outlooks.items() if tail not in tails],
            constant=whole - least[place:].sum() - (cap - 1),  # so the excess is the loss, less cap − 1
            worth=places.worth(prices.rate),
        )
        lost = layer.advance(turn) + cap - 1
        earliest = min([place, *outlooks])
        reserve[: earliest + 1] = np.maximum(reserve[: earliest + 1], lost)
        if not len(layer.states):
            break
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
