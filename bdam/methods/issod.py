"""iSSOD, the swarm metaheuristic of Section 2.2. It is a reconstruction: docs/methods.md lists what it assumes."""

import numpy as np

from bdam.compiled import Floats, Ints, kernel
from bdam.methods.fitness import Fitness
from bdam.methods.genes import Genes, repair, shuffled
from bdam.model.instance import Instance
from bdam.model.plan import Plan

SWAP_ROUNDS, SWAP_TRIALS = 2, 10  # the local search of one generation
LEAST_WEIGHT = 0.1  # added to each entropy, so that a swap can reach a variable on which the whole swarm agrees
ANOTHER_SWAP = 0.3  # the chance that a swap is followed by one more


def issod(
    instance: Instance,
    *,
    seed: int,
    time_limit: float,
    fitness: Fitness,
    rule: str = "single-path",
    population: int = 100,
    c_g: float = 0.65,
    c_p: float = 0.85,
    c_w: float = 0.99,
) -> Plan:
    """The rule and the three thresholds are the published ones. `fitness` applies the rule."""
    genes, rng = fitness.genes, np.random.default_rng(seed)
    swarm = fitness.random(population, rng)
    personal, personal_value = swarm.copy(), fitness(swarm)
    while not fitness.spent:
        update(genes, swarm, personal, int(personal_value.argmax()), (c_g, c_p, c_w), rng)
        value = fitness(repair(genes, swarm, rng))
        better = value > personal_value
        personal[better], personal_value[better] = swarm[better], value[better]
        _swap_search(personal, personal_value, fitness, rng)
    return fitness.plan(personal[personal_value.argmax()])


@kernel
def update(
    genes: Genes, swarm: Ints, personal: Ints, leader: int, thresholds: tuple[float, ...], rng: np.random.Generator
) -> None:
    """Eq. 2.3, in place: each variable copies the global best or its personal best, stays, or is drawn anew."""
    c_g, c_p, c_w = thresholds
    for row in range(len(swarm)):
        for variable, choices in enumerate(genes.choices):
            draw = rng.random()
            if draw < c_g:
                swarm[row, variable] = personal[leader, variable]
            elif draw < c_p:
                swarm[row, variable] = personal[row, variable]
            elif draw >= c_w:
                swarm[row, variable] = int(rng.random() * choices)


def _swap_search(personal: Ints, values: Floats, fitness: Fitness, rng: np.random.Generator) -> None:
    """Improve the global best in place. A swap that ties is kept too, since H is flat over most single moves."""
    genes, leader, disagreement = fitness.genes, values.argmax(), entropy(personal)
    for _ in range(SWAP_ROUNDS):
        trials = repair(genes, _swapped(genes, personal[leader], disagreement, SWAP_TRIALS, rng), rng)
        value = fitness(trials)
        if value.max() >= values[leader]:
            personal[leader], values[leader] = trials[value.argmax()], value.max()


def entropy(plans: Ints) -> Floats:
    """Each variable's entropy over the plans, in bits, as chosen (not 0) or not chosen."""
    share = np.arange(1, len(plans)) / len(plans)
    bits = -share * np.log2(share) - (1 - share) * np.log2(1 - share)
    return np.concatenate([[0], bits, [0]])[(plans != 0).sum(axis=0)]


@kernel
def _swapped(genes: Genes, plan: Ints, bits: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Copies of the plan in which a chosen variable swaps values with one of its kind, drawn by its entropy."""
    reach = np.cumsum((bits + LEAST_WEIGHT) * (genes.choices > 1))
    border, trials = reach[genes.node_count - 1], np.empty((count, len(plan)), plan.dtype)
    for row in range(count):
        trial = trials[row]
        for variable in range(len(plan)):
            trial[variable] = plan[variable]
        for first in shuffled(np.flatnonzero(plan), rng):
            low, high = (0.0, border) if first < genes.node_count else (border, reach[-1])
            point = min(low + rng.random() * (high - low), np.nextafter(high, low))
            second = np.searchsorted(reach, point, side="right")
            trial[first], trial[second] = trial[second], trial[first]
            if rng.random() >= ANOTHER_SWAP:
                break
    return trials
