"""The answer of `harden`, as a document, a table and in words."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bdam.model.certificate import Certificate, meets
from bdam.model.documents import Document, certificate_document, or_null, plan_document
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.result import Result
from bdam.model.summary import certificate_words, counted
from bdam.model.wording import printing
from bdam.model.wording.briefing import Briefing, View, link_rows, marks_of, plan_rows, trip_rows
from bdam.model.wording.names import Names, short_number
from bdam.model.wording.sentences import at_least, effect

HARDENING_FORMAT = "bdam-hardening/1"


def harden_cost(instance: Instance, positions: Iterable[int]) -> float:
    """Of protecting these edges. A group costs the largest of its edges' costs."""
    stated = ([instance.edges[edge].harden_cost for edge in group] for group in instance.grouped(positions))
    return math.fsum(max(1.0 if cost is None else cost for cost in costs) for costs in stated)


@dataclass(frozen=True, repr=False)
class Hardening:
    """`result` is the worst plan that is left, on the instance in which the `hardened` edges cannot be destroyed.

    No choice brings the largest H below `lower_bound`, and this one brings it to `upper_bound` or less. `before` is the
    largest H with nothing hardened.
    """

    hardened: tuple[int, ...]
    lower_bound: float
    result: Result
    before: Certificate
    stop: str
    seconds: float

    def __repr__(self) -> str:
        return (
            f"<Hardening of {len(self.hardened)} edges of {self.result.instance.name!r}: H={self.H:.6f}, {self.stop}>"
        )

    @property
    def H(self) -> float:
        return self.result.H

    @property
    def plan(self) -> Plan:
        return self.result.plan

    @property
    def cost(self) -> float:
        return harden_cost(self.result.instance, self.hardened)

    @property
    def upper_bound(self) -> float:
        return self.result.certificates["H"].bound

    @property
    def certified(self) -> bool:
        """Whether the bounds meet, and each hardened edge was shown to be needed."""
        return self.stop == "optimal"

    def document(self) -> Document:
        instance = self.result.instance
        return {
            "format": HARDENING_FORMAT,
            "name": instance.name,
            "hardened": list(self.hardened),
            "hardened_ends": plan_document(instance, Plan(destroyed=self.hardened))["destroyed_ends"],
            "cost": self.cost,
            **self._figures(),
            "plan": plan_document(instance, self.plan),
            "before": certificate_document(instance, self.before),
            "stop": self.stop,
            "seconds": self.seconds,
        }

    def rows(self) -> list[dict[str, Any]]:
        """A flat row for each hardened edge or group, and for each part of the worst plan that is left."""
        instance, figures = self.result.instance, {"H_before": or_null(self.before.value), **self._figures()}
        edges = [
            {"role": role, "positions": list(group), **figures}
            for role, positions in (("hardened", self.hardened), ("destroyed", self.plan.destroyed))
            for group in instance.grouped(positions)
        ]
        for row in edges if self._priced() else ():
            row["harden_cost"] = harden_cost(instance, row["positions"])
        wards = [{"role": "ward", "ward": ward, **figures} for ward in self.plan.wards]
        return edges + wards or [{"role": "none", **figures}]

    def summary(self) -> str:
        told, after = self.briefing(), self.result.certificates["H"]
        symbols = [("H before", certificate_words(self.before)), ("H after", certificate_words(after))]
        run = printing.run_words("harden", self.stop, self.seconds)
        return printing.summary(told, printing.listed(told), run, symbols)

    def briefing(self) -> Briefing:
        names, score = Names(self.result.instance, self.result.baseline), self.result.score
        protected = link_rows(names, "hardened", "Protect", self.hardened)
        links = counted(len(protected), names.noun)
        if score.impact:
            case, untouched = "the most that a plan can add to all trips", effect(names, "", 0)
        else:
            case = f"the worst case for the {names.route()}"
            untouched = f"Untouched, the route has length {names.length(names.untouched)}."
        before, after = at_least(names, self.before), at_least(names, self.result.certificates["H"])
        price = f", at a cost of {short_number(self.cost)}," if self._priced() else ""
        lead = f"Protecting {links}{price} takes {case} from {before} to {after}."
        if not protected:
            lead = f"With nothing protected, {case} is {after}."
        if self.certified:
            proof = "Proved: no other choice within the budget does better."
        elif meets(self.lower_bound, self.upper_bound):
            proof = "Not proved: no other choice does better, but a smaller one may do as well."
        else:
            proof = f"Not proved: another choice may do better, though not below {names.length(self.lower_bound)}."
        left = [row._replace(cells=("Worst left", row.cells[1])) for row in plan_rows(names, score)]
        return Briefing(
            names=names,
            title=f"{links} hardened, and the worst plan that is left",
            view=View([lead, untouched, proof], marks_of(protected)).scored(names, score, "the worst remaining plan"),
            rows=protected + left + trip_rows(names, score),
        )

    def _priced(self) -> bool:
        return any(edge.harden_cost is not None for edge in self.result.instance.edges)

    def _figures(self) -> dict[str, Any]:
        return {key: or_null(getattr(self, key)) for key in ("H", "lower_bound", "upper_bound")} | {
            "certified": self.certified
        }
