"""The answer of `rank`, as a document, a table and in words."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from bdam.model.certificate import Certificate, meets
from bdam.model.documents import Document, certificate_document, or_null, plan_document
from bdam.model.plan import Plan
from bdam.model.result import Result
from bdam.model.summary import certificate_words, counted, plan_words, table
from bdam.model.wording import printing
from bdam.model.wording.briefing import Briefing, Row, View, link_mark
from bdam.model.wording.names import Names
from bdam.model.wording.plans import plan_view
from bdam.model.wording.sentences import at_least, doing, effect, percent, proved_cell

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


class Singly(NamedTuple):
    """What a list of the worst edges would choose: those that add most alone, as far as the budget goes."""

    plan: Plan
    H: float


@dataclass(frozen=True, repr=False)
class Ranking:
    """`edges` are in order of the larger of their two effects. `result` holds the worst plan of all.

    It is `complete` unless the limits ended before every edge of the shortest route had been destroyed alone.
    With demands, `singly` is there to compare with the worst plan.
    """

    edges: tuple[RankedEdge, ...]
    H_untouched: float
    result: Result
    complete: bool
    certified: bool
    stop: str
    seconds: float
    singly: Singly | None = None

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
            **(
                {"singly": {"H": self.singly.H, "plan": plan_document(instance, self.singly.plan)}}
                if self.singly
                else {}
            ),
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
                "plan_B": plan_words(self.result.instance, edge.plan),
                "plan_B_positions": " ".join(map(str, edge.plan.destroyed)),
            }
            for place, edge in enumerate(self.edges, start=1)
        ]

    def summary(self) -> str:
        told = self.briefing()
        plans = {"Worst plan": self.result.plan} | ({"Worst singly": self.singly.plan} if self.singly else {})
        body = table(
            row for label, plan in plans.items() for row in printing.labelled(label, told.names.plan(plan) or ["none"])
        )
        rows = [
            (str(place), *figures, f"{link}\nplan B: {plan}" if view else link)
            for place, ((link, *figures, plan), _, view, _) in enumerate(told.rows, start=1)
        ]
        if rows:
            columns = ("Rank", *told.columns[1:-1], "Where, and plan B if that is not the worst plan")
            body += f"\n{printing.tabled(columns, rows, told.guide)}"
        symbols = [("Largest H", certificate_words(self.result.certificates["H"]))]
        return printing.summary(told, body, printing.run_words("rank", self.stop, self.seconds), symbols)

    def briefing(self) -> Briefing:
        """The map shows the worst plan, until a row with another plan B is chosen."""
        names = Names(self.result.instance, self.result.baseline)
        marks = [link_mark(names, "ranked", edge.positions) for edge in self.edges]
        rows, worst = [], set(names.plan(self.result.plan))
        for edge, mark in zip(self.edges, marks, strict=True):
            link, parts, view, plan = names.link(edge.positions), names.plan(edge.plan), None, "the worst plan"
            if set(parts) != worst:
                heading, kept = f"Plan B, if {link} is protected.", len(worst.intersection(parts))
                view = plan_view(names, heading, edge.plan, edge.H_without, edge.certificate.bound)._replace(
                    marks=marks
                )
                new = [part for part in parts if part not in worst]
                plan = "\n".join([*new, f"{kept} of the worst plan"] if kept else new) or "none"
            figures = (names.length(edge.H_alone), at_least(names, edge.certificate), proved_cell(edge.certificate))
            rows.append(Row((link, *figures, plan), mark, view))
        late = [] if self.complete else ["Time ran out before every edge was tried alone, so some are missing."]
        return Briefing(
            names=names,
            title=f"the top {counted(len(rows), names.noun)}, and the worst plan",
            view=View(self._answer(names), marks, late).scored(names, self.result.score, "the worst plan"),
            columns=("Where", "Alone", "If protected", "Proved", "Plan B"),
            rows=rows,
            guide=[
                f"Alone (H alone) is the {names.measure} after {doing(names.instance.g2).lower()} only that one.",
                f"If protected (H without) is the {names.measure} under the worst plan that spares it: its plan B.",
            ],
        )

    def _answer(self, names: Names) -> list[str]:
        verb = "adds" if names.instance.demands else "leaves"
        worst = f"The worst plan within the budgets {verb} {at_least(names, self.result.certificates['H'])}."
        lead = [f"No {names.noun} was found to matter.", effect(names, "", self.H_untouched), worst]
        if self.edges:
            first = self.edges[0]
            lead = [
                f"{names.link(first.positions)} matters most.",
                effect(names, f"{doing(names.instance.g2)} it alone", first.H_alone),
                f"{worst} With this {names.noun} protected, the worst {verb} {at_least(names, first.certificate)}.",
            ]
        proof = "Proved: the order and every figure." if self.certified else "Not proved: the list may change."
        return [*lead, *self._against_singly(names), proof]

    def _against_singly(self, names: Names) -> list[str]:
        if not self.singly or len(links := names.instance.grouped(self.singly.plan.destroyed)) < 2:
            return []
        together = f"The {counted(len(links), names.noun)} that are worst singly add"
        if meets(self.singly.H, self.result.H):
            return [f"{together} as much as the worst plan."]
        share = percent(self.singly.H / self.result.H)
        return [f"{together} only {names.length(self.singly.H)} together: {share} of what the worst plan adds."]
