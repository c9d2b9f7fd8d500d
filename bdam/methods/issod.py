"""iSSOD, the swarm metaheuristic of Section 2.2. It is a reconstruction: docs/study.md lists what it assumes."""

import time
import timeit

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.limits import GB, Limits
from bdam.errors import InputError
from bdam.methods.issod_moves import Genes, entropy, repair, swapped, updated
from bdam.methods.run import Outcome, Run
from bdam.model.plan import Plan
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.referee import score_plan
from bdam.scoring.rules import Scoring, objectives

EVALUATIONS = 20_000
RULE = "single-path"  # the rule under which iSSOD was published
POPULATION = 100
SWAP_ROUNDS, SWAP_TRIALS = 2, 10  # the local search of one generation
BATCH_WORK = 1_000_000  # the arcs that Dijkstra may scan between two looks at the clock
CLOSING = 6  # the referee's work at the end, in evaluations: both rules, and releasing any unsupplied wards
OVERRUN = 1.0  # seconds past the time limit that are no reason to refuse a run


def issod(run: Run) -> Outcome:
    rule, seed = run.options["rule"], run.limits.seed
    genes, fitness, rng = Genes.of(run.network), Fitness(run), np.random.default_rng(seed)
    if (needed := 3 * POPULATION * len(genes.choices) * genes.dtype.itemsize) > max(run.limits.free_memory(), GB / 100):
        raise InputError(f"iSSOD's swarm needs {needed / GB:.2f} GB on this network, more than the memory limit leaves")
    swarm = repair(genes, genes.draw(POPULATION, rng), rng)
    personal, personal_value = swarm.copy(), fitness(swarm)
    while not fitness.spent():
        swarm = repair(genes, updated(genes, swarm, personal, int(personal_value.argmax()), rng), rng)
        value = fitness(swarm)
        better = value > personal_value
        personal[better], personal_value[better] = swarm[better], value[better]
        _swap_search(genes, personal, personal_value, fitness, rng)

    plan = _decode(run.network, personal[personal_value.argmax()])
    run.cut_short = fitness.limits.reason() if fitness.left else None
    return Outcome(
        score=score_plan(run.network, plan),
        objective="F",
        scores={} if rule == "corridor" else {rule: score_plan(run.network, plan, rule, seed)},
        details={"evaluations": run.options["evaluations"] - fitness.left},
    )


class Fitness:
    """F under the run's rule. Once the evaluations or the time are spent, every further plan scores −∞."""

    def __init__(self, run: Run) -> None:
        self.left: int = run.options["evaluations"]
        self.limits = _search_limits(run.network, run.limits)
        self._scoring = Scoring.of(run.network, run.options["rule"], run.limits.seed)
        self._batch = 1 + BATCH_WORK // (len(run.network.edge) * (2 + len(run.network.hubs)))

    def spent(self) -> bool:
        return self.left == 0 or self.limits.expired()

    def __call__(self, plans: Ints) -> Floats:
        values, done = np.full(len(plans), -np.inf), 0
        while done < len(plans) and not self.spent():
            batch = plans[done : done + min(self._batch, self.left)]
            values[done : done + len(batch)] = objectives(self._scoring, batch)
            done, self.left = done + len(batch), self.left - len(batch)
        return values


def _search_limits(network: Network, limits: Limits) -> Limits:
    """The search ends in time for the referee. One evaluation builds a tree for each supply node that is in use."""
    tree = min(timeit.repeat(lambda: network.from_source(network.length), timer=time.thread_time, repeat=2, number=1))
    evaluation = tree * (2 + min(len(network.hubs), network.ward_limit))
    if (least := (CLOSING + 2) * evaluation) > limits.remaining() + OVERRUN:
        raise InputError(
            f"the time limit is too short for a search: scoring one plan takes about {evaluation:.2g} s on this "
            f"network, with its {len(network.hubs):,} supply nodes, so it needs at least {least:.0f} s"
        )
    return limits.within(limits.remaining() - (CLOSING + 1) * evaluation)


def _swap_search(genes: Genes, personal: Ints, values: Floats, fitness: Fitness, rng: np.random.Generator) -> None:
    """Improve the global best in place. A swap that ties is kept too, since H is flat over most single moves."""
    leader, disagreement = values.argmax(), entropy(personal)
    for _ in range(SWAP_ROUNDS):
        trials = repair(genes, swapped(genes, personal[leader], disagreement, SWAP_TRIALS, rng), rng)
        value = fitness(trials)
        if value.max() >= values[leader]:
            personal[leader], values[leader] = trials[value.argmax()], value.max()


def _decode(network: Network, row: Ints) -> Plan:
    served_by, destroyed = row[: network.node_count], row[network.node_count :]
    hubs: list[str | None] = [*network.instance.supply] or [None]
    wards = {network.instance.nodes[node].id: hubs[served_by[node] - 1] for node in np.flatnonzero(served_by)}
    return Plan(wards, network.plan(Interdiction.of((), np.flatnonzero(destroyed))).destroyed)
