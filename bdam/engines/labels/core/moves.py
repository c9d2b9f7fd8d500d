"""What deciding one node can do to a state, searching from the source or from the target.

A state is a row of whole numbers in which more is always better. From the source, an open node's column holds its
label. From the target, it holds how far below its highest label the node may stay. A state's *loss* is how far its
decisions have raised the bound of a set of prices. No move lowers it. An undecided node's *outlook* is its least term
once the labels of its decided tails are put in place of their prices.
"""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Ints, inner_kernel
from bdam.engines.labels.core.frontier import BUDGET, WARDS, WEIGHT
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.prices import NEVER
from bdam.engines.labels.core.vectors import filled, load, smaller, store

MOST_SETS = 8  # of prices: one vector of losses


class Rules(NamedTuple):
    """`column` is each node's place in a state, and a ward there takes `debit` from the weight column.

    The last axis of the others runs over the sets of prices. `rate` is the charge for one unit of cost.
    """

    column: Ints
    debit: Ints
    rate: Ints
    weight: Ints
    least: Ints
    table: Ints


class Moves(NamedTuple):
    """Group g owns the moves `first[g]:first[g + 1]`. Bit 0 of a `code` makes a ward, and bit d + 1 destroys arc d."""

    first: Ints
    change: Ints
    loss: Ints
    code: Ints
    wide_loss: Ints


@inner_kernel
def forward_moves(
    deciding: Model, model: Model, rules: Rules, node: int, states: Ints, limit: Ints, moves: Moves
) -> None:
    """A ward or none, with each label that destroying the tightest entering arcs can give the node.

    The labels are those of `deciding`, and the losses those of `model`. The two differ only under `ExactLabels`.
    """
    first, last, count = model.first[node], model.first[node + 1], 0
    for group in range(len(states)):
        state, own = states[group], rules.column[node]
        before = _outlook(model, rules, state, node, last) + _heads_outlook(model, rules, state, node, 0)
        for ward in range(2):
            highest = _highest_label(deciding, rules, state, node, last, ward)
            for option in range(first, last + 1):
                label = highest if option == last else min(highest, _reach(deciding, rules, state, option, ward, 0))
                code = ward
                for arc in range(first, last):
                    code |= (_reach(deciding, rules, state, arc, ward, 0) < label) << (arc - first + 1)
                cost = _begin_move(model, rules, node, code, moves, count)
                _shift_columns(model, rules, node, state, label, moves, count)
                if label >= 0 and not _outdone(moves, moves.first[group], count):
                    state[own] += moves.change[count, own]
                    after = _heads_outlook(model, rules, state, node, 1) + cost * load(rules.rate, 0)
                    state[own] -= moves.change[count, own]
                    store(moves.wide_loss, 0, after + ward * load(rules.weight, node * len(limit)) - before)
                    count += _within(moves, count, limit)
        moves.first[group + 1] = count


@inner_kernel
def add_outlooks(model: Model, rules: Rules, node: int, end: int, states: Ints, outlooks: Ints) -> None:
    """Write each state's outlook at the node, above the node's least term."""
    least = load(rules.least, node * rules.least.shape[1])
    for state in range(len(states)):
        store(outlooks, state * MOST_SETS, _outlook(model, rules, states[state], node, end) - least)


@inner_kernel
def _shift_columns(model: Model, rules: Rules, node: int, state: Ints, label: int, moves: Moves, move: int) -> None:
    """Clear the columns of the tails that close, and give the node its label if it opens."""
    for arc in range(model.first[node], model.first[node + 1]):
        tail = model.tail[arc]
        if model.head[model.out[model.first_out[tail + 1] - 1]] == node:
            moves.change[move, rules.column[tail]] = -state[rules.column[tail]]
    if model.first_out[node] < model.first_out[node + 1]:
        moves.change[move, rules.column[node]] += label


@inner_kernel
def _heads_outlook(model: Model, rules: Rules, state: Ints, node: int, decided: int) -> Any:
    """The summed outlooks of the node's heads, before or after it is decided. Parallel arcs count their head once."""
    summed = filled(0)
    for place in range(model.first_out[node], model.first_out[node + 1]):
        arc = model.out[place]
        head, beside = model.head[arc], arc + 2 * decided - 1
        if beside < model.first[head] or beside >= model.first[head + 1] or model.tail[beside] != node:
            summed = summed + _outlook(model, rules, state, head, arc + decided)
    return summed


@inner_kernel
def _outlook(model: Model, rules: Rules, state: Ints, node: int, end: int) -> Any:
    """The node's least term, where the arcs before `end` have their tails' labels from the state and no price."""
    first, stretch, sets = model.first[node], model.start[node + 1] - model.start[node], rules.least.shape[1]
    if end == first:
        return load(rules.least, node * sets)
    least = filled(NEVER)
    for ward in range(2):
        highest = _highest_label(model, rules, state, node, end, ward)
        for option in range(first, end + 1):
            label, cost = highest if option == end else min(highest, _reach(model, rules, state, option, ward, 0)), 0
            for arc in range(first, end):
                cost += model.cost[np.uint64(arc)] * (_reach(model, rules, state, arc, ward, 0) < label)
            if label >= 0:
                term = load(rules.table, (model.cell_slot[end - 1] + ward * stretch + label) * sets)
                least = smaller(least, term + cost * load(rules.rate, 0))
    return least


@inner_kernel
def _highest_label(model: Model, rules: Rules, state: Ints, node: int, end: int, ward: int) -> int:
    """The highest label that the arcs before `end` allow when all are destroyed."""
    highest = model.size[node] - 1
    for arc in range(model.first[node], end):
        highest = min(highest, _reach(model, rules, state, arc, ward, 1))
    return highest


@inner_kernel
def _reach(model: Model, rules: Rules, state: Ints, arc: int, ward: int, destroyed: int) -> int:
    label = state[np.uint64(rules.column[np.uint64(model.tail[np.uint64(arc)])])]
    return model.reach[np.uint64(model.tail_slot[np.uint64(arc)] + label), ward, destroyed]


@inner_kernel
def backward_moves(model: Model, rules: Rules, node: int, states: Ints, limit: Ints, moves: Moves) -> None:
    """The node takes the least label that its heads ask for. Each choice of ward and arcs asks its tails for theirs.

    There is one set of prices.
    """
    stretch, count, own = model.start[node + 1] - model.start[node], 0, rules.column[node]
    for group in range(len(states)):
        state, label, before = states[group], 0, rules.least[node, 0]
        if own:
            label = model.size[node] - 1 - state[own]
            before = rules.table[model.tail_slot[model.out[model.first_out[node]]] + label, 0]
        for code in range(2 << (model.first[node + 1] - model.first[node])):
            cost = _begin_move(model, rules, node, code, moves, count)
            if own:
                moves.change[count, own] = -state[own]
            asked = _ask_tails(model, rules, node, state, label + (code & 1) * stretch, moves, count)
            moves.wide_loss[0] = asked + (code & 1) * rules.weight[node, 0] + cost * rules.rate[0, 0] - before
            count += _within(moves, count, limit) and not _outdone(moves, moves.first[group], count)
        moves.first[group + 1] = count


@inner_kernel
def _ask_tails(model: Model, rules: Rules, node: int, state: Ints, cell: int, moves: Moves, move: int) -> int:
    """Raise what is asked of each tail, from the last arc to the first. Returns what that adds to their least terms."""
    added = 0
    for arc in range(model.first[node + 1] - 1, model.first[node] - 1, -1):
        tail, destroyed = model.tail[arc], moves.code[move] >> (arc - model.first[node] + 1) & 1
        need, column, top = model.need[destroyed, model.cell_slot[arc] + cell], rules.column[tail], model.size[tail] - 1
        if need < 0:
            return NEVER
        place, held = model.first_out[tail], state[column] + moves.change[move, column]
        while model.out[place] != arc:
            place += 1
        if place + 1 == model.first_out[tail + 1]:
            added -= rules.least[tail, 0]
        else:
            added -= rules.table[model.tail_slot[model.out[place + 1]] + top - held, 0]
            need = max(need, top - held)
        moves.change[move, column] += top - need - held
        added += rules.table[model.tail_slot[arc] + need, 0]
    return added


@inner_kernel
def _begin_move(model: Model, rules: Rules, node: int, code: int, moves: Moves, move: int) -> int:
    """Write the move's code and what it spends, and return its cost."""
    cost = 0
    for arc in range(model.first[node], model.first[node + 1]):
        cost += model.cost[arc] * (code >> (arc - model.first[node] + 1) & 1)
    for column in range(moves.change.shape[1]):
        moves.change[move, column] = 0
    moves.code[move], moves.change[move, BUDGET] = code, -min(cost, model.budget + 1)
    moves.change[move, WARDS], moves.change[move, WEIGHT] = -(code & 1), -(code & 1) * rules.debit[node]
    return cost


@inner_kernel
def _outdone(moves: Moves, low: int, move: int) -> bool:
    """Whether an earlier move of this group leaves at least as much in every column."""
    for earlier in range(low, move):
        short = False
        for column in range(moves.change.shape[1]):
            short |= moves.change[earlier, column] < moves.change[move, column]
        if not short:
            return True
    return False


@inner_kernel
def _within(moves: Moves, move: int, limit: Ints) -> bool:
    """Give the move its `wide_loss`, and say if that is within each limit. No state's own loss is below 0."""
    fits = True
    for prices in range(len(limit)):
        moves.loss[move, prices] = moves.wide_loss[prices]
        fits &= moves.wide_loss[prices] <= limit[prices]
    return fits
