"""Simulated annealing on F under the true corridor."""

import math
import random

import numpy as np

from bdam.compiled import Flags, Floats, Ints, kernel
from bdam.engines.limits import Limits
from bdam.objective.arena import Arena, lengths_under, net_length, source_tree, tally
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.scoring.network import Interdiction

WORK = 100_000  # arcs times moves between two looks at the limits
HEAT = 0.3  # the first temperature, as a share of what supplying one ward takes from F
ALLOWANCE = 1.0  # in the same unit: how much one move is expected to save by reshaping the corridor, at most
MOVES = 150  # in the first round of polishing, for each item of the plan


def polish(
    incumbent: SuppliedIncumbent, start: Interdiction, rng: random.Random, limits: Limits, patience: int = 4
) -> None:
    """Anneal from the start, and then from the best plan until that many rounds, each twice as long, gain nothing."""
    idle = 0
    while idle < patience and not incumbent.certified and not limits.expired():
        before = incumbent.value
        anneal(incumbent, start, MOVES * (4 + len(start.wards) + len(start.destroyed)) << idle, rng, limits)
        start, idle = incumbent.best, 0 if incumbent.value > before else idle + 1


def anneal(incumbent: SuppliedIncumbent, start: Interdiction, moves: int, rng: random.Random, limits: Limits) -> None:
    """Cool down once, over this many moves or the time that the limits give, whichever is less.

    The walk may pass through plans with unsupplied wards, at a fine for each that grows as it cools.
    """
    arena, weight = incumbent.arena, incumbent.plain_weight
    free, current = arena.allowed & np.isfinite(weight), arena.flags(start)
    current &= free
    value, unsupplied = incumbent.weigh(current)
    unit, delay = _scales(arena, weight, current)
    seconds, tries, made = limits.remaining(), 1 + WORK // len(arena.length), 0
    while made < moves and not incumbent.certified and not limits.expired():
        left = min(1 - made / moves, limits.remaining() / seconds if seconds < math.inf else 1.0)
        fine = (unit + delay) * (1 - left) ** 2 + 2 * unit
        floor = value - fine * unsupplied + HEAT * min(unit, delay) * left * math.log(1 - rng.random())
        # A move is scored only if its H and weight leave it a chance, given what the corridor costs now.
        hidden = net_length(arena, weight, current) - value - ALLOWANCE * unit
        trial, tried = _propose(arena, weight, free, current, floor + max(0.0, hidden), tries, rng.getrandbits(31))
        made += tried
        if len(trial):
            outcome = incumbent.weigh(trial)
            if outcome[0] - fine * outcome[1] >= floor:
                current, (value, unsupplied) = trial, outcome


def trimmed(incumbent: SuppliedIncumbent, plan: Interdiction) -> Interdiction:
    """The plan within the ward limit. It drops one ward at a time, the one that adds least to H less its weight."""
    arena, weight = incumbent.arena, incumbent.plain_weight
    chosen, items = arena.flags(plan) & np.isfinite(weight), np.arange(len(weight))
    while len(wards := np.flatnonzero(chosen[: len(arena.nodes)])) > arena.ward_limit:
        chosen[wards[np.argmax([net_length(arena, weight, chosen & (items != ward)) for ward in wards])]] = False
    return arena.interdiction(chosen)


def _scales(arena: Arena, weight: Floats, chosen: Flags) -> tuple[float, float]:
    """What a typical ward takes from F, and what it adds to an arc."""
    delay = float(np.where(arena.ward_delay < np.inf, arena.ward_delay, arena.length).mean())
    weights = weight[: len(arena.nodes)][chosen[: len(arena.nodes)]]
    return max(float(weights.mean()) if len(weights) else 0.0, 0.01 * delay), delay


@kernel
def _propose(
    arena: Arena, weight: Floats, free: Flags, current: Flags, floor: float, tries: int, seed: int
) -> tuple[Flags, int]:
    """The first random neighbour whose H less its weight reaches the floor (empty if none does), and the moves tried.

    A move takes up to three items away, and then adds some, each on the route that the attacker would then take.
    """
    np.random.seed(seed)
    for tried in range(1, tries + 1):
        trial, focus, changed = current.copy(), -1, 0
        for _ in range((0, 1, 1, 1, 1, 2, 2, 3)[np.random.randint(0, 8)]):
            item = _to_drop(arena, trial, focus)
            if item >= 0:
                trial[item], focus, changed = False, item, changed + 1
        for _ in range(changed + 2):
            distance, last_arc = source_tree(arena, lengths_under(arena, trial))
            weighs, ward_room, edge_room = tally(arena, weight, trial)
            reached = changed > 0 and distance[arena.target] - weighs >= floor
            if reached and (distance[arena.target] == np.inf or np.random.random() < 0.7):
                return trial, tried
            item = _to_add(arena, free, current, trial, last_arc, focus, (ward_room, edge_room))
            if item < 0:
                if reached:
                    return trial, tried
                break
            trial[item], changed = True, changed + 1
    return current[:0].copy(), tries


@kernel
def _to_drop(arena: Arena, chosen: Flags, focus: int) -> int:
    """A chosen item, or -1. Most often it is the first that a random walk from the focus meets."""
    if focus >= 0 and np.random.random() < 0.7:
        node = _node_of(arena, focus)
        for _ in range(24):
            arcs = arena.outgoing if np.random.random() < 0.5 else arena.incoming
            if arcs.first[node] < arcs.first[node + 1]:
                entry = np.random.randint(arcs.first[node], arcs.first[node + 1])
                node = arcs.other[entry]
                for item in (arena.edge_item[arcs.arc[entry]], node):
                    if chosen[item]:
                        return item
    picked, seen = -1, 0
    for item in range(len(chosen)):
        if chosen[item]:
            seen += 1
            picked = item if np.random.random() * seen < 1 else picked
    return picked


@kernel
def _to_add(
    arena: Arena, free: Flags, current: Flags, trial: Flags, last_arc: Ints, focus: int, room: tuple[float, float]
) -> int:
    """A new item on the tree's route that fits the budgets, or -1. Those near the focus are the likeliest."""
    place, centre, arc = 0, -1, last_arc[arena.target]
    while arc >= 0:
        centre = place if focus in (arena.head[arc], arena.edge_item[arc]) else centre
        place, arc = place + 1, last_arc[arena.tail[arc]]
    picked, total, place, arc = -1, 0.0, 0, last_arc[arena.target]
    while arc >= 0:
        for kind, item in enumerate((arena.head[arc], arena.edge_item[arc])):
            if free[item] and not trial[item] and arena.cost[item] <= room[kind]:
                chance = (1.0 if centre < 0 else 1 / (1 + abs(place - centre))) * (0.2 if current[item] else 1.0)
                total += chance
                picked = item if np.random.random() * total < chance else picked
        place, arc = place + 1, last_arc[arena.tail[arc]]
    return picked


@kernel
def _node_of(arena: Arena, item: int) -> int:
    """The ward's node, or an end of the edge."""
    for arc in range(len(arena.head) if item >= len(arena.through) else 0):
        if arena.edge_item[arc] == item:
            return arena.head[arc]
    return item
