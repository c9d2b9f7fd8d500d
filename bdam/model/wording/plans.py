"""The briefings of a network, of one plan, and of a curve of plans."""

import math
from collections.abc import Sequence

from bdam.model.curves import CurvePoint
from bdam.model.instance import TIE, Instance
from bdam.model.plan import Plan
from bdam.model.score import Score
from bdam.model.solution import Solution
from bdam.model.summary import counted
from bdam.model.wording.briefing import Briefing, Row, View, plan_rows, trip_rows
from bdam.model.wording.names import Names
from bdam.model.wording.sentences import action, effect, proof_of_length, proof_of_plan, proved_cell
from bdam.model.wording.trips import trip_count


def of_network(instance: Instance) -> Briefing:
    names = Names(instance)
    title = f"{counted(len(instance.nodes), 'node')}, {counted(len(instance.edges), 'edge')}"
    words = effect(names, "", names.untouched)
    if demands := instance.demands:
        words = f"The table has {trip_count(demands.trips.sum())} from {counted(len(demands.origins), 'origin')}."
    return Briefing(names=names, title=title, view=View([words]))


def of_score(instance: Instance, score: Score) -> Briefing:
    names = Names(instance, score.impact.baseline if score.impact else None)
    return _of_plan(names, score, ["Whether another plan does better was not checked."])


def of_result(result: Solution) -> Briefing:
    names = Names(result.instance, result.baseline)
    return _of_plan(names, result.score, proof_of_plan(names, result.score, result.certificates))


def of_curve(results: Sequence[Solution]) -> Briefing:
    names, rows, below = Names(results[-1].instance, results[-1].baseline), [], math.inf
    for point in map(CurvePoint, results):
        result, budget, length = point.result, point.result.instance.edge_budget, point.H
        view = plan_view(names, f"Edge budget {budget}.", point.plan, length, result.certificates["H"].bound)
        figures = [str(budget), names.length(length)]
        figures.append(f"+{names.length(length - below)}" if below * (1 + TIE) < length < math.inf else "")
        if point.with_supply:
            view = view._replace(answer=[view.answer[0], *proof_of_plan(names, result.score, result.certificates)])
            figures.append(names.length(result.D_U) if result.supplied else "not supplied")
        proved = proved_cell(point.certificate) if result.supplied or not point.with_supply else "no"
        rows.append(Row((*figures, proved, "\n".join(names.plan(point.plan)) or "none"), None, view, (budget, length)))
        below = length
    guide = [f"{names.heading} (H) is the {names.measure} under the row's plan. Gain is its rise over the row before."]
    if point.with_supply:
        guide.append("Supply (D_U) is the length of its supply routes. Proved says that no plan has a larger F.")
    return Briefing(
        names=names,
        title="what each edge budget buys",
        view=view.scored(names, result.score) if point.plan == result.plan else view,
        columns=("Budget", names.heading, "Gain", *["Supply"] * point.with_supply, "Proved", "Plan"),
        rows=rows,
        guide=guide,
        axes=("edge budget", names.measure),
    )


def plan_view(names: Names, heading: str, plan: Plan, length: float, bound: float) -> View:
    """A row's own plan, whose H is this length."""
    answer = [f"{heading} {effect(names, action(names, plan), length)}", proof_of_length(names, length, bound)]
    return View(answer, plan=plan)


def _of_plan(names: Names, score: Score, proof: Sequence[str]) -> Briefing:
    done = action(names, score.plan)
    view = View([effect(names, done, score.H), *proof]).scored(names, score)
    rows = plan_rows(names, score) + trip_rows(names, score)
    return Briefing(names=names, title=done.lower() or "no plan", view=view, rows=rows)
