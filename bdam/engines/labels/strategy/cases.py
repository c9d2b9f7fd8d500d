"""Branch and bound for a climb that has ended at plans over the edge budget, as shared or rounded costs allow."""

from contextlib import suppress

from bdam.engines.labels.core.bounds import Cases
from bdam.engines.labels.strategy.ends import Overrun
from bdam.engines.labels.strategy.mending import Mender


def take_case(cases: Cases, mender: Mender, most_effort: float) -> bool:
    """Close the next case, find a better plan in it, or split it. False if none of these can be done."""
    questions, network = mender.questions, mender.incumbent.network
    graph = cases.graph(questions.graph)
    question = questions.pose(mender.rungs.least(), graph=graph)
    question.price(questions.tuning.tolerance)
    plans = [] if question.refuted else question.beam(questions.tuning.stages[0][1])
    with suppress(Overrun):
        plans = plans if plans or question.refuted else question.settle(most_effort)
    if question.refuted:
        cases.close(question)
        return True
    if mender.take([cases.completed(plan) for plan in plans], decisive=True):
        return True
    items = {item for plan in plans if not network.allows(cases.completed(plan)) for item in plan.destroyed}
    uncounted = {item: network.cost[item] - graph.cost[graph.edge == item].min() * graph.cost_step for item in items}
    if items:
        cases.split(max(items, key=uncounted.__getitem__))
    return bool(items)
