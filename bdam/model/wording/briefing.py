"""What there is to say of an answer. The terminal, the pictures and the pages all show a `Briefing`.

They know nothing of the question behind it, so a new question needs only a function that makes its briefing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bdam.model.plan import Plan
from bdam.model.score import Score
from bdam.model.wording import sentences, trips
from bdam.model.wording.names import Names


class Mark(NamedTuple):
    """Something to find on the map, at a node or on edges. Its `kind` chooses its symbol and its line."""

    kind: str
    name: str  # short enough to stand beside the symbol, or empty
    edges: Sequence[int] = ()
    node: str | None = None


class View(NamedTuple):
    """One state of the map. `answer` holds its sentences, the most important first, and `score` gives its routes.

    A view may give a `plan` in place of a score. That is scored only if a map is drawn.
    """

    answer: Sequence[str]
    marks: Sequence[Mark] = ()
    notes: Sequence[str] = ()
    score: Score | None = None
    plan: Plan | None = None

    def scored(self, names: Names, score: Score, called: str = "this plan") -> "View":
        """With the plan's own marks and notes, and with what it does to any trips."""
        answer = [*self.answer, *sentences.against_supply_budget(names, score)]
        marks = [*self.marks, *marks_of(plan_rows(names, score) + trip_rows(names, score))]
        if score.impact:
            answer = [*answer, *trips.harm(names, score.impact, called)]
            named = {mark.edges[0] for mark in marks if mark.kind == "loaded"}
            streets = trips.gaining(names.instance, score.impact)
            marks += [Mark("loaded", "", street.edges) for street in streets if street.edges[0] not in named]
        return View(answer, marks, [*self.notes, *sentences.notes(names, score)], score)


class Row(NamedTuple):
    """A row of the table. Choosing it finds its `mark` and shows its `view`. `point` is its place on the chart."""

    cells: tuple[str, ...]
    mark: Mark | None = None
    view: View | None = None
    point: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Briefing:
    """`view` is shown until a row is chosen. `guide` explains the `columns`, and `axes` names those of the chart."""

    names: Names
    title: str
    view: View
    columns: tuple[str, ...] = ("What", "Where")
    rows: Sequence[Row] = ()
    guide: Sequence[str] = ()
    axes: tuple[str, str] | None = None


def plan_rows(names: Names, score: Score) -> list[Row]:
    instance = names.instance
    rows = link_rows(names, "destroyed", "Close" if instance.removal else "Slow", score.plan.destroyed)
    verb = "Close" if instance.g1 == math.inf else "Slow"
    for ward, hub in score.plan.wards.items():
        kind, name = "unsupplied" if ward in score.unsupplied else "ward", names.junctions[ward]
        supply = ", unsupplied" if kind == "unsupplied" else f", supplied from {names.junctions[hub]}" if hub else ""
        rows.append(Row((verb, f"ward at {name}{supply}"), Mark(kind, name, node=ward)))
    return rows


def trip_rows(names: Names, score: Score) -> list[Row]:
    """The origins that are hurt most, and the streets that gain most load. There are none without demands."""
    if not score.impact:
        return []
    rows = [
        Row(
            ("Worst hit", trips.origin_words(names, origin)), Mark("origin", names.junctions[origin.id], node=origin.id)
        )
        for origin in trips.worst_hit(score.impact)
    ]
    return rows + [
        Row(("Gains load", trips.street_words(names, street)), link_mark(names, "loaded", street.edges))
        for street in trips.worth_naming(names.instance, trips.gaining(names.instance, score.impact))
    ]


def link_rows(names: Names, kind: str, verb: str, positions: Sequence[int]) -> list[Row]:
    groups = names.instance.grouped(positions)
    return [Row((verb, names.link(group)), link_mark(names, kind, group)) for group in groups]


def link_mark(names: Names, kind: str, group: Sequence[int]) -> Mark:
    street, *others = {names.instance.edges[position].name for position in group}
    return Mark(kind, street if street and not others else names.link(group), group)


def marks_of(rows: Sequence[Row]) -> list[Mark]:
    return [row.mark for row in rows if row.mark]
