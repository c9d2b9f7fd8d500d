"""The answer of `cheapest`, as a document, a table and in words."""

import math
from dataclasses import dataclass
from typing import Any

from bdam.model.certificate import meets
from bdam.model.documents import Document, or_null, plan_document
from bdam.model.plan import Plan
from bdam.model.result import Result
from bdam.model.summary import figure
from bdam.model.wording import printing
from bdam.model.wording.briefing import Briefing, View, plan_rows, trip_rows
from bdam.model.wording.names import Names, short_number
from bdam.model.wording.sentences import action, effect

CHEAPEST_FORMAT = "bdam-cheapest/1"
MOST_TO_LIST = 20  # parts of a plan that falls short


@dataclass(frozen=True, repr=False)
class Cheapest:
    """`result` holds a supplied plan whose H is `at_least` or more, and whose destroyed edges have this `cost`.

    No such plan costs less than `lower_bound`. Where none was found, `cost` is None, and `result` holds the supplied
    plan that gets furthest. At no cost does one get beyond `H_bound`.
    """

    at_least: float
    cost: float | None
    lower_bound: float
    H_bound: float
    result: Result
    stop: str
    seconds: float

    def __repr__(self) -> str:
        return f"<Cheapest of {self.result.instance.name!r}: cost={self.cost}, H={self.H:.6f}, {self.stop}>"

    @property
    def H(self) -> float:
        return self.result.H

    @property
    def plan(self) -> Plan | None:
        return None if self.cost is None else self.result.plan

    @property
    def certified(self) -> bool:
        """Whether the cost is proved least or, where there is no plan, it is proved that there can be none."""
        return meets(self.lower_bound, math.inf if self.cost is None else self.cost)

    def document(self) -> Document:
        instance = self.result.instance
        plan = plan_document(instance, self.result.plan)
        furthest = {"cost": self._spent(), "bound": or_null(self.H_bound), "plan": plan}
        return {
            "format": CHEAPEST_FORMAT,
            "name": instance.name,
            **self._figures(),
            **({"plan": None, "furthest": furthest} if self.cost is None else {"plan": plan}),
            "stop": self.stop,
            "seconds": self.seconds,
        }

    def rows(self) -> list[dict[str, Any]]:
        """A flat row for each part of the plan. Without one there is a single row, of the figures."""
        instance, plan = self.result.instance, self.plan or Plan()
        parts = [
            ("destroyed", group, None, None, instance.cost_of(group)) for group in instance.grouped(plan.destroyed)
        ]
        wards = [("ward", (), ward, hub, 0.0) for ward, hub in plan.wards.items()]
        return [
            {"role": role, "positions": list(edges), "ward": ward, "supplied_from": hub, "own_cost": cost}
            | self._figures()
            for role, edges, ward, hub, cost in [*parts, *wards] or [("none", (), None, None, 0.0)]
        ]

    def summary(self) -> str:
        told, score = self.briefing(), self.result.score
        symbols = [("H", "no route is left" if score.disconnected else figure(score.H))]
        symbols += [("Supply cost", figure(score.D_U))] if self.result.instance.supply else []
        run = printing.run_words("cheapest", self.stop, self.seconds)
        body = "" if self.cost is None and len(told.rows) > MOST_TO_LIST else printing.listed(told)
        return printing.summary(told, body, run, symbols)

    def briefing(self) -> Briefing:
        names, score = Names(self.result.instance, self.result.baseline), self.result.score
        done = effect(names, action(names, score.plan), score.H)
        answer = self._out_of_reach(names, done) if self.cost is None else self._reached(names, done)
        if score.plan.wards:
            supply = f" Their supply routes come to {names.length(score.D_U)}." if names.instance.supply else ""
            answer.append(f"Wards are not part of the cost.{supply}")
        return Briefing(
            names=names,
            title="the plan that gets furthest"
            if self.cost is None
            else f"a plan that costs {short_number(self.cost)}",
            view=View(answer).scored(names, score),
            rows=plan_rows(names, score) + trip_rows(names, score),
        )

    def _reached(self, names: Names, done: str) -> list[str]:
        each = f", at 1 for each {names.noun}" if all(edge.cost == 1 for edge in names.instance.edges) else ""
        lead = f"It costs {short_number(self._spent())}{each}{',' * bool(each)} to {self._aim(names)}."
        if not self._spent():
            return [f"It costs nothing to {self._aim(names)}.", done]
        if self.certified:
            return [lead, done, "Proved: no cheaper plan does that."]
        return [lead, done, f"Not proved: a cheaper plan may do, though none below {short_number(self.lower_bound)}."]

    def _out_of_reach(self, names: Names, done: str) -> list[str]:
        plan = "supplied plan" if names.instance.supply and names.instance.ward_limit else "plan"
        lead = f"No {plan} can {self._aim(names)}, whatever is spent."
        if not self.certified:
            lead = f"No {plan} was found to {self._aim(names)}. Not proved: there may be one"
            lead += f" that costs {short_number(self.lower_bound)} or more." if self.lower_bound else "."
        furthest = f"The one that gets furthest{'' if meets(self.H, self.H_bound) else ' so far'}"
        answer = [lead, f"{furthest} costs {short_number(self._spent())}. {done}"]
        if self.at_least == math.inf and not names.instance.removal and not names.instance.demands:
            answer.append("A destroyed edge is only slowed. To close such edges, use --g2 inf.")
        if self.H_bound < math.inf:
            answer.append(f"Proved: no {plan} gets beyond {names.length(self.H_bound)}.")
        return answer

    def _aim(self, names: Names) -> str:
        if names.instance.demands:
            amount = "an infinite length" if self.at_least == math.inf else f"at least {names.length(self.at_least)}"
            return f"add {amount} to all trips together"
        if self.at_least == math.inf:
            return f"cut every {names.route()}"
        return f"make the shortest {names.route()} at least {names.length(self.at_least)} long"

    def _spent(self) -> float:
        return self.result.instance.cost_of(self.result.plan.destroyed)

    def _figures(self) -> dict[str, Any]:
        return {
            "at_least": or_null(self.at_least),
            "cost": self.cost,
            "lower_bound": or_null(self.lower_bound),
            "certified": self.certified,
            "H": or_null(self.H),
            "disconnected": self.H == math.inf,
            "D_U": self.result.D_U,
        }
