"""The answer of `rank`, as a document, a table and in words."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from bdam.model.certificate import Certificate, meets
from bdam.model.documents import Document, certificate_document, or_null, plan_document
from bdam.model.plan import Plan
from bdam.model.result import Result
from bdam.model.summary import (
    STOP_WORDS,
    certificate_words,
    cut_rows,
    ends_row,
    gap_words,
    group_words,
    instance_words,
    length_words,
    plan_words,
    table,
)
from bdam.tables import GLUE, aligned

RANKING_FORMAT = "bdam-ranking/1"


class RankedEdge(NamedTuple):
    """An edge or a group. `certificate` is for the largest H within the budgets if it cannot be destroyed."""

    positions: tuple[int, ...]
    H_alone: float
    certificate: Certificate

    @property
    def H_without(self) -> float:
        return self.certificate.value

    @property
    def plan(self) -> Plan:
        """Plan B, which attains `H_without`."""
        return self.certificate.plan or Plan()

    def effects(self, untouched: float, largest: float) -> tuple[float, float]:
        """What it adds to H alone, and what the worst plan loses without it."""
        return self.H_alone - untouched, 0.0 if meets(self.H_without, largest) else largest - self.H_without


@dataclass(frozen=True, repr=False)
class Ranking:
    """`edges` are in order of the larger of their two effects. `result` holds the worst plan of all.

    It is `complete` unless the limits ended before every edge of the shortest route had been destroyed alone.
    """

    edges: tuple[RankedEdge, ...]
    H_untouched: float
    result: Result
    complete: bool
    certified: bool
    stop: str
    seconds: float

    def __repr__(self) -> str:
        return f"<Ranking of {len(self.edges)} edges of {self.result.instance.name!r}, {self.stop}>"

    def document(self) -> Document:
        instance = self.result.instance
        edges = [
            {
                "positions": list(edge.positions),
                "ends": plan_document(instance, Plan(destroyed=edge.positions))["destroyed_ends"],
                "name": instance.edges[edge.positions[0]].name,
                "H_alone": or_null(edge.H_alone),
                "H_without": or_null(edge.H_without),
                "certified": edge.certificate.certified,
                "certificate": certificate_document(instance, Certificate(edge.H_without, edge.certificate.bound)),
                "plan": plan_document(instance, edge.plan),
            }
            for edge in self.edges
        ]
        return {
            "format": RANKING_FORMAT,
            "name": instance.name,
            "H_untouched": self.H_untouched,
            "H": or_null(self.result.H),
            "certificate": certificate_document(instance, self.result.certificates["H"]),
            "plan": plan_document(instance, self.result.plan),
            **{key: getattr(self, key) for key in ("complete", "certified", "stop", "seconds")},
            "edges": edges,
        }

    def rows(self) -> list[dict[str, Any]]:
        """A flat row for each edge, as a spreadsheet or a DataFrame takes them."""
        return [
            {
                "rank": place,
                "positions": list(edge.positions),
                "H_alone": or_null(edge.H_alone),
                "cuts_alone": or_null(edge.H_alone) is None,
                "in_worst_plan": edge.positions[0] in self.result.plan.destroyed,
                "H_without": or_null(edge.H_without),
                "bound_without": or_null(edge.certificate.bound),
                "certified": edge.certificate.certified,
                "plan_B": plan_words(self.result.instance, edge.plan).replace(GLUE, " "),
                "plan_B_positions": " ".join(map(str, edge.plan.destroyed)),
            }
            for place, edge in enumerate(self.edges, start=1)
        ]

    def summary(self) -> str:
        instance, worst = self.result.instance, self.result.plan
        facts = [
            ends_row(instance),
            ("Untouched H", length_words(self.H_untouched)),
            ("Largest H", certificate_words(self.result.certificates["H"])),
            ("Worst plan", plan_words(instance, worst)),
            *cut_rows(instance, worst, self.result.H),
            *(
                []
                if self.complete
                else [("Note", "time ran out before every edge was tried alone, so some are missing")]
            ),
        ]
        head = f"{instance_words(instance)}\nrank: {STOP_WORDS[self.stop]} after {self.seconds:.1f} s\n{table(facts)}"
        if not self.edges:
            return f"{head}\nNo edge changes H, alone or within the budgets."
        rows = [
            (
                str(place),
                group_words(instance, edge.positions, short=True),
                length_words(edge.H_alone),
                length_words(edge.H_without),
                "yes" if edge.certificate.certified else f"no, gap {gap_words(edge.certificate)}",
                self._changes(edge.plan),
            )
            for place, edge in enumerate(self.edges, start=1)
        ]
        header = ("Rank", "Edge", "H alone", "H without", "Certified", "Plan B")
        return f"{head}\n\n{aligned(header, rows, right=(0, 2, 3), wrap=50)}"

    def _changes(self, plan: Plan) -> str:
        """Plan B as it differs from the worst plan, where the two have anything in common."""
        instance, worst = self.result.instance, self.result.plan
        kept = len(instance.grouped(set(plan.destroyed) & set(worst.destroyed))) + len(plan.wards.keys() & worst.wards)
        new = Plan(
            dict.fromkeys(w for w in plan.wards if w not in worst.wards), [*{*plan.destroyed} - {*worst.destroyed}]
        )
        if new.wards or new.destroyed or not kept:
            return (f"{kept} of the worst plan, and " if kept else "") + plan_words(instance, new)
        same = plan.destroyed == worst.destroyed and len(plan.wards) == len(worst.wards)
        return "the worst plan" if same else f"{kept} of the worst plan"
