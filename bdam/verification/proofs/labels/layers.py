"""Carrying a layer of states through one place's turn, in pieces side by side, whichever way the search runs.

A state is a row of whole numbers in which more is always better: the wards, budget and room that are left, and a
column for each open place. A column that is not in use holds 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bdam.compiled import kernel
from bdam.verification.proofs.labels.dominance import States, sifted
from bdam.verification.proofs.labels.places import BUDGET, ROOM, WARDS, Places
from bdam.verification.proofs.means import Means
from bdam.verification.proofs.problem import Whole

MOVES_A_PIECE = 2**19  # at most
SIFT_ALWAYS, SIFT_EVERY = 20_000, 2  # a layer of more states is sifted only once in so many turns


class Outlook(NamedTuple):
    """What one undecided place must add, for each state and set of prices. `of` reads only these `columns`."""

    columns: Whole
    of: Callable[[States], Whole]
    size: int  # in bytes


class Turn(NamedTuple):
    """`moves` lists what the place's turn can add to each of some states: whose move each is, in order, and the row.

    A child's *excess* is `constant` plus its outlooks, less the `worth` of what it has left of the budgets. It is
    dropped if that is above 0 under any set. The moves and the `changed` outlooks read only the `near` columns and what
    the move writes. No move writes a column of the `steady` outlooks. A state has `most` moves at most.
    """

    near: Whole
    most: int
    moves: Callable[[States], tuple[Whole, States]]
    changed: list[Outlook]
    steady: list[Outlook]
    constant: Whole
    worth: Whole


class Layer:
    """Invariant: if a state is dropped for another, that one is at least as good in every column, and stays."""

    def __init__(self, places: Places, means: Means, dtype: type) -> None:
        self.states: States = np.zeros((1, places.width), dtype)
        self.states[0, [WARDS, BUDGET, ROOM]] = places.wards, places.budget, places.room
        self.means, self._unsifted, self._pooled = means, 0, places.pooled
        self.states = _pool(self.states) if self._pooled else self.states
        self.scale = np.ones(places.width)  # of a column's spread, when similar states are put together
        self.scale[[WARDS, BUDGET, ROOM]] = 8, 8 * np.count_nonzero(places.cost) / max(1, places.cost.sum()), 1e-4

    def advance(self, turn: Turn) -> int:
        """Replace the states by their children. Returns the least excess under the first set, or 1 if none is left."""
        states, size = self.states, max(1, MOVES_A_PIECE // turn.most)
        size = min(size, max(1024, -(-len(states) // self.means.threads)))
        scratch = (
            min(len(states), size * self.means.threads) * turn.most * (4 * states[0].nbytes + 24 * len(turn.constant))
        )
        scratch += sum(outlook.size for outlook in turn.changed + turn.steady)
        made: list[int] = []

        def work(piece: States) -> tuple[States, int]:
            self.means.claim(scratch + max(states.nbytes, sum(made)) + sum(made))
            children, lowest = _extended(piece, turn, pooled=self._pooled)
            made.append(children.nbytes)
            return children, lowest

        pieces, lowest = zip(*self.means.map(work, np.split(states, range(size, len(states), size))), strict=True)
        self.states = states = states[:0].copy()  # so that no three layers are held at once
        self.states, self._unsifted = np.concatenate(pieces), self._unsifted + 1
        del pieces
        if len(self.states) <= SIFT_ALWAYS or self._unsifted >= SIFT_EVERY:
            self.states, self._unsifted = sifted(self.states, self.scale, self.means), 0
        return int(min(lowest))


def _pool(rows: States) -> States:
    """Both budgets go into the wards' column. They are worth the same, so no excess changes."""
    rows[:, WARDS] += rows[:, BUDGET]
    rows[:, BUDGET] = 0
    return rows


def _extended(states: States, turn: Turn, *, pooled: bool) -> tuple[States, int]:
    """States that agree in the near columns share their moves, and what those add to the excess."""
    group, examples = _groups(states, turn.near)
    owner, change = turn.moves(examples)
    change = _pool(change) if pooled else change
    added = _excess(examples[owner] + change, change, turn.changed, 0 * turn.constant, turn.worth)
    excess = _excess(states, states, turn.steady, turn.constant, turn.worth)
    first = np.searchsorted(owner, np.arange(len(examples) + 1))
    children = np.empty((len(states) * turn.most, states.shape[1]), states.dtype)
    count, lowest = _children(states, excess, group, first, change, added, children)
    return children[:count].copy(), lowest


def _excess(states: States, left: States, outlooks: list[Outlook], constant: Whole, worth: Whole) -> Whole:
    excess = _unspent(left, constant, worth)
    for outlook in outlooks:
        group, examples = _groups(states, outlook.columns)
        _add(excess, outlook.of(examples), group)
    return excess


@kernel
def _unspent(left: States, constant: Whole, worth: Whole) -> Whole:
    excess = np.empty((len(left), len(constant)), np.int64)
    for row in range(len(left)):
        for each in range(len(constant)):
            excess[row, each] = constant[each]
            for column in (WARDS, BUDGET, ROOM):
                excess[row, each] -= worth[column, each] * left[row, column]
    return excess


@kernel
def _add(total: Whole, values: Whole, group: Whole) -> None:
    for row in range(len(total)):
        for each in range(total.shape[1]):
            total[row, each] += values[np.uint64(group[row]), each]


@kernel
def _groups(states: States, columns: Whole) -> tuple[Whole, States]:
    """For each state, the number of an example that equals it in these columns. A clash of hashes only adds one."""
    group, examples, count = np.empty(len(states), np.int64), np.empty_like(states), 0
    recent = np.full(2**15, -1, np.int32)
    for row in range(len(states)):
        key = np.uint64(0)
        for column in columns:
            key = (key + np.uint64(states[row, np.uint64(column)])) * np.uint64(0x9E3779B97F4A7C15)
        known = recent[key >> np.uint64(49)]
        same = known >= 0
        for column in columns:
            same = same and examples[np.uint64(known), np.uint64(column)] == states[row, np.uint64(column)]
        if not same:
            for column in range(states.shape[1]):
                examples[count, column] = states[row, column]
            recent[key >> np.uint64(49)], known, count = count, count, count + 1
        group[row] = known
    return group, examples[:count]


@kernel
def _children(
    states: States, excess: Whole, group: Whole, first: Whole, change: States, added: Whole, children: States
) -> tuple[int, int]:
    """Write those that keep to the budgets and have no excess. Returns their number, and the first set's least."""
    count, lowest = 0, 1
    for row in range(len(states)):
        for move in range(first[group[row]], first[group[row] + 1]):
            fits = states[row, WARDS] + change[move, WARDS] >= 0 and states[row, BUDGET] + change[move, BUDGET] >= 0
            fits &= states[row, ROOM] + change[move, ROOM] >= 0
            for each in range(excess.shape[1]):
                fits &= excess[row, each] + added[move, each] <= 0
            if fits:
                for column in range(states.shape[1]):
                    children[count, column] = states[row, column] + change[move, column]
                count, lowest = count + 1, min(lowest, excess[row, 0] + added[move, 0])
    return count, lowest
