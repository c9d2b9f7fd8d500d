"""Solving many variants of one problem, each of which rules out some of its plans.

One variant is *within* another if that one allows all its plans. So a plan carries to every variant that its own is
within, and a bound to every variant within its own. The path engine keeps its routes throughout.
"""

import copy
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from bdam import clock
from bdam.engines import choose
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.team import Team
from bdam.errors import InputError
from bdam.methods.options import solve_options
from bdam.methods.pool import Pool
from bdam.methods.run import Outcome, Run, limits_for
from bdam.methods.solve import METHODS, check_method, checked_settings, solve
from bdam.model import checks
from bdam.model.certificate import Certificate, meets
from bdam.model.instance import TIE, Instance
from bdam.model.result import Progress, Result
from bdam.scoring.network import Interdiction, Network
from bdam.scoring.referee import score_interdiction

# The keywords of `solve` that a series can share. A checkpoint or a proof belongs to one problem.
SHARED = ("engine", "time_limit", "memory_limit", "threads", "seed", "progress")
FINEST = 4e-8  # relative: bounds are padded, so none can part a plan's H from a length that is nearer than this


class Variant(NamedTuple):
    """The problem in which the `protected` items cannot be destroyed.

    Each later field replaces the instance's limit of that name, unless it is infinite.
    """

    protected: frozenset[int] = frozenset()
    edge_budget: float = math.inf
    supply_budget: float = math.inf

    def within(self, other: "Variant") -> bool:
        return self.protected >= other.protected and all(map(operator.le, self[1:], other[1:]))

    def affords(self, spent: float, supply_cost: float) -> bool:
        """As in an instance, each budget allows a tie."""
        return spent <= self.edge_budget * (1 + TIE) and supply_cost <= self.supply_budget * (1 + TIE)

    def of(self, instance: Instance) -> Instance:
        """The copy is not checked again, which would take seconds on a large network."""
        changed = copy.copy(instance)
        lowered = zip(self._fields[1:], self[1:], strict=True)
        changed.__dict__.update({name: limit for name, limit in lowered if limit < math.inf})
        if self.protected:
            edges = list(instance.edges)
            for edge in (edge for item in self.protected for edge in instance.together(item)):
                edges[edge] = edges[edge]._replace(destroyable=False)
            changed.__dict__["edges"] = tuple(edges)
        return changed


WHOLE = Variant()


class Standing(NamedTuple):
    """The plan of largest H that is known for a variant, that H, and the least bound on it."""

    variant: Variant
    plan: Interdiction
    value: float
    bound: float


class _Until(Incumbent):
    """Engines stop once its value is `enough`, proved or not."""

    enough = math.inf

    @property
    def certified(self) -> bool:
        return self.value >= self.enough or meets(self.value, self.bound)


class _Whether(_Until):
    """Engines stop once they know whether any plan reaches `enough`, even if that lies within a certificate's gap."""

    @property
    def certified(self) -> bool:
        return self.value >= self.enough or self.bound < self.enough or self.bound <= self.value * (1 + FINEST)

    def least_better(self) -> float:
        return min(super().least_better(), max(self.enough * (1 - FINEST / 2), self.value * (1 + FINEST / 2)))


class Series:
    """`maximise` raises a variant's H and `solve` runs the method on it. Both start from all that is known so far.

    `ceiling` bounds H in every variant, and `objective` names the certificate that the method is after.
    Once a plan has beaten a bound, `faults` says so and no other is passed on.
    """

    def __init__(
        self, instance: Instance, keywords: Mapping[str, Any], method: str = "anchor", widest: Variant = WHOLE
    ) -> None:
        """Every variant must be within the `widest`. The keywords are those of `solve`, with one time limit for all."""
        self.started, self.method = clock.now(), checks.choice(method, "method", METHODS)
        if not isinstance(instance, Instance):
            raise InputError(f"expected an instance, such as bdam.read returns, not {type(instance).__name__}")
        options = dict(keywords)
        shared = {name: options.pop(name, (solve.__kwdefaults__ or {})[name]) for name in SHARED}
        self._watcher: Callable[[Progress], None] | None = shared.pop("progress")
        self.settings = checked_settings(**shared) | solve_options(method, options)
        instance.check_solvable()
        choose.check_engine(self.settings["engine"], instance)
        check_method(method, instance)
        if instance.demands:
            replace(widest.of(instance))  # with a larger budget, they may need a `give_up`
        self.limits = limits_for(instance, self.settings, self.started)
        self.network = Network(widest.of(instance), Team(self.limits).map)
        self.pool, self._widest = Pool(self.network), Incumbent(self.network)
        self.ceiling, self.solves = self._widest.bound, 0
        self.cut_short: str | None = None
        self.faults: list[str] = []
        self.objective = "H"
        self._bounds: dict[Variant, tuple[float, str | None]] = {}  # on H, each with any engine that proved it
        self._results: list[tuple[Variant, Result]] = []
        self._kept = {"paths": choose.make_engine("paths")}

    def maximise(self, variant: Variant, limits: Limits, enough: float = math.inf, *, decide: bool = False) -> Standing:
        """Raise H until it is certified or `enough`, or the limits expire.

        To `decide` is to stop as soon as the bound falls below that length, and not before.
        """
        incumbent, prover = (_Whether if decide else _Until)(self._network(variant)), None
        incumbent.enough, incumbent.steps = enough, self._widest.steps
        self._seed(variant, incumbent)
        if not incumbent.certified and not limits.expired():
            engine, reason = choose.maximise(self.settings["engine"], incumbent, limits, self._kept)
            prover, self.solves, self.cut_short = engine.name, self.solves + 1, reason or self.cut_short
        self._learn(variant, incumbent, prover)
        return Standing(variant, incumbent.best, incumbent.value, incumbent.bound)

    def standing(self, variant: Variant) -> Standing:
        return self.maximise(variant, Limits(deadline=-math.inf))

    def bound(self, variant: Variant) -> float:
        return min(self.ceiling, self._bound(variant)[0])

    def certificate(self, variant: Variant) -> Certificate:
        _, plan, value, bound = self.standing(variant)
        return Certificate(value, bound, self.network.plan(plan))

    def anchor(self, variant: Variant) -> Result:
        """The variant's standing, as a result of the whole series. Nothing is solved."""
        run = self.run(variant, self.limits)
        run.cut_short = self.cut_short
        return run.result("anchor", Outcome(score=score_interdiction(run.network, run.incumbent.best), objective="H"))

    def run(self, variant: Variant, limits: Limits) -> Run:
        """A solve that has come as far as the variant's standing. Its `engine` is the one that proved the bound."""
        run = Run(self._network(variant), limits, self.settings, self.started, kept=self._kept)
        prover = self._seed(variant, run.incumbent)
        run.engine = choose.make_engine(prover) if prover else None
        return run

    def solve(self, variant: Variant, limits: Limits) -> Result:
        """Run the method. `carried` gives the result again, with what other solves have added to it."""
        run = Run(self._network(variant), limits, self.settings, clock.now(), self._watcher, self._kept)
        self._seed(variant, run.incumbent)
        outcome = METHODS[self.method](run)
        result, self.objective = run.result(self.method, outcome), outcome.objective
        self._learn(variant, run.incumbent, result.engine)
        for other, earlier in self._results:
            if variant.within(other):
                self._check(result, earlier)
            if other.within(variant):
                self._check(earlier, result)
        self._results.append((variant, result))
        return result

    def carried(self, variant: Variant) -> Result:
        """The best plans of the solves within this variant, of which there must be one, and the least bounds around it.

        Nothing is solved or scored, so this is quick for a variant that time did not reach.
        """
        own = [result for other, result in reversed(self._results) if other == variant]
        inside = own + [result for other, result in self._results if other.within(variant)]
        around = [result for other, result in self._results if variant.within(other) and not self.faults]
        best, certificates = max(inside, key=lambda result: result.certificates[self.objective].value), {}
        for name in ("H", "F"):
            holder = max([best, *inside], key=lambda result: result.certificates[name].value)
            value, plan = holder.certificates[name].value, holder.certificates[name].plan or holder.plan
            bound = min([self.ceiling, *(result.certificates[name].bound for result in around)])
            certificates[name] = Certificate(value, max(value, bound), None if plan == best.plan else plan)
        stop = own[0].stop if own else self.limits.reason() or "finished"
        if certificates[self.objective].certified:
            stop = "interrupted" if stop == "interrupted" else "optimal"
        elif stop == "optimal":  # a fault has taken its bound
            stop = "finished"
        return replace(
            best,
            instance=variant.of(self.network.instance),
            certificates=certificates,
            stop=stop,
            seconds=math.fsum(result.seconds for result in own),
            progress=own[0].progress if own else (),
            details={**best.details, "faults": self.faults} if self.faults else best.details,
        )

    def report(self, value: float, bound: float) -> None:
        if self._watcher:
            self._watcher(Progress(clock.now() - self.started, "H", value, bound))

    def stop(self, certified: bool) -> str:
        if self.limits.interrupt.is_set():
            return "interrupted"
        return "optimal" if certified else self.limits.reason() or self.cut_short or "finished"

    def _network(self, variant: Variant) -> Network:
        """It shares its large arrays with the widest."""
        network = self.network.protecting(variant.protected)
        network.instance = variant.of(network.instance)
        network.spend_limit = network.instance.spend_limit
        network.can_destroy &= network.cost <= network.spend_limit
        return network

    def _bound(self, variant: Variant) -> tuple[float, str | None]:
        around = (bound for other, bound in self._bounds.items() if variant.within(other) and not self.faults)
        return min(around, key=operator.itemgetter(0), default=(math.inf, None))

    def _seed(self, variant: Variant, incumbent: Incumbent) -> str | None:
        """Give it the least bound and the best plan that are known. Returns the engine that proved that bound."""
        bound, incumbent.prover = self._bound(variant)
        incumbent.prove(bound)
        prover, incumbent.prover = incumbent.prover, None
        incumbent.faults += self.faults
        incumbent.offer(self.pool.best(variant.protected, incumbent.network.spend_limit))
        return prover

    def _learn(self, variant: Variant, incumbent: Incumbent, prover: str | None) -> None:
        self.pool.note(incumbent.best)
        self.faults = list(dict.fromkeys(incumbent.faults))
        if incumbent.bound < self._bound(variant)[0]:
            self._bounds[variant] = incumbent.bound, prover

    def _check(self, inner: Result, outer: Result) -> None:
        """An incumbent sees a plan that beats a bound on H. Only this sees one that beats another solve's on F."""
        if (value := inner.certificates["F"].value) > (bound := outer.certificates["F"].bound) * (1 + TIE):
            self.faults.append(f"a plan with F = {value!r} beats the proven bound {bound!r}")
