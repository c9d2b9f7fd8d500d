"""The best plan and the best bound on H so far: the only way in which an engine reports anything."""

import logging
import math
from collections.abc import Callable
from functools import cached_property

from bdam.compiled import Ints
from bdam.engines.checkpoint import Checkpoint
from bdam.engines.evidence import Evidence
from bdam.engines.units import Steps
from bdam.errors import SolverError
from bdam.model.certificate import meets
from bdam.model.instance import TIE
from bdam.scoring.network import Interdiction, Network

MARGIN = 5e-7  # "no plan reaches value·(1 + MARGIN)" is a bound that certifies the value


class Contradiction(SolverError):
    """A plan beats a bound of the engine that is running."""


class Incumbent:
    """Invariant: `best` is within the budgets, `value` is its H by the referee, and value ≤ H* ≤ `bound`.

    Each bound is put down to the `prover`, the engine that is running. If a plan beats one, that engine's bounds are
    dropped and `faults` says so. If it `wants_proof`, `proof` is the evidence for the lowest threshold that has any.
    With a `checkpoint`, all this is saved as it changes, and engines keep their own sections there.
    """

    wants_proof = False
    proof: Evidence | None = None
    checkpoint: Checkpoint | None = None
    prover: str | None = None

    def __init__(self, network: Network, on_change: Callable[[float, float], None] = lambda value, bound: None) -> None:
        self.network = network
        self.best = Interdiction()
        self.value = network.shortest_length(self.best)
        self.bound = network.shortest_length(network.everything())
        self.faults: list[str] = []
        self._bounds: dict[str | None, float] = {None: self.bound}
        self._saved: dict[str, float] = {}  # the bounds that the checkpoint held, and that no plan has beaten
        self._on_change = on_change
        self._changed()

    @property
    def certified(self) -> bool:
        return meets(self.value, self.bound)

    @cached_property
    def steps(self) -> Steps:
        return Steps.of(self.network)

    def least_better(self) -> float:
        """The least H that would be an improvement. Proving it as a bound certifies the value."""
        return max(self.value * (1 + MARGIN), self.steps.after(self.value))

    def leads(self, prover: str) -> bool:
        """Whether the bound is this engine's."""
        return self._bounds.get(prover, math.inf) <= self.bound < self._bounds[None]

    def arcs_in_play(self) -> Ints:
        """No plan's shortest route takes any other."""
        return self.network.arcs_within(self.bound * (1 + MARGIN))

    def offer(self, interdiction: Interdiction) -> float:
        """Score a plan, keep it if it is better, and return its H. An engine must not offer one over a budget."""
        if not self.network.allows(interdiction):
            raise SolverError(f"an engine offered a plan that breaks the budgets: {interdiction}")
        value = self.network.shortest_length(interdiction)
        if value > self.value:
            self.best, self.value = interdiction, value
            self._changed()
        return value

    def prove(self, bound: float, evidence: Callable[[], Evidence | None] | None = None) -> None:
        """Record that no plan has an H above `bound`. The engine has already padded it for its own rounding."""
        if self.wants_proof and evidence and not (self.proof and self.proof.threshold <= bound):
            self._keep(evidence())
        if (bound := self.steps.rounded_down(float(bound))) < self._bounds.get(self.prover, math.inf):
            self._bounds[self.prover] = bound
            if bound < self.bound:
                self._changed()

    def advance(self, done: float) -> None:
        """Say what share of a long search is done. 1 ends it."""
        logging.getLogger("bdam").info("the search is %.0f%% done", 100 * done, extra={"done": done})

    def resume(self, checkpoint: Checkpoint) -> None:
        """Take what an earlier solve has saved there. Where a proof is wanted, a bound with none waits for `recall`."""
        if self.wants_proof and (saved := checkpoint.load("proof")):
            self.proof = Evidence(
                **saved.facts, arrays={name: saved.arrays[name] for name in saved.arrays.keys() - {"header"}}
            )
        if saved := checkpoint.load("best"):
            self.offer(Interdiction.of(saved.facts["wards"], saved.facts["destroyed"]))
            self._saved = dict(saved.facts["bounds"])
            least = 0.0 if not self.wants_proof else self.proof.threshold if self.proof else math.inf
            for self.prover, bound in saved.facts["bounds"].items():
                self.prove(max(bound, least))
        self.prover, self.checkpoint = None, checkpoint
        self._changed()

    def recall(self) -> None:
        """Take up the checkpoint's bounds that were left out so that an engine would prove them again."""
        for prover, bound in self._saved.items():
            self.prover = prover
            self.prove(bound)
        self.prover = None

    def _keep(self, proof: Evidence | None) -> None:
        if not proof or (self.proof and self.proof.threshold < proof.threshold):
            return
        self.proof = proof
        if self.checkpoint:
            facts = {"kind": proof.kind, "threshold": proof.threshold}
            self.checkpoint.save("proof", facts, proof.arrays.items(), lasting=True)

    def _changed(self) -> None:
        beaten = {prover: bound for prover, bound in self._bounds.items() if self.value > bound * (1 + TIE)}
        for prover, bound in beaten.items():
            fault = f"a plan with H = {self.value!r} beats the proven bound {bound!r}"
            if prover is None:
                raise SolverError(fault)
            self.faults.append(f"{fault} of the engine {prover}, whose bounds have been dropped")
            self.proof = None
            del self._bounds[prover]
        self._saved = {prover: bound for prover, bound in self._saved.items() if self.value <= bound * (1 + TIE)}
        self.bound = max(min(self._bounds.values()), self.value)
        if self.checkpoint:
            if beaten:
                self.checkpoint.discard("proof")
            bounds = {prover: bound for prover, bound in self._bounds.items() if prover}
            bounds |= {prover: bound for prover, bound in self._saved.items() if bound < bounds.get(prover, math.inf)}
            self.checkpoint.save("best", self.best._asdict() | {"bounds": bounds}, lasting=True)
        self._on_change(self.value, self.bound)
        if self.prover in beaten:
            raise Contradiction(self.faults[-1])
