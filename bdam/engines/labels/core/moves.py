"""What deciding one node can do to a state, searching from the source or from the target.

A state is a row of whole numbers in which more is always better. From the source, an open node's column holds its
label. From the target, it holds how far below its highest label the node may stay. A state's *loss* is how far its
decisions have raised the bound of a set of prices. No move lowers it. An undecided node's *outlook* is its least term
once what the state knows of its arcs is put in place of their prices.
"""

from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Ints, inner_kernel
from bdam.engines.labels.core.frontier import WARDS, WEIGHT
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.prices import NEVER
from bdam.engines.labels.core.rows import HISTORY, ROOMS, add_to_column
from bdam.engines.labels.core.vectors import LANES, filled, load, smaller, store

MOST_SETS = 8  # of prices: one vector of losses


class Rules(NamedTuple):
    """`column` is each node's place in a state. A ward there takes `debit` from the weight column, and costs `weight`.

    What a move spends of the edge budget comes from the column `purse`. The last axis of the others runs over the sets
    of prices. `rate` is the charge for one unit of cost.
    """

    column: Ints
    purse: int
    debit: Ints
    weight: Ints
    rate: Ints
    least: Ints
    table: Ints


class Moves(NamedTuple):
    """Each of the `rows` is added to a state's, and no move may lose more than `most` under its set.

    Bit 0 of a move's *code* makes a ward, and bit d + 1 destroys arc d. It stands `shift` bits up in the history, or
    nowhere if that is negative. The other arrays are scratch.
    """

    rows: Ints
    shift: int
    most: Ints
    loss: Ints
    state: Ints
    reach: Ints
    options: Ints


@inner_kernel
def forward_moves(deciding: Model, model: Model, rules: Rules, node: int, state: Ints, moves: Moves, count: int) -> int:
    """A ward or none, with each label that destroying the tightest entering arcs can give the node.

    They are written from row `count`, and the next is returned. The labels are those of `deciding`, and the losses
    those of `model`. The two differ only under `ExactLabels`.
    """
    first, last, own, sets = model.first[node], model.first[node + 1], rules.column[node], len(moves.most)
    rate, options = load(rules.rate, 0), _list_options(deciding, rules, state, node, last, moves)
    least = outlook(model, rules, state, node, last, moves.reach)
    before, stretch, child = least, model.start[node + 1] - model.start[node], moves.state
    for column in range(len(child)):
        child[column] = state[column]
    looked = False
    for option in range(options):
        code, label, cost = moves.options[option, 0], moves.options[option, 1], moves.options[option, 2]
        if first < last:  # no move loses less than it does at the node itself
            cell = (code & 1) * stretch + _label_under(model, rules, state, node, code)
            term = load(rules.table, (model.cell_slot[last - 1] + cell) * sets)
            if not _within(moves, term + cost * rate - least):
                continue
        if not looked:
            before, looked = least + _heads_outlook(model, rules, state, node, 0, moves.reach), True
        child[own] = label
        after = _heads_outlook(model, rules, child, node, 1, moves.reach) + cost * rate
        if _within(moves, after + (code & 1) * rules.weight[node] - before):
            _write_move(model, rules, node, code, cost, moves, count)
            for arc in range(first, last):
                tail = model.tail[arc]
                if arc == model.out[model.first_out[tail + 1] - 1]:
                    add_to_column(moves.rows, count, rules.column[tail], -state[rules.column[tail]])
            add_to_column(moves.rows, count, own, label if own else 0)
            count += 1
    return count


@inner_kernel
def _label_under(model: Model, rules: Rules, state: Ints, node: int, code: int) -> int:
    """The highest label that the node's arcs allow under this code, or else 0."""
    first, label = np.uint64(model.first[node]), model.size[node] - 1
    for arc in range(first, np.uint64(model.first[node + 1])):
        entry = np.uint64(model.tail_slot[arc] + state[np.uint64(rules.column[np.uint64(model.tail[arc])])])
        label = min(label, model.reach[entry, np.uint64(code & 1), np.uint64(code >> np.int64(arc - first) + 1 & 1)])
    return max(label, 0)


@inner_kernel
def _list_options(model: Model, rules: Rules, state: Ints, node: int, end: int, moves: Moves) -> int:
    """Write the code, label and cost of each choice that no earlier one matches or beats, and count them."""
    first, reach, options, count = model.first[node], moves.reach, moves.options, 0
    _look_up(model, rules, state, node, end, reach)
    for ward in range(2):
        for option in range(end - first + 1):
            label, code, cost = min(reach[ward, option], reach[ward, end - first]), ward, 0
            for arc in range(end - first):
                code |= (reach[ward, arc] < label) << arc + 1
                cost += model.cost[np.uint64(first + arc)] * (reach[ward, arc] < label)
            useful = label >= 0
            for earlier in range(count):
                useful &= (options[earlier, 1] < label) | (options[earlier, 2] > cost)
            options[np.uint64(count), 0], options[np.uint64(count), 1], options[np.uint64(count), 2] = code, label, cost
            count += useful
    return count


@inner_kernel
def _heads_outlook(model: Model, rules: Rules, state: Ints, node: int, decided: int, reach: Ints) -> Any:
    """The summed outlooks of the node's heads, before or after it is decided. Parallel arcs count their head once."""
    summed = filled(0)
    for place in range(model.first_out[node], model.first_out[node + 1]):
        arc = model.out[np.uint64(place)]
        head, beside = model.head[np.uint64(arc)], arc + 2 * decided - 1
        if beside < model.first[head] or beside >= model.first[head + 1] or model.tail[beside] != node:
            summed = summed + outlook(model, rules, state, head, arc + decided, reach)
    return summed


@inner_kernel
def outlook(model: Model, rules: Rules, state: Ints, node: int, end: int, reach: Ints) -> Any:
    """The node's least term, where the arcs before `end` have their tails' labels from the state and no price."""
    first, stretch, sets = model.first[node], model.start[node + 1] - model.start[node], rules.least.shape[1]
    if end == first:
        return load(rules.least, node * sets)
    _look_up(model, rules, state, node, end, reach)
    least, rate, degree, cells = filled(NEVER), load(rules.rate, 0), np.uint64(end - first), model.cell_slot[end - 1]
    for ward in range(2):
        for option in range(degree + np.uint64(1)):
            label, cost = min(reach[ward, option], reach[ward, degree]), 0
            for arc in range(degree):
                cost += model.cost[np.uint64(first) + arc] * (reach[ward, arc] < label)
            if label >= 0:
                least = smaller(least, load(rules.table, (cells + ward * stretch + label) * sets) + cost * rate)
    return least


@inner_kernel
def _look_up(model: Model, rules: Rules, state: Ints, node: int, end: int, reach: Ints) -> None:
    """By ward: the highest label that each arc before `end` allows, and then the highest if all are destroyed."""
    first = np.uint64(model.first[node])
    plain = warded = model.size[node] - 1
    for arc in range(first, np.uint64(end)):
        entry = np.uint64(model.tail_slot[arc] + state[np.uint64(rules.column[np.uint64(model.tail[arc])])])
        reach[0, arc - first], reach[1, arc - first] = model.reach[entry, 0, 0], model.reach[entry, 1, 0]
        plain, warded = min(plain, model.reach[entry, 0, 1]), min(warded, model.reach[entry, 1, 1])
    reach[0, np.uint64(end) - first], reach[1, np.uint64(end) - first] = plain, warded


@inner_kernel
def backward_moves(model: Model, rules: Rules, node: int, state: Ints, moves: Moves, count: int) -> int:
    """The node takes the least label that its heads ask for. Each choice of ward and arcs asks its tails for theirs.

    A choice is left out if one of its items lowers nothing that it asks.
    """
    first, last, own, sets = model.first[node], model.first[node + 1], rules.column[node], len(moves.most)
    stretch, label, before = model.start[node + 1] - model.start[node], 0, load(rules.least, node * sets)
    if own:
        label = model.size[node] - 1 - state[own]
        before = load(rules.table, (model.tail_slot[model.out[model.first_out[node]]] + label) * sets)
    asked = moves.reach[0]  # of each arc's tail, by its later heads
    for arc in range(first, last):
        tail = model.tail[arc]
        place = model.first_out[tail + 1] - 1
        while model.head[model.out[place]] > node:
            place -= 1
        opened = place + 1 < model.first_out[tail + 1]
        asked[arc - first] = model.size[tail] - 1 - state[rules.column[tail]] if opened else -1
        if arc == model.out[place] and opened:
            before = before + load(rules.table, (model.tail_slot[model.out[place + 1]] + asked[arc - first]) * sets)
        elif arc == model.out[place]:
            before = before + load(rules.least, tail * sets)
    for ward in range(2):
        cell, must, may = label + ward * stretch, 0, 0
        for arc in range(first, last):
            plain, destroyed = model.need[0, model.cell_slot[arc] + cell], model.need[1, model.cell_slot[arc] + cell]
            must |= (plain < 0) << arc - first
            may |= (plain > max(destroyed, asked[arc - first])) << arc - first
        chosen = 0
        while True:  # through the subsets of `may`
            count += _ask_tails(model, rules, node, state, cell, (chosen | must) << 1 | ward, before, moves, count)
            chosen = (chosen - may) & may
            if not chosen:
                break
    return count


@inner_kernel
def _ask_tails(
    model: Model, rules: Rules, node: int, state: Ints, cell: int, code: int, before: Any, moves: Moves, move: int
) -> bool:
    """Write the move of this code, if it is possible, of use and within the rooms. Parallel arcs ask together."""
    first, last, own, sets = model.first[node], model.first[node + 1], rules.column[node], len(moves.most)
    asked, needs, unwarded = moves.reach[0], moves.reach[1], cell % (model.start[node + 1] - model.start[node])
    after, cost, helps, most = filled(0), 0, not code & 1, 0
    for arc in range(last - 1, first - 1, -1):
        destroyed = code >> arc - first + 1 & 1
        need = model.need[destroyed, np.uint64(model.cell_slot[arc] + cell)]
        if need < 0:
            return False
        other = model.need[destroyed, np.uint64(model.cell_slot[arc] + unwarded)]
        helps |= (other < 0) | (other > max(need, asked[arc - first]))
        most, cost, needs[arc - first] = max(most, need, asked[arc - first]), cost + destroyed * model.cost[arc], -1
        if arc == first or model.tail[arc - 1] != model.tail[arc]:
            after, needs[arc - first], most = after + load(rules.table, (model.tail_slot[arc] + most) * sets), most, 0
    if not helps or not _within(moves, after + cost * load(rules.rate, 0) + (code & 1) * rules.weight[node] - before):
        return False
    _write_move(model, rules, node, code, cost, moves, move)
    add_to_column(moves.rows, move, own, -state[own] if own else 0)
    for arc in range(first, last):
        if needs[arc - first] >= 0:
            held = asked[arc - first] if asked[arc - first] >= 0 else model.size[model.tail[arc]] - 1
            add_to_column(moves.rows, move, rules.column[model.tail[arc]], held - needs[arc - first])
    return True


@inner_kernel
def _within(moves: Moves, loss: Any) -> bool:
    """Whether the loss is within `most` under each set. It stays in the scratch."""
    store(moves.loss, 0, loss)
    fits = True
    for each in range(len(moves.most)):
        fits &= moves.loss[each] <= moves.most[each]
    return fits


@inner_kernel
def _write_move(model: Model, rules: Rules, node: int, code: int, cost: int, moves: Moves, move: int) -> None:
    """What it spends, its code, and the loss that was last found within the rooms. Its labels are still to be added."""
    rows, sets = moves.rows, len(moves.most)
    for word in range(0, rows.shape[1], LANES):
        store(rows, move * rows.shape[1] + word, 0)
    add_to_column(rows, move, WARDS, -(code & 1))
    add_to_column(rows, move, rules.purse, -min(cost, model.budget + 1))
    add_to_column(rows, move, WEIGHT, -(code & 1) * rules.debit[node])
    words, history = rows.shape[1] - sets - ROOMS, code << moves.shift if moves.shift >= 0 else 0
    rows[move, words + HISTORY], rows[move, words + HISTORY + 1] = history, history >> 32
    for each in range(sets):
        rows[move, words + ROOMS + each] = -moves.loss[each]
