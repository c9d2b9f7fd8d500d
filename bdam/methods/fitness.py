"""The fitness that every metaheuristic gets, ours and a user's alike. docs/methods.md describes its public names."""

import math
import time
import timeit
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from bdam.compiled import Floats, Ints
from bdam.engines.limits import GB, Limits
from bdam.errors import InputError
from bdam.methods.genes import Genes, first_illegal, repair
from bdam.methods.run import Run
from bdam.model import checks
from bdam.model.plan import Plan
from bdam.scoring.assignment import assign
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.rules import Scoring, hub_distances, objectives, supply_lengths

BATCH_WORK = 1_000_000  # the arcs that Dijkstra may scan between two looks at the clock
CLOSING = 6  # the referee's work at the end, in evaluations: both rules, and releasing any unsupplied wards
OVERRUN = 1.0  # seconds past the time limit that are no reason to refuse a run
COPIES, SMALL = 3, GB / 100  # a search holds this many copies of its population, and so few bytes are never refused


class Fitness:
    """F under one rule. Once the evaluations or the time are spent, a further plan scores −∞ and is not counted.

    Under a limit on supply, a plan that is not supplied scores −(1 + w)·D_U instead.

    `improvements` holds [evaluations, seconds, F] for each supplied plan that beat all supplied plans before it.
    """

    def __init__(self, run: Run, rule: str, budget: int) -> None:
        network = run.network
        self.rule, self.budget, self.evaluations = rule, budget, 0
        self.genes = Genes.of(network)
        self.choices, self.nodes = self.genes.choices.copy(), network.node_count
        self.limits = _search_limits(network, run.limits)
        self.improvements: list[tuple[int, float, float]] = []
        self._run, self._network, self._scoring = run, network, Scoring.of(network, rule, run.limits.seed)
        self._batch = 1 + BATCH_WORK // (len(network.edge) * (2 + len(network.hubs)))
        self._best, self._best_value = np.zeros(len(self.choices), self.genes.dtype), -math.inf
        self._values: dict[str | None, int] = {hub: value for value, hub in enumerate(network.instance.supply, start=1)}

    @property
    def spent(self) -> bool:
        return self.evaluations >= self.budget or self.limits.expired()

    @property
    def best(self) -> Plan:
        """The plan of largest F so far, which is the empty one at first."""
        return self.plan(self._best)

    @overload
    def __call__(self, plans: Plan) -> float: ...
    @overload
    def __call__(self, plans: ArrayLike) -> Floats: ...
    def __call__(self, plans: Plan | ArrayLike) -> float | Floats:
        """A plan or one row gives a number, and several rows give an array. A plan over a budget is an error."""
        given = self.row(plans) if isinstance(plans, Plan) else self._checked(plans)
        rows = np.atleast_2d(given)
        if (illegal := first_illegal(self.genes, rows)) >= 0:
            self.plan(rows[illegal]).check(self._network.instance)
        values, done = np.full(len(rows), -np.inf), 0
        while done < len(rows) and not self.spent:
            batch = rows[done : done + min(self._batch, self.budget - self.evaluations)]
            values[done : done + len(batch)] = self._scored(batch)
            done += len(batch)
        return values if given.ndim == 2 else float(values[0])

    def random(self, count: int, rng: np.random.Generator) -> Ints:
        """Rows drawn uniformly, and then repaired."""
        needed = COPIES * checks.count(count, "the number of plans") * len(self.choices) * self.genes.dtype.itemsize
        if needed > SMALL and needed > self.limits.free_memory():
            raise MemoryError(
                f"a population of {count:,} needs {needed / GB:.2f} GB on this network, more than the memory limit "
                "leaves"
            )
        rows = np.empty((count, len(self.choices)), self.genes.dtype)
        for row in rows:
            row[:] = rng.integers(self.genes.choices)
        return repair(self.genes, rows, rng)

    def repair(self, rows: ArrayLike, rng: np.random.Generator) -> Ints:
        """A copy, from which random wards and edges are dropped until each row keeps to the budgets."""
        copy = self._checked(rows).copy()
        repair(self.genes, np.atleast_2d(copy), rng)
        return copy

    def plan(self, row: ArrayLike) -> Plan:
        served_by, destroyed = np.split(self._checked(row).reshape(len(self.choices)), [self.nodes])
        chosen = Interdiction.of(np.flatnonzero(served_by).tolist(), np.flatnonzero(destroyed).tolist())
        hubs = [*self._values] or [None]
        plan = self._network.plan(chosen)
        wards = {ward: hubs[served_by[node] - 1] for ward, node in zip(plan.wards, chosen.wards, strict=True)}
        return Plan(wards, plan.destroyed)

    def row(self, plan: Plan) -> Ints:
        """Wards whose supply node is None get the best that has room, as the referee would give them."""
        network, index = self._network, self._network.instance.index
        plan.check(network.instance)
        row = np.zeros(len(self.choices), self.genes.dtype)
        row[self.nodes + network.item[list(plan.destroyed)]] = 1
        row[[index[ward] for ward in plan.wards]] = [self._values.get(hub, 1) for hub in plan.wards.values()]
        if self._values and (unassigned := sorted(index[ward] for ward, hub in plan.wards.items() if hub is None)):
            taken = np.bincount([self._values.get(hub, 0) for hub in plan.wards.values()], None, 1 + len(self._values))
            distances = hub_distances(self._scoring, supply_lengths(self._scoring, row)[1], np.array(unassigned))
            row[unassigned] = 1 + assign(distances, network.capacity - taken[1:])[0]
        return row

    def _checked(self, plans: ArrayLike) -> Ints:
        """The kernels trust every value to lie in its range."""
        width = len(self.choices)
        try:
            rows = np.asarray(plans)
        except ValueError:
            raise InputError(f"the rows differ in length: each must have {width} numbers") from None
        if rows.dtype.kind not in "biuf" or rows.ndim not in (1, 2) or rows.shape[-1] != width:
            raise InputError(
                f"fitness takes a bdam.Plan, or rows of {width} numbers, not {rows.dtype} of shape {rows.shape}"
            )
        known = (rows >= 0) & (rows < self.genes.choices) & (rows.dtype.kind != "f" or rows == np.floor(rows))
        if not known.all():
            place = tuple(np.argwhere(~known)[0])
            raise InputError(
                f"variable {place[-1]} of a row is {rows[place]}, but it must be a whole number below "
                f"fitness.choices[{place[-1]}], which is {self.genes.choices[place[-1]]}"
            )
        return np.require(rows, self.genes.dtype, ["C", "W"])

    def _scored(self, rows: Ints) -> Floats:
        supplied = np.empty(len(rows), bool)
        values = objectives(self._scoring, rows, supplied, self._network.instance.supply_limit)
        if values[leader := values.argmax()] > self._best_value:
            self._best, self._best_value = rows[leader].copy(), values[leader]
        record = self.improvements[-1][2] if self.improvements else -math.inf
        for position in np.flatnonzero(supplied & (values > record)).tolist():
            if (value := float(values[position])) > record:
                self._run.report("F", record := value, max(value, self._run.incumbent.bound))
                self.improvements.append((self.evaluations + position + 1, self._run.progress[-1].seconds, value))
        self.evaluations += len(rows)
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
