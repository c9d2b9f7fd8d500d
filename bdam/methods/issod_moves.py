"""iSSOD's moves. A plan is a row of variables, laid out as `scoring.rules.objectives` describes."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.scoring.network import Network

COPY_GLOBAL, COPY_PERSONAL, KEEP = 0.65, 0.85, 0.99  # the paper's C_g, C_p and C_w
LEAST_WEIGHT = 0.1  # added to each entropy, so that a swap can reach a variable on which the whole swarm agrees
ANOTHER_SWAP = 0.3  # the chance that a swap is followed by one more


class Genes(NamedTuple):
    """`choices` counts each variable's values, 0 among them. Without supply nodes, wards share one pretended one."""

    choices: Ints
    node_count: int
    capacity: Ints
    ward_limit: int
    cost: Floats
    spend_limit: float

    @classmethod
    def of(cls, network: Network) -> "Genes":
        capacity = network.capacity if len(network.hubs) else np.array([network.ward_limit])
        choices = 1 + np.append(network.can_ward * len(capacity), network.can_destroy).astype(np.int64)
        spend_limit = (network.instance.edge_budget + network.spend_limit) / 2  # leaves room for a sum's rounding
        return cls(choices, network.node_count, capacity, network.ward_limit, network.cost, spend_limit)

    @property
    def dtype(self) -> np.dtype:
        """A swarm on a large network fills most of the memory, so a variable takes one byte where it can."""
        return np.dtype(np.uint8 if len(self.capacity) < 256 else np.int32)

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        plans = np.empty((count, len(self.choices)), self.dtype)
        for plan in plans:
            plan[:] = rng.integers(self.choices)
        return plans


@kernel
def updated(genes: Genes, swarm: Ints, personal: Ints, leader: int, rng: np.random.Generator) -> Ints:
    """Eq. 2.3, in place: each variable copies the global best or its personal best, stays, or is drawn anew."""
    for row in range(len(swarm)):
        for variable, choices in enumerate(genes.choices):
            draw = rng.random()
            if draw < COPY_GLOBAL:
                swarm[row, variable] = personal[leader, variable]
            elif draw < COPY_PERSONAL:
                swarm[row, variable] = personal[row, variable]
            elif draw >= KEEP:
                swarm[row, variable] = int(rng.random() * choices)
    return swarm


@kernel
def repair(genes: Genes, plans: Ints, rng: np.random.Generator) -> Ints:
    """In place: go through each plan's wards and edges in random order, and drop those that no longer fit."""
    for row in range(len(plans)):
        plan, room, wards, spent = plans[row], genes.capacity.copy(), 0, 0.0
        for variable in _shuffled(np.flatnonzero(plan), rng):
            is_ward = variable < genes.node_count
            if is_ward and room[plan[variable] - 1] > 0 and wards < genes.ward_limit:
                room[plan[variable] - 1] -= 1
                wards += 1
            elif not is_ward and spent + genes.cost[variable - genes.node_count] <= genes.spend_limit:
                spent += genes.cost[variable - genes.node_count]
            else:
                plan[variable] = 0
    return plans


def entropy(plans: Ints) -> Floats:
    """Each variable's entropy over the plans, in bits, as chosen (not 0) or not chosen."""
    share = np.arange(1, len(plans)) / len(plans)
    bits = -share * np.log2(share) - (1 - share) * np.log2(1 - share)
    return np.pad(bits, 1)[(plans != 0).sum(axis=0)]


@kernel
def swapped(genes: Genes, plan: Ints, bits: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Copies of the plan in which a chosen variable swaps values with one of its kind, drawn by its entropy."""
    reach = np.cumsum((bits + LEAST_WEIGHT) * (genes.choices > 1))
    border, trials = reach[genes.node_count - 1], np.empty((count, len(plan)), plan.dtype)
    for row in range(count):
        trial = trials[row]
        for variable in range(len(plan)):
            trial[variable] = plan[variable]
        for first in _shuffled(np.flatnonzero(plan), rng):
            low, high = (0.0, border) if first < genes.node_count else (border, reach[-1])
            point = min(low + rng.random() * (high - low), np.nextafter(high, low))
            second = np.searchsorted(reach, point, side="right")
            trial[first], trial[second] = trial[second], trial[first]
            if rng.random() >= ANOTHER_SWAP:
                break
    return trials


@kernel
def _shuffled(items: Ints, rng: np.random.Generator) -> Ints:
    """Fisher and Yates's shuffle, in place. `rng.shuffle` takes many seconds to compile."""
    for last in range(len(items) - 1, 0, -1):
        other = int(rng.random() * (last + 1))
        items[last], items[other] = items[other], items[last]
    return items
