"""Several sets of prices side by side, and the room that a state has under each."""

import numpy as np

from bdam.compiled import Ints, kernel
from bdam.engines.labels.core.frontier import BUDGET, Frontier
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.moves import MOST_SETS, Rules, outlook
from bdam.engines.labels.core.prices import Prices, ahead_table, behind_table
from bdam.engines.labels.core.rows import ROOMS, groups
from bdam.engines.labels.core.vectors import load, store
from bdam.engines.team import Team

BAND = 2**13  # rows of a table that one task fills


def rules_of(frontier: Frontier, purse: int, debit: Ints, sets: list[Prices], team: Team, *, forward: bool) -> Rules:
    team.check(16 * len(sets) * frontier.model.cell_slot[-1])
    tables = team.map(lambda prices: (ahead_table if forward else behind_table)(frontier.model, prices), sets)
    fields = [np.array([each.rate]) for each in sets], [each.least for each in sets], tables
    return Rules(frontier.column, purse, debit, sets[0].weight, *(_side_by_side(each, team) for each in fields))


def _side_by_side(columns: list[Ints], team: Team) -> Ints:
    """A matrix of these columns, and rows of 0 after them for a vector that starts in their last."""
    count, band = len(columns[0]), BAND * (MOST_SETS // len(columns)) ** 2
    matrix = np.zeros((count + MOST_SETS, len(columns)), np.int64)

    def fill(low: int) -> None:
        np.stack([column[low : low + band] for column in columns], axis=1, out=matrix[low : min(low + band, count)])

    team.map(fill, range(0, count, band))
    return matrix


def repriced(
    frontier: Frontier, model: Model, rules: Rules, border: int, reserves: Ints, rows: Ints, *, forward: bool
) -> Ints:
    """The rows with their rooms under these sets, but for those short of their `reserves`. The first set is as it was.

    The decided nodes are those before the `border`, or from the target those from there on. Sets differ only in what
    they say the others will add.
    """
    undecided = rules.least[border:] if forward else rules.least[:border]
    ahead = np.zeros((len(rows), MOST_SETS), np.int64)
    crossing = np.flatnonzero((model.tail < border) & (model.head >= border))
    if forward:
        for head in np.unique(model.head[crossing]).tolist():
            arcs = crossing[model.head[crossing] == head]
            _add_head(model, rules, head, arcs[-1] + 1, frontier.column[model.tail[arcs]], rows.view(np.int16), ahead)
    else:
        _add_tails(model, rules, crossing[np.unique(model.tail[crossing], return_index=True)[1]], rows, ahead)
    return _with_rooms(rules, undecided.sum(axis=0), ahead, reserves, (frontier.width + 1) // 2 + ROOMS, rows)


@kernel
def _add_head(model: Model, rules: Rules, head: int, end: int, columns: Ints, states: Ints, ahead: Ints) -> None:
    """Add each state's outlook at an undecided head, above the head's least term."""
    (group, examples), least = groups(states, columns), load(rules.least, head * rules.least.shape[1])
    outlooks, reach = np.empty((len(examples), MOST_SETS), np.int64), np.empty((2, 32), np.int64)
    for own in range(len(examples)):
        store(outlooks, own * MOST_SETS, outlook(model, rules, states[examples[own]], head, end, reach) - least)
    for state in range(len(states)):
        store(ahead, state * MOST_SETS, load(ahead, state * MOST_SETS) + load(outlooks, group[state] * MOST_SETS))


@kernel
def _add_tails(model: Model, rules: Rules, arcs: Ints, rows: Ints, ahead: Ints) -> None:
    """The same at the undecided tails of these arcs, which are the first of each that enter a decided node."""
    states, sets = rows.view(np.int16), rules.least.shape[1]
    for state in range(len(states)):
        summed = load(ahead, state * MOST_SETS)
        for arc in arcs:
            tail = np.uint64(model.tail[np.uint64(arc)])
            entry = (
                model.tail_slot[np.uint64(arc)] + model.size[tail] - 1 - states[state, np.uint64(rules.column[tail])]
            )
            summed = summed + load(rules.table, entry * sets) - load(rules.least, np.int64(tail) * sets)
        store(ahead, state * MOST_SETS, summed)


@kernel
def _with_rooms(rules: Rules, least: Ints, ahead: Ints, reserves: Ints, first_room: int, rows: Ints) -> Ints:
    """No state has more room than its set leaves before any turn, so each that is kept fits in a word."""
    states, new, count = rows.view(np.int16), np.empty((len(rows), first_room + len(least)), np.int32), 0
    for row in range(len(rows)):
        fits, budget = True, states[row, BUDGET]
        spare = rows[row, first_room] + least[0] + ahead[row, 0] - budget * rules.rate[0, 0]
        for each in range(len(least)):
            room = spare - least[each] - ahead[row, each] + budget * rules.rate[0, each]
            new[count, first_room + each], fits = room, fits & (room >= reserves[each])
        for word in range(first_room):
            new[count, word] = rows[row, word]
        count += fits
    return new[:count]
