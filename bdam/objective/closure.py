"""From listed plans to every plan that holds one of them: branching on the items that can still matter.

A *branch* is a row with a mark for each item of the arena. It stands for the plans that hold every TAKEN item and no
BARRED one.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from bdam import clock
from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.engines.protocol import TooMany
from bdam.engines.team import Team
from bdam.objective.arena import ROUNDING, Arena, lengths_under, score, source_tree, tally
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.objective.prices import Prices
from bdam.scoring.dijkstra import corridor
from bdam.scoring.rules import Scoring

FREE, TAKEN, BARRED = 0, 1, -1
WORK = 200_000  # arcs times branches in one task


class Goal(NamedTuple):
    """The plans that matter weigh `limit` at most, and have an F above `cutoff`. `weight` is by item."""

    weight: Floats
    rebate: float
    limit: float
    cutoff: float
    supply_limit: float
    noise: float


def close(incumbent: SuppliedIncumbent, prices: Prices, limit: float, plans: Ints, team: Team, until: float) -> None:
    """Afterwards no supplied plan that holds one of these, and weighs `limit` at most, beats the cutoff.

    The plans are as `Wanted.take` gets them. Raises TooMany once the clock has passed `until`.
    """
    arena, network, size = incumbent.arena, incumbent.network, 1 + WORK // len(incumbent.scoring.length)
    weight, item_of, batch = arena.by_item(prices.weight), arena.item_of(network), 4 * team.size
    barred = np.where(arena.allowed & (weight < np.inf), FREE, BARRED).astype(np.int8)
    for start in range(0, len(plans), batch * size):
        waiting = _parts(_branches(plans[start : start + batch * size], item_of, barred), size)
        while waiting:
            team.check(0)
            if clock.now() > until:
                raise TooMany
            goal = Goal(weight, prices.rebate, limit, incumbent.cutoff, network.instance.supply_limit, incumbent.noise)
            tasks, waiting[-batch:] = waiting[-batch:], []
            found = team.map(partial(_examine, arena, incumbent.scoring, goal), tasks)
            for branches, (values, onward) in zip(tasks, found, strict=True):
                for row in np.argsort(-values)[: np.count_nonzero(values > incumbent.reached)]:
                    if values[row] > incumbent.reached:
                        incumbent.weigh(branches[row] == TAKEN)
                if onward.any():
                    team.check(float(onward.sum()) * len(weight))
                    waiting += _parts(_children(branches, onward), size)


def _parts(branches: Ints, size: int) -> list[Ints]:
    return [branches[start : start + size] for start in range(0, len(branches), size)]


@kernel
def _branches(plans: Ints, item_of: Ints, barred: Ints) -> Ints:
    """An item outside the arena is left out, since it could only add to the supply cost."""
    branches = np.empty((len(plans), len(barred)), np.int8)
    for row in range(len(plans)):
        for item in range(len(barred)):
            branches[row, item] = barred[item]
        for item in plans[row]:
            if item >= 0 and item_of[item] >= 0:
                branches[row, item_of[item]] = TAKEN
    return branches


@kernel
def _examine(arena: Arena, net: Scoring, goal: Goal, branches: Ints) -> tuple[Floats, Flags]:
    """The most F that each branch's own plan may have, if that matters, and the items of which a better one adds some.

    If H less the price is too low, a better plan has a larger H, and so lengthens any one shortest route. Otherwise it
    lengthens an arc of the corridor: other items keep H and the corridor as they are, and only add to the supply cost.
    """
    values, onward = np.full(len(branches), -np.inf), np.zeros(branches.shape, np.bool_)
    for row in range(len(branches)):
        chosen, helps = branches[row] == TAKEN, onward[row]
        weighs, ward_room, edge_room = tally(arena, goal.weight, chosen)
        if weighs > goal.limit or ward_room < 0 or edge_room < 0:
            continue
        lengths = lengths_under(arena, chosen)
        before, last_arc = source_tree(arena, lengths)
        promising = before[arena.target] - arena.w * (weighs - goal.rebate) > goal.cutoff
        if promising:
            length, cost, unsupplied = score(arena, net, chosen)
            if not unsupplied and cost <= goal.supply_limit:
                values[row] = length * (1 + goal.noise) - arena.w * cost
        usable = False
        for item in range(len(chosen)):
            fits = arena.cost[item] <= (ward_room if item < len(arena.through) else edge_room)
            helps[item] = branches[row, item] == FREE and fits and weighs + goal.weight[item] <= goal.limit
            usable |= helps[item]
        if usable and promising:
            helps &= _lengthening_corridor(arena, lengths, before)
        elif usable:
            lack = (goal.cutoff + arena.w * weighs) * (1 - ROUNDING) - before[arena.target] - arena.w * goal.rebate
            _keep_paying(arena, goal.weight, helps, last_arc, lack, (ward_room, edge_room))
    return values, onward


@kernel
def _lengthening_corridor(arena: Arena, lengths: Floats, before: Floats) -> Flags:
    """The items that lengthen an arc that may be in the corridor."""
    marked = np.zeros(len(arena.cost), np.bool_)
    for arc in corridor(arena.incoming, lengths, arena.through, before, arena.target, ROUNDING):
        marked[arena.head[arc]] |= arena.ward_delay[arc] > 0
        marked[arena.edge_item[arc]] |= arena.edge_delay[arc] > 0
    return marked


@kernel
def _keep_paying(
    arena: Arena, weight: Floats, helps: Flags, last_arc: Ints, lack: float, room: tuple[float, float]
) -> None:
    """Keep the items that add to the tree's route, less their weight, an even share of what F lacks.

    Added items must make up the `lack` on that route. Only so many fit, so one of them brings at least that share.
    """
    gain, arc, cheapest, edges = np.zeros(len(helps)), last_arc[arena.target], np.inf, 0.0
    while arc >= 0:
        edge = arena.edge_item[arc]
        gain[arena.head[arc]] += arena.ward_delay[arc]
        gain[edge] += arena.edge_delay[arc]
        if helps[edge]:
            cheapest, edges = min(cheapest, arena.cost[edge]), edges + 1
        arc = last_arc[arena.tail[arc]]
    count = max(1.0, room[0] + (min(edges, room[1] / cheapest * (1 + ROUNDING)) if cheapest else edges))
    for item in range(len(helps)):
        if helps[item]:
            pays = lack <= 0 or gain[item] * (1 + ROUNDING) - arena.w * weight[item] >= lack / count
            helps[item] = gain[item] > 0 and pays


@kernel
def _children(branches: Ints, onward: Flags) -> Ints:
    """One for each onward item of a branch, which takes that item and bars those before it."""
    children, count = np.empty((onward.sum(), branches.shape[1]), np.int8), 0
    for row in range(len(branches)):
        for item in range(branches.shape[1]):
            if onward[row, item]:
                for other in range(branches.shape[1]):
                    children[count, other] = BARRED if onward[row, other] and other < item else branches[row, other]
                children[count, item], count = TAKEN, count + 1
    return children
