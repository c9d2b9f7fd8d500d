"""The answer of `tradeoff`, as a document, a table and in words."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from bdam.model.certificate import Certificate, meets
from bdam.model.documents import Document, or_null, plan_document
from bdam.model.instance import TIE
from bdam.model.plan import Plan
from bdam.model.result import Result
from bdam.model.score import Score
from bdam.model.summary import counted
from bdam.model.wording import printing
from bdam.model.wording.briefing import Briefing, Row, View
from bdam.model.wording.names import Names
from bdam.model.wording.sentences import action, effect, proved_cell

TRADEOFF_FORMAT = "bdam-tradeoff/1"
GUIDE = (
    "Supply (D_U) is the length of all supply routes together, and Route (H) the shortest route under the row's plan. "
    "Gain is its rise over the row before. With a w in the row's range, no other row has a larger F."
)


class Point(NamedTuple):
    """A supplied plan's score. No supplied plan that costs less than the next point has an H above `bound`."""

    score: Score
    bound: float

    @property
    def D_U(self) -> float:
        return self.score.D_U

    @property
    def H(self) -> float:
        return self.score.H

    @property
    def plan(self) -> Plan:
        return self.score.plan

    @property
    def certified(self) -> bool:
        return meets(self.H, self.bound)


@dataclass(frozen=True, repr=False)
class Tradeoff:
    """The `points` rise in both D_U and H, from a D_U of 0. `result` holds the plan of the last."""

    points: tuple[Point, ...]
    result: Result
    stop: str
    seconds: float

    def __repr__(self) -> str:
        return f"<Tradeoff of {self.result.instance.name!r}: {counted(len(self.points), 'point')}, {self.stop}>"

    @property
    def complete(self) -> bool:
        """Whether every point is certified, which also shows that none is missing."""
        return all(point.certified for point in self.points)

    @cached_property
    def w_ranges(self) -> tuple[tuple[float, float] | None, ...]:
        """For each point, the least and largest w at which no other has a larger F. None if there is no such w."""
        ranges = []
        for place, point in enumerate(self.points):
            least = max((_slope(point, dearer) for dearer in self.points[place + 1 :]), default=0.0)
            most = min((_slope(cheaper, point) for cheaper in self.points[:place]), default=math.inf)
            ranges.append((min(least, most), most) if least <= most * (1 + TIE) and least < math.inf else None)
        return tuple(ranges)

    def document(self) -> Document:
        instance = self.result.instance
        points = [
            {**_figures(point), "w": w and list(map(or_null, w)), "plan": plan_document(instance, point.plan)}
            for point, w in zip(self.points, self.w_ranges, strict=True)
        ]
        run = {"stop": self.stop, "seconds": self.seconds}
        return {"format": TRADEOFF_FORMAT, "name": instance.name, "complete": self.complete, "points": points, **run}

    def rows(self) -> list[dict[str, Any]]:
        """A flat row for each point. `gain` is its rise in H over the one before."""
        names = Names(self.result.instance)
        return [
            {
                **_figures(point),
                "gain": gain,
                "w_from": w and w[0],
                "w_to": w and or_null(w[1]),
                "plan": "; ".join(names.plan(point.plan)) or "none",
                "wards": list(point.plan.wards),
                "supplied_from": list(point.plan.wards.values()),
                "positions": list(point.plan.destroyed),
            }
            for point, gain, w in zip(self.points, self._gains(), self.w_ranges, strict=True)
        ]

    def summary(self) -> str:
        told = self.briefing()
        body = printing.tabled(told.columns, [row.cells for row in told.rows], told.guide)
        return printing.summary(told, body, printing.run_words("tradeoff", self.stop, self.seconds), [])

    def briefing(self) -> Briefing:
        names, rows = Names(self.result.instance), []
        limits = [f"less than {names.length(point.D_U)} of supply" for point in self.points[1:]]
        for point, gain, w, limit in zip(self.points, self._gains(), self.w_ranges, [*limits, ""], strict=True):
            cost, length = names.length(point.D_U), names.length(point.H)
            answer = [f"Supply cost {cost}. {effect(names, action(names, point.plan), point.H)}"]
            view = View([*answer, _proof(names, point, limit)], plan=point.plan)
            proved = proved_cell(Certificate(point.H, point.bound))
            figures = (cost, length, f"+{names.length(gain)}" if gain else "", _w_words(w), proved)
            rows.append(Row((*figures, "\n".join(names.plan(point.plan)) or "none"), None, view, (point.D_U, point.H)))
        view = View(self._answer(names)).scored(names, self.points[-1].score)
        return Briefing(
            names=names,
            title="what each supply budget buys",
            view=view._replace(notes=["Under the last row's plan:", *view.notes]) if view.notes else view,
            columns=("Supply", "Route", "Gain", "Best for w", "Proved", "Plan"),
            rows=rows,
            guide=[GUIDE],
            axes=("supply cost", names.measure),
        )

    def _gains(self) -> list[float | None]:
        return [
            None,
            *(or_null(after.H - before.H) for before, after in zip(self.points, self.points[1:], strict=False)),
        ]

    def _answer(self, names: Names) -> list[str]:
        first, last = self.points[0], self.points[-1]
        route, untouched = names.route(), names.length(names.untouched)
        free = "cut" if first.H == math.inf else f"taken from {untouched} to {names.length(first.H)}"
        free = f"can be {free}" if first.H > names.untouched * (1 + TIE) else f"stays at {untouched}"
        answer = [f"With no supply cost, the shortest {route} {free}."]
        if last is first:
            answer.append(
                "Supply buys nothing more." if self.complete else "No plan was found in which supply adds to that."
            )
        else:
            furthest = "cut it" if last.H == math.inf else f"take it to {names.length(last.H)}"
            answer.append(f"Supply routes of {names.length(last.D_U)} in all {furthest}.")
            if (half := next(point for point in self.points if point.H >= (first.H + last.H) / 2)) is not last:
                answer.append(f"Half of that gain takes {names.length(half.D_U)}.")
        if self.complete:
            return [*answer, "Proved: for any supply budget, no plan beats the last row that it pays for."]
        proved = f"{sum(point.certified for point in self.points):,} of {counted(len(self.points), 'row')} proved"
        return [*answer, f"Not complete, with {proved}: other plans may do better, or lie between the rows."]


def _slope(cheaper: Point, dearer: Point) -> float:
    return (dearer.H - cheaper.H) / (dearer.D_U - cheaper.D_U)


def _figures(point: Point) -> dict[str, Any]:
    return {
        "D_U": point.D_U,
        "H": or_null(point.H),
        "disconnected": point.H == math.inf,
        "bound": or_null(point.bound),
        "certified": point.certified,
    }


def _w_words(w: tuple[float, float] | None) -> str:
    if w is None:
        return "none"
    least, most = (f"{each:.3g}" for each in w)
    if w[1] == math.inf:
        return f"{least} up" if w[0] else "any"
    return least if least == most else f"{least} to {most}"


def _proof(names: Names, point: Point, limit: str) -> str:
    """`limit` says what the bound holds under, such as "less than 5 km of supply". The last point has none."""
    plan = f"plan with {limit}" if limit else "supplied plan"
    if point.certified:
        return "Proved: no plan can do more." if point.H == math.inf else f"Proved: no {plan} makes it longer."
    beyond = "" if point.bound == math.inf else f", though not beyond {names.length(point.bound)}"
    return f"Not proved: another {plan} may make it longer{beyond}."
