"""Listing the plans of a search that has ended with states, by walking back through its layers.

An *ask* is a state of the search from the last place: the labels that the decided places need of the open ones, and
what they leave of each budget. Invariant: some live ask comes from choices that the plan holds, and needs no more than
the plan's labels. That turn's layer has a state as good as the plan's own, so an ask that no state meets can go.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdam.compiled import kernel, plain_kernel
from bdam.verification.proofs.labels.backward import MOST_DEGREE, moves_at
from bdam.verification.proofs.labels.dominance import States
from bdam.verification.proofs.labels.places import ROOM, Places
from bdam.verification.proofs.means import Means, Unfinished
from bdam.verification.proofs.problem import Real, Whole

MOST_PLANS = 2**40
FEW_PAIRS = 2**16  # of an ask and a state, which are compared without dividing the asks


class Listed(NamedTuple):
    """A plan is a way from ask 0 through one move for each place, from the last to the first.

    Ask a owns the moves from `first[a]` on. Each has a `choice`, and leads `to` an ask with so many `ways` on.
    `items[place, bit]` is the item that this bit of a choice takes, where the ward at node v is item E + v.
    """

    first: Whole
    choice: Whole
    to: Whole
    ways: Whole
    items: Whole

    @property
    def size(self) -> int:
        return int(self.ways[0])

    def plans(self, start: int, stop: int, items: int) -> NDArray[np.bool_]:
        """For each of these plans, which of so many items it holds."""
        return _plans(self, start, stop, items)


def walk_back(places: Places, need: list[Whole], layers: list[States], scale: Real, means: Means) -> Listed:
    """`layers` has the states before each place's turn. `scale` says which columns matter most."""
    if max(map(len, places.entering), default=0) > MOST_DEGREE:
        raise Unfinished("too many arcs enter a place of the proof to list its plans")
    asks = whole = layers[0] if layers else np.zeros((1, places.width), np.int16)
    items, turns = np.full((places.count, MOST_DEGREE + 1), -1), []
    for place in reversed(range(places.count)):
        arcs = places.entering[place]
        items[place, : 1 + len(arcs)] = places.ward_item[place], *places.arc_item[arcs]
        means.claim((2 << len(arcs)) * (4 * asks.nbytes + 32 * len(asks)))
        owner, change, choice = moves_at(places, need, place)(asks)
        onward = asks[owner] + change
        fits = np.flatnonzero((onward[:, : ROOM + 1] >= 0).all(axis=1))
        _, example, to = np.unique(
            onward[fits].view(f"V{whole.nbytes}").ravel(), return_index=True, return_inverse=True
        )
        onward = onward[fits[example]]
        met = _met(whole - onward, layers[place], scale)
        kept = fits[met[to]]
        turns.append((len(asks), owner[kept], choice[kept], (np.cumsum(met) - 1)[to[met[to]]]))
        asks, means = onward[met], means.less(64 * len(kept))
    return _joined(turns, len(asks), items)


def _joined(turns: list[tuple[int, Whole, Whole, Whole]], ends: int, items: Whole) -> Listed:
    """Each turn has its number of asks, and each move's ask, choice and next ask. Now all asks are counted as one."""
    ways: list[NDArray[Any]] = [np.ones(ends)]
    for asks, owner, _, to in reversed(turns):
        ways.append(np.bincount(owner, ways[-1][to], asks))
        if ways[-1].max(initial=0) > MOST_PLANS:
            raise Unfinished("a stair of the proof leaves too many plans to list")
    begin, none = np.cumsum([0, *(turn[0] for turn in turns)]), np.zeros(0, np.int64)
    owner = np.concatenate([none, *(begin[k] + turn[1] for k, turn in enumerate(turns))])
    choice = np.concatenate([none, *(turn[2] for turn in turns)])
    to = np.concatenate([none, *(begin[k + 1] + turn[3] for k, turn in enumerate(turns))])
    return Listed(
        np.searchsorted(owner, np.arange(begin[-1])), choice, to, np.concatenate(ways[::-1]).astype(np.int64), items
    )


def _met(needs: States, states: States, scale: Real) -> NDArray[np.bool_]:
    """Whether some state has as much as each row in every column. The rows differ, so some column divides them."""
    met, parts = np.zeros(len(needs), np.bool_), [(np.arange(len(needs)), states)]
    while parts and len(needs):
        rows, states = parts.pop()
        part = needs[rows]
        least = part.min(axis=0)
        states = _at_least(states, least)
        if len(rows) == 1 or len(rows) * len(states) <= FEW_PAIRS:
            met[rows] = _any_meets(part, states)
        else:
            values = part[:, np.argmax((part.max(axis=0) - least) * (scale + 1e-9))]
            parts += [(rows[half], states) for half in (values > values.mean(), values <= values.mean())]
    return met


@plain_kernel
def _meets(states: States, state: int, need: States) -> bool:
    margin = 0
    for column in range(len(need)):
        margin |= states[state, column] - need[column]
    return margin >= 0


@kernel
def _at_least(states: States, need: States) -> States:
    enough = np.empty(len(states), np.bool_)
    for state in range(len(states)):
        enough[state] = _meets(states, state, need)
    return states[enough]


@kernel
def _any_meets(needs: States, states: States) -> NDArray[np.bool_]:
    met = np.zeros(len(needs), np.bool_)
    for row in range(len(needs)):
        need, state = needs[row], 0
        while state < len(states) and not _meets(states, state, need):
            state += 1
        met[row] = state < len(states)
    return met


@kernel
def _plans(listed: Listed, start: int, stop: int, items: int) -> NDArray[np.bool_]:
    """An ask's ways are numbered move by move, so a plan's number says which move it takes."""
    holds = np.zeros((stop - start, items), np.bool_)
    for row in range(stop - start):
        ask, number = 0, start + row
        for place in range(len(listed.items) - 1, -1, -1):
            move = listed.first[ask]
            while number >= listed.ways[listed.to[move]]:
                number -= listed.ways[listed.to[move]]
                move += 1
            ask, choice, bit = listed.to[move], listed.choice[move], 0
            while choice >> bit:
                if choice >> bit & 1:
                    holds[row, listed.items[place, bit]] = True
                bit += 1
    return holds
