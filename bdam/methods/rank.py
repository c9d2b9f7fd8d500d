"""The edges that matter, alone and within the budgets.

An edge off one shortest route leaves that route as it is, and an edge outside one worst plan leaves that plan. So only
the edges of that route are destroyed alone, and only those of that plan need a solve of their own. With demands, the
edges that carry any trips take the place of that route.
"""

from typing import Any

import numpy as np

from bdam import clock
from bdam.engines.limits import Limits
from bdam.methods.pool import without
from bdam.methods.run import raise_faults
from bdam.methods.series import WHOLE, Series, Variant
from bdam.model import checks
from bdam.model.certificate import meets
from bdam.model.instance import TIE, Instance
from bdam.model.ranking import RankedEdge, Ranking, Singly
from bdam.processes import wind_up_on_signals
from bdam.scoring.network import Interdiction, Network

GRACE = 1.0  # seconds for which edges are destroyed alone, whatever the limits say
ALONE_SHARE = 0.4  # of the time, for destroying edges alone before the solves. The rest of them come after.


def rank(instance: Instance, top: int | None = None, **solve_keywords: Any) -> Ranking:
    """The destroyable edges that change H, or the first `top` of them. The other keywords are those of `solve`.

    `time_limit` is for the whole ranking. After it, or after Ctrl-C, each edge has the best plan and bound so far.
    """
    top = None if top is None else checks.count(top, "top", least=1)
    series = Series(instance, solve_keywords)
    network, untouched = series.network, series.pool.note(Interdiction())
    with wind_up_on_signals(series.limits.interrupt):
        loaded, alone = _loaded(network), dict[int, float]()
        _each_alone(network, loaded, alone, series.limits.share(ALONE_SHARE), GRACE)
        _each_spared(series)
        complete = _each_alone(network, loaded, alone, series.limits, 0.0)
        singly = _singly(series, alone) if network.trips else None
        spared = {item: series.certificate(Variant(frozenset([item]))) for item in series.pool.best(()).destroyed}
        overall, edges = series.certificate(WHOLE), []
        for item in sorted({*alone, *spared}):
            length = alone.get(item) or _alone(network, item)
            edge = RankedEdge(instance.together(item), length, spared.get(item, overall))
            if edge.H_alone > untouched * (1 + TIE) or not meets(edge.H_without, overall.value):
                edges.append(edge)
        result = series.anchor(WHOLE)
    certified = complete and overall.certified and all(edge.certificate.certified for edge in edges)
    edges.sort(key=lambda edge: sorted(edge.effects(untouched, result.H), reverse=True), reverse=True)
    seconds = clock.now() - series.started
    ranking = Ranking(
        tuple(edges[:top]), untouched, result, complete, certified, series.stop(certified), seconds, singly
    )
    raise_faults([result], ranking)
    return ranking


def _alone(network: Network, item: int) -> float:
    return network.shortest_length(Interdiction(destroyed=(item,)))


def _loaded(network: Network) -> list[int]:
    """The destroyable items of a shortest route, or those that carry trips, the busiest first."""
    instance, lengths = network.instance, network.attacker_lengths(Interdiction())
    if network.trips:
        load = network.trips.loads(lengths)
        arcs = np.argsort(-load)[: np.count_nonzero(load)].tolist()
    else:
        arcs = network.shortest_path(lengths)[1]
    groups = instance.grouped(network.roads_of(arcs).tolist())
    return [group[0] for group in groups if all(instance.edges[edge].destroyable for edge in group)]


def _each_alone(network: Network, items: list[int], alone: dict[int, float], limits: Limits, grace: float) -> bool:
    """Add to `alone` the H of each item that it lacks, and say whether the limits left time for them all."""
    hurry = clock.now() + grace
    for item in [item for item in items if item not in alone]:
        if limits.expired() and clock.now() >= hurry:
            return False
        alone[item] = _alone(network, item)
    return True


def _singly(series: Series, alone: dict[int, float]) -> Singly:
    """It keeps the worst plan's wards, so that only the choice of edges differs."""
    network, plan = series.network, series.pool.best(())._replace(destroyed=())
    for item in sorted(filter(alone.get, alone), key=lambda item: (-alone[item], item)):
        if network.allows(more := Interdiction.of(plan.wards, (*plan.destroyed, item))):
            plan = more
    return Singly(network.plan(plan), series.pool.note(plan))


def _each_spared(series: Series) -> None:
    """Solve for the worst plan, and again without each of its items. A second round has the time that is left."""
    for _ in range(2):
        series.cut_short, tried = None, set[int]()
        bound = series.maximise(WHOLE, series.limits.share(0.5)).bound
        # While the worst plan is not certified, one that spares an item can take its place.
        while waiting := [item for item in series.pool.best(()).destroyed if item not in tried]:
            series.report(float(series.pool.values.max()), bound)
            tried.add(item := waiting[0])
            series.pool.note(without(series.pool.best(()), item))
            series.maximise(Variant(frozenset([item])), series.limits.share(1 / len(waiting)))
        if series.cut_short != "time-limit":
            return
