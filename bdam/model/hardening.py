"""The answer of `harden`, as a document, a table and in words."""

from dataclasses import dataclass
from typing import Any

from bdam.model.certificate import Certificate, meets
from bdam.model.documents import Document, certificate_document, or_null, plan_document
from bdam.model.plan import Plan
from bdam.model.result import Result
from bdam.model.summary import (
    STOP_WORDS,
    certificate_words,
    cut_rows,
    ends_row,
    group_words,
    instance_words,
    length_words,
    listed,
    node_words,
    table,
)

HARDENING_FORMAT = "bdam-hardening/1"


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
    def upper_bound(self) -> float:
        return self.result.certificates["H"].bound

    @property
    def certified(self) -> bool:
        return meets(self.lower_bound, self.upper_bound)

    def document(self) -> Document:
        instance = self.result.instance
        return {
            "format": HARDENING_FORMAT,
            "name": instance.name,
            "hardened": list(self.hardened),
            "hardened_ends": plan_document(instance, Plan(destroyed=self.hardened))["destroyed_ends"],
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
        wards = [{"role": "ward", "ward": ward, **figures} for ward in self.plan.wards]
        return edges + wards or [{"role": "none", **figures}]

    def summary(self) -> str:
        instance = self.result.instance
        hardened, destroyed = (
            [group_words(instance, group) for group in instance.grouped(positions)]
            for positions in (self.hardened, self.plan.destroyed)
        )
        if self.certified:
            choice = "certified: no other choice leaves less"
        else:
            choice = f"not certified: the best choice leaves {length_words(self.lower_bound)} or more"
        rows = [
            ends_row(instance),
            ("H before", certificate_words(self.before)),
            *listed("Harden", hardened),
            ("H after", certificate_words(self.result.certificates["H"])),
            ("Choice", choice),
            *listed("Worst left", destroyed + [f"ward {node_words(instance, ward)}" for ward in self.plan.wards]),
            *cut_rows(instance, self.plan, self.H),
        ]
        return f"{instance_words(instance)}\nharden: {STOP_WORDS[self.stop]} after {self.seconds:.1f} s\n{table(rows)}"

    def _figures(self) -> dict[str, Any]:
        return {key: or_null(getattr(self, key)) for key in ("H", "lower_bound", "upper_bound")} | {
            "certified": self.certified
        }
