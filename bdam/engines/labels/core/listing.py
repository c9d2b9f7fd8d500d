"""Listing the plans of a whole search, which dominance has hidden.

The walk goes back from the target. An *ask* says what the nodes decided so far need of the earlier ones: a least label
in each open column, and so much left of each budget. At each turn, the search kept a state as good as that of any plan
that reaches the threshold. So an ask that no kept state meets belongs to no such plan, and every other ask does.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Flags, Ints, kernel
from bdam.engines.labels.core.frontier import BUDGET, LABELS, WARDS, WEIGHT, Frontier
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.rows import groups
from bdam.engines.protocol import TooMany
from bdam.engines.team import Team

BATCH = 2**12  # plans that are written out at a time
FEW = 2**11  # pairs of an ask and a state that are compared without splitting them further


class Diagram(NamedTuple):
    """Each way from ask 0 to an ask with no steps is a plan. Ask a owns the steps `first[a]:first[a + 1]`.

    A step decides a `node` of the model, by a `code` as in `Moves`, and leads `to` an ask with so many `ways` on.
    """

    first: Ints
    node: Ints
    code: Ints
    to: Ints
    ways: Ints


def diagram(frontier: Frontier, debit: Ints, layers: list[Ints], unused: int, most: float, team: Team) -> Diagram:
    """Holds each plan from which no item can be dropped, among those that leave `unused` of the load's room.

    `layers[v]` has the states that were live before the turn of node v. Raises TooMany past `most` plans.
    """
    model, columns, begin = frontier.model, np.arange(frontier.width), 0
    asks: Ints = np.where(columns == WEIGHT, unused, 0).astype(np.int16)[None]
    ways: Any = np.ones(1)  # from the target to each ask
    steps = []
    for node in reversed(range(len(model.node))):
        team.check(len(asks) * (2 * frontier.width + 16 << 1 + int(model.first[node + 1] - model.first[node])))
        owner, code, earlier = _steps(model, frontier.column, debit, layers[0][0, :LABELS].copy(), node, asks)
        group, examples = groups(earlier, columns)
        distinct = earlier[examples]
        met = _met_by_team(distinct, layers[node], team)
        kept, number = met[group], np.cumsum(met) - 1
        owner, to = owner[kept], number[group[kept]]
        steps.append(np.array([begin + owner, np.full(len(to), node), code[kept], begin + len(asks) + to]))
        begin, asks, ways = begin + len(asks), distinct[met], np.bincount(to, ways[owner], met.sum())
        if ways.sum() > most:
            raise TooMany
    owners, nodes, codes, targets = np.concatenate(steps, axis=1)
    first = np.searchsorted(owners, np.arange(begin + len(asks) + 1))
    return Diagram(first, nodes, codes, targets, _ways(first, targets, begin))


def batches(listed: Diagram, nodes: int) -> Iterator[Ints]:
    """Each plan is a row, with its code at each node."""
    for start in range(0, int(listed.ways[0]), BATCH):
        yield _plans(listed, start, min(start + BATCH, listed.ways[0]), nodes)


def _met_by_team(asks: Ints, states: Ints, team: Team) -> Flags:
    parts = np.array_split(states, team.size if len(states) * len(asks) > FEW**2 else 1)
    return np.logical_or.reduce(team.map(lambda part: _met(asks, part), parts))


@kernel
def _steps(model: Model, column: Ints, debit: Ints, whole: Ints, node: int, asks: Ints) -> tuple[Ints, Ints, Ints]:
    """The node takes the label that is asked of it. Returns each choice's ask, its code, and what it asks in turn.

    A choice is left out if it passes the `whole` of a budget, or if one of its items makes no difference to its labels.
    """
    first, degree, own = model.first[node], model.first[node + 1] - model.first[node], column[node]
    owner, codes = np.empty(len(asks) << degree + 1, np.int64), np.empty(len(asks) << degree + 1, np.int64)
    earlier, count = np.empty((len(owner), asks.shape[1]), np.int16), 0
    stretch = model.start[node + 1] - model.start[node]
    for row in range(len(asks)):
        label = asks[row, own] if own else 0
        for code in range(2 << degree):
            ward, spent, useful, ward_helps = code & 1, 0, True, False
            for place in range(asks.shape[1]):
                earlier[count, place] = 0 if place == own >= LABELS else asks[row, place]
            for arc in range(first, first + degree):
                cut, cell, place = code >> (arc - first + 1) & 1, model.cell_slot[arc] + label, column[model.tail[arc]]
                need, before = model.need[cut, cell + ward * stretch], 0 if place == own else asks[row, place]
                uncut, unwarded = model.need[0, cell + ward * stretch], model.need[cut, cell]
                useful &= need >= 0 and (not cut or uncut < 0 or uncut > max(need, before))
                ward_helps |= unwarded < 0 or unwarded > max(need, before)
                earlier[count, place], spent = max(earlier[count, place], need), spent + cut * model.cost[arc]
            for place, more in ((WARDS, ward), (BUDGET, spent), (WEIGHT, ward * debit[node])):
                useful &= asks[row, place] + more <= whole[place]
                earlier[count, place] += more
            owner[count], codes[count] = row, code
            count += useful and (ward_helps or not ward)
    return owner[:count], codes[:count], earlier[:count]


@kernel
def _met(asks: Ints, states: Ints) -> Flags:
    """Whether some state has at least as much as each ask, in every column.

    The asks are halved again and again. Each half goes on with only the states that have its least in every column.
    """
    met, least = np.zeros(len(asks), np.bool_), np.empty(asks.shape[1], np.int16)
    waiting = [(np.arange(len(asks)), np.arange(len(states)))]
    while waiting:
        rows, rivals = waiting.pop()
        if not len(rows):
            continue
        widest, spread = 0, -1
        for place in range(asks.shape[1]):
            low, high = 2**15, 0
            for row in rows:
                low, high = min(low, asks[row, place]), max(high, asks[row, place])
            least[place], apart = low, (high - low) // (2**8 if place == WEIGHT else 1) + (high > low)
            widest, spread = (place, apart) if apart > spread else (widest, spread)
        left, count = np.empty(len(rivals), np.int64), 0
        for rival in rivals:
            left[count] = rival
            count += _covers(states[rival], least)
        if spread == 0 or count * len(rows) <= FEW:
            for row in rows:
                for rival in left[:count]:
                    if _covers(states[rival], asks[row]):
                        met[row] = True
                        break
        else:
            values = asks[:, widest][rows]
            above = values > (np.int64(values.min()) + values.max()) // 2
            waiting.append((rows[above], left[:count]))
            waiting.append((rows[~above], left[:count]))
    return met


@kernel
def _covers(state: Ints, ask: Ints) -> bool:
    short = False
    for place in range(len(ask)):
        short |= state[place] < ask[place]
    return not short


@kernel
def _ways(first: Ints, to: Ints, last: int) -> Ints:
    """The asks from `last` on have reached the source. Steps lead to later asks, so one pass back is enough."""
    ways = np.zeros(len(first) - 1, np.int64)
    for ask in range(len(ways) - 1, -1, -1):
        ways[ask] = ask >= last
        for step in range(first[ask], first[ask + 1]):
            ways[ask] += ways[to[step]]
    return ways


@kernel
def _plans(listed: Diagram, start: int, stop: int, nodes: int) -> Ints:
    codes = np.zeros((stop - start, nodes), np.int32)
    for row in range(stop - start):
        ask, rank = 0, start + row
        for _ in range(nodes):
            step = listed.first[ask]
            while rank >= listed.ways[listed.to[step]]:
                rank, step = rank - listed.ways[listed.to[step]], step + 1
            codes[row, listed.node[step]], ask = listed.code[step], listed.to[step]
    return codes
