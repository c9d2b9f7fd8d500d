"""Large steps among plans: an engine's search over only the distances near those of the last plan."""

import random

import numpy as np

from bdam.engines.limits import Limits
from bdam.engines.protocol import SearchesNear
from bdam.objective.annealing import anneal, trimmed
from bdam.objective.arena import ROUNDING
from bdam.objective.incumbent import SuppliedIncumbent

PATIENCE = 16  # steps without a gain, after which the walk ends
MOVES = 25  # of annealing after a step, for each ward
RADII = (0.35, 0.42, 0.5, 0.6)  # of a window, in typical arcs
RISES = (-0.5, 0.0, 0.1, 0.5, 1.0)  # of the threshold, in what one ward buys
FEES = (1, 2, 2, 4)  # what the ward limit adds to each ward's weight, in median weights


def walk(incumbent: SuppliedIncumbent, search: SearchesNear, width: int, rng: random.Random, limits: Limits) -> None:
    """The walk may pass through plans with too many wards, and then asks for less H at its next step."""
    network, per_ward = incumbent.network, search.per_ward
    centre, idle = incumbent.best, 0
    while idle < PATIENCE and not incumbent.certified and not limits.expired():
        before, weight = incumbent.value, incumbent.prices().weight
        weight = np.minimum(weight, 10 * weight[weight < np.inf].max(initial=0.0) or 1.0)
        rise = per_ward * (0.7 * min(2, network.ward_limit - len(centre.wards)) + rng.choice(RISES))
        threshold = min(network.shortest_length(centre) + rise, incumbent.arena.ceiling * (1 - 1e-6)) * (1 - ROUNDING)
        if threshold <= 0:
            return
        fee = rng.choice(FEES) * float(np.median(weight[incumbent.arena.nodes]))
        worth = {
            plan: network.shortest_length(plan)
            - network.instance.w * weight[list(plan.wards)].sum()
            - per_ward * max(-1, len(plan.wards) - network.ward_limit)
            for plan in search.near(centre, rng.choice(RADII), threshold, weight + fee, width, limits)
        }
        if worth:
            centre = max(worth, key=worth.__getitem__)
            fitting = [plan for plan in worth if network.allows(plan)] or [trimmed(incumbent, centre)]
            value, start = max((incumbent.weigh(incumbent.arena.flags(plan))[0], plan) for plan in fitting)
            if value > before - per_ward:
                anneal(incumbent, start, MOVES * (4 + len(start.wards)), rng, limits)
        if not worth or incumbent.value > before or rng.random() < 0.15:
            centre = incumbent.best
        idle = 0 if incumbent.value > before else idle + 1
