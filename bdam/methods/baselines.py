"""Three baselines. They use only what a user's method gets, so each can be copied as a start for your own."""

import math

import numpy as np
from numpy.typing import NDArray

from bdam.methods.fitness import Fitness
from bdam.model.instance import Instance
from bdam.model.plan import Plan

DROP = 0.2  # the chance that a move drops a ward or an edge, where otherwise it adds one
COOLING = 1000  # annealing ends this many times colder than it starts


def random_search(instance: Instance, *, seed: int, time_limit: float, fitness: Fitness, population: int = 100) -> Plan:
    """Draw plans, `population` at a time, and keep the best."""
    rng = np.random.default_rng(seed)
    while not fitness.spent:
        fitness(fitness.random(population, rng))
    return fitness.best


def genetic(
    instance: Instance, *, seed: int, time_limit: float, fitness: Fitness, population: int = 50, mutation: float = 0.9
) -> Plan:
    """Binary tournaments, uniform crossover, and a move for a share `mutation` of the children.

    The best of parents and children survive. A child goes before a parent that it ties, since H has wide plateaus.
    """
    rng = np.random.default_rng(seed)
    parents = fitness.random(population, rng)
    values = fitness(parents)
    while not fitness.spent:
        one, other = rng.integers(population, size=(2, 2, population))
        mothers, fathers = np.where(values[one] >= values[other], one, other)
        children = np.where(rng.integers(2, size=parents.shape, dtype=bool), parents[mothers], parents[fathers])
        for child in np.flatnonzero(rng.random(population) < mutation):
            move(children[child], fitness, rng)
        children = fitness.repair(children, rng)
        values = np.concatenate([fitness(children), values])
        survivors = np.argsort(-values, kind="stable")[:population]
        parents, values = np.concatenate([children, parents])[survivors], values[survivors]
    return fitness.best


def annealing(
    instance: Instance,
    *,
    seed: int,
    time_limit: float,
    fitness: Fitness,
    temperature: float = 0.01,
    cycle: int = 20_000,
) -> Plan:
    """Metropolis's rule with geometric cooling, from `temperature` times the untouched route's length.

    It cools over `cycle` evaluations, or over the budget if that is less, and then heats up again.
    """
    rng, cycle = np.random.default_rng(seed), min(cycle, fitness.budget)
    hottest = temperature * fitness(Plan())
    current = fitness.random(1, rng)[0]
    value = float(fitness(current))
    while not fitness.spent:
        trial = fitness.repair(move(current.copy(), fitness, rng), rng)
        heat = hottest / COOLING ** (fitness.evaluations % cycle / cycle)
        if (trial_value := float(fitness(trial))) >= value + heat * math.log(1 - rng.random()):
            current, value = trial, trial_value
    return fitness.best


def move(row: NDArray, fitness: Fitness, rng: np.random.Generator) -> NDArray:
    """In place: drop a ward or an edge, or add one. The repair then makes room for it, so that most moves are swaps."""
    chosen, free = np.flatnonzero(row), np.flatnonzero(fitness.choices > 1)
    if len(chosen) and rng.random() < DROP:
        row[chosen[rng.integers(len(chosen))]] = 0
    elif len(free):
        variable = free[rng.integers(len(free))]
        row[variable] = rng.integers(1, fitness.choices[variable])
    return row
