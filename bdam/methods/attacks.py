"""Many solves for H on one network, each with other edges protected. They share routes, plans and bounds."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from bdam import clock
from bdam.compiled import Floats, Ints
from bdam.engines import choose
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.protocol import Engine
from bdam.errors import InputError
from bdam.methods.run import Outcome, Run, limits_for
from bdam.methods.solve import checked_settings, solve
from bdam.model.certificate import Certificate, meets
from bdam.model.instance import Instance
from bdam.model.result import Progress, Result
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.referee import score_interdiction

# The keywords of `solve` that a series of solves can share. A checkpoint or a proof belongs to one problem.
SHARED = ("engine", "time_limit", "memory_limit", "threads", "seed", "progress")
SHARED_DEFAULTS = {name: (solve.__kwdefaults__ or {})[name] for name in SHARED}


class Attack(Incumbent):
    """The worst plan that spares the `protected` items. Engines stop once it is `enough`, proved or not."""

    protected: Collection[int] = ()
    enough = math.inf
    engine: Engine | None = None

    @property
    def certified(self) -> bool:
        return self.value >= self.enough or meets(self.value, self.bound)


class Attacks:
    """Every plan that has been met, with its H by the referee. A plan stays valid under any protection that it spares.

    Plan number `owner[k]` destroys the item `items[k]`.
    """

    def __init__(self, instance: Instance, keywords: Mapping[str, Any]) -> None:
        """The keywords are those of `solve`."""
        self.started = clock.now()
        if not isinstance(instance, Instance):
            raise InputError(f"expected an instance, such as bdam.read returns, not {type(instance).__name__}")
        given = {**SHARED_DEFAULTS, **keywords}
        self._watcher: Callable[[Progress], None] | None = given.pop("progress")
        self.settings = checked_settings(**given)
        self.limits, self.network = limits_for(instance, self.settings, self.started), Network(instance)
        self.solves = 0
        self.cut_short: str | None = None
        self.faults: list[str] = []
        self.plans: list[Interdiction] = []
        self.values: Floats = np.empty(0)
        self._owner: Ints = np.empty(0, np.int64)
        self._items: Ints = np.empty(0, np.int64)
        self._known: dict[Interdiction, float] = {}
        self._kept = {"paths": choose.make_engine("paths")}
        self.note(Interdiction())

    def note(self, plan: Interdiction) -> float:
        """Keep a plan that is within the budgets, and return its H."""
        if plan not in self._known:
            self._known[plan] = self.network.shortest_length(plan)
            self._owner = np.append(self._owner, np.full(len(plan.destroyed), len(self.plans)))
            self._items = np.append(self._items, np.array(plan.destroyed, np.int64))
            self.values = np.append(self.values, self._known[plan])
            self.plans.append(plan)
        return self._known[plan]

    def overlap(self, items: Collection[int]) -> Ints:
        """How many of these items each plan destroys."""
        marked = np.zeros(self.network.edge_count, bool)
        marked[list(items)] = True
        return np.bincount(self._owner[marked[self._items]], minlength=len(self.plans))

    def sizes(self) -> Ints:
        return np.bincount(self._owner, minlength=len(self.plans))

    def best_sparing(self, protected: Collection[int]) -> Interdiction:
        return self.plans[np.where(self.overlap(protected), -1.0, self.values).argmax()]

    def start(self, protected: Collection[int] = (), within: Attack | None = None) -> Attack:
        """From the best plan known, and the bound of the attack `within`, which must protect no other items."""
        attack = Attack(self.network.protecting(protected))
        attack.protected = protected
        attack.offer(self.best_sparing(protected))
        if within and within.engine and attack.value <= within.bound:
            attack.steps, attack.engine, attack.prover = within.steps, within.engine, within.engine.name
            attack.prove(within.bound)
            attack.prover = None
        return attack

    def push(self, attack: Attack, limits: Limits) -> None:
        """Improve the attack until it is certified or enough, or the limits expire."""
        attack.offer(self.best_sparing(attack.protected))
        if not attack.certified and not limits.expired():
            attack.engine, reason = choose.maximise(self.settings["engine"], attack, limits, self._kept)
            self.solves, self.cut_short = self.solves + 1, reason or self.cut_short
        self.note(attack.best)
        self.faults += [fault for fault in attack.faults if fault not in self.faults]

    def report(self, value: float, bound: float) -> None:
        if self._watcher:
            self._watcher(Progress(clock.now() - self.started, "H", value, bound))

    def certificate(self, attack: Attack) -> Certificate:
        """With the best plan known. Once an engine has been contradicted, no bound that may be its own is trusted."""
        self.push(attack, Limits(deadline=-math.inf))
        bound = self.start(attack.protected).bound if self.faults else attack.bound
        return Certificate(attack.value, bound, self.network.plan(attack.best))

    def result(self, attack: Attack) -> Result:
        """The attack as an anchor of the instance in which its protected edges cannot be destroyed."""
        network, bound = attack.network, self.certificate(attack).bound
        if attack.protected:
            positions = network.plan(Interdiction.of((), attack.protected)).destroyed
            network = Network(network.instance.with_edges(positions, destroyable=False))
        run = Run(network, self.limits, self.settings, self.started)
        run.engine, run.cut_short, run.incumbent.faults = attack.engine, self.cut_short, self.faults
        run.incumbent.offer(attack.best)
        run.incumbent.prove(bound)
        return run.result("anchor", Outcome(score=score_interdiction(network, attack.best), objective="H"))

    def stop(self, certified: bool) -> str:
        if self.limits.interrupt.is_set():
            return "interrupted"
        return "optimal" if certified else self.limits.reason() or self.cut_short or "finished"


def without(plan: Interdiction, item: int) -> Interdiction:
    return plan._replace(destroyed=tuple(other for other in plan.destroyed if other != item))
