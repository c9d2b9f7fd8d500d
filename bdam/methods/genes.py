"""Plans as rows of whole numbers, laid out as `scoring.rules.objectives` describes, and the budgets on such rows."""

from typing import NamedTuple

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.scoring.network import Network


class Genes(NamedTuple):
    """`choices` counts each variable's values, 0 among them. Without supply nodes, wards share one pretended one.

    `safe_spend` lies just below `spend_limit`, so that a sum within it stays within the limit in any order.
    """

    choices: Ints
    node_count: int
    capacity: Ints
    ward_limit: int
    cost: Floats
    spend_limit: float
    safe_spend: float

    @classmethod
    def of(cls, network: Network) -> "Genes":
        capacity = network.capacity if len(network.hubs) else np.array([network.ward_limit])
        choices = 1 + np.append(network.can_ward * len(capacity), network.can_destroy).astype(np.int64)
        spend = float(network.spend_limit), (network.instance.edge_budget + network.spend_limit) / 2
        return cls(choices, network.node_count, capacity, network.ward_limit, network.cost, *spend)

    @property
    def dtype(self) -> np.dtype:
        """A population on a large network fills most of the memory, so a variable takes one byte where it can."""
        return np.dtype(np.uint8 if len(self.capacity) < 256 else np.int32)


@kernel
def first_illegal(genes: Genes, plans: Ints) -> int:
    """The first row that exceeds a budget or a capacity, or −1. Every value must be among its variable's choices."""
    for row in range(len(plans)):
        room, wards, spent = genes.capacity.copy(), 0, 0.0
        for variable, value in enumerate(plans[row]):
            if value and variable >= genes.node_count:
                spent += genes.cost[variable - genes.node_count]
            elif value:
                room[value - 1] -= 1
                wards += 1
        if room.min() < 0 or wards > genes.ward_limit or spent > genes.spend_limit:
            return row
    return -1


@kernel
def repair(genes: Genes, plans: Ints, rng: np.random.Generator) -> Ints:
    """In place: go through each plan's wards and edges in random order, and drop those that no longer fit."""
    for row in range(len(plans)):
        plan, room, wards, spent = plans[row], genes.capacity.copy(), 0, 0.0
        for variable in shuffled(np.flatnonzero(plan), rng):
            is_ward = variable < genes.node_count
            if is_ward and room[plan[variable] - 1] > 0 and wards < genes.ward_limit:
                room[plan[variable] - 1] -= 1
                wards += 1
            elif not is_ward and spent + genes.cost[variable - genes.node_count] <= genes.safe_spend:
                spent += genes.cost[variable - genes.node_count]
            else:
                plan[variable] = 0
    return plans


@kernel
def shuffled(items: Ints, rng: np.random.Generator) -> Ints:
    """Fisher and Yates's shuffle, in place. `rng.shuffle` takes many seconds to compile."""
    for last in range(len(items) - 1, 0, -1):
        other = int(rng.random() * (last + 1))
        items[last], items[other] = items[other], items[last]
    return items
