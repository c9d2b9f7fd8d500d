"""The edges that matter, alone and within the budgets.

An edge off one shortest route leaves that route as it is, and an edge outside one worst plan leaves that plan. So only
the edges of that route are destroyed alone, and only those of that plan need a solve of their own.
"""

from typing import Any

from bdam import clock
from bdam.engines.limits import Limits
from bdam.methods.pool import without
from bdam.methods.run import raise_faults
from bdam.methods.series import WHOLE, Series, Variant
from bdam.model import checks
from bdam.model.certificate import meets
from bdam.model.instance import TIE, Instance
from bdam.model.ranking import RankedEdge, Ranking
from bdam.processes import wind_up_on_signals
from bdam.scoring.network import Interdiction, Network

GRACE = 1.0  # seconds for which edges are destroyed alone, whatever the limits say


def rank(instance: Instance, top: int | None = None, **solve_keywords: Any) -> Ranking:
    """The destroyable edges that change H, or the first `top` of them. The other keywords are those of `solve`.

    `time_limit` is for the whole ranking. After it, or after Ctrl-C, each edge has the best plan and bound so far.
    """
    top = None if top is None else checks.count(top, "top", least=1)
    series = Series(instance, solve_keywords)
    network, untouched = series.network, series.pool.note(Interdiction())
    with wind_up_on_signals(series.limits.interrupt):
        alone, complete = _each_alone(network, series.limits)
        _each_spared(series)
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
    ranking = Ranking(tuple(edges[:top]), untouched, result, complete, certified, series.stop(certified), seconds)
    raise_faults([result], ranking)
    return ranking


def _alone(network: Network, item: int) -> float:
    return network.shortest_length(Interdiction(destroyed=(item,)))


def _each_alone(network: Network, limits: Limits) -> tuple[dict[int, float], bool]:
    """H with each item of a shortest route destroyed alone, and whether the limits left time for them all."""
    instance, hurry = network.instance, clock.now() + GRACE
    lengths: dict[int, float] = {}
    route = network.shortest_path(network.attacker_lengths(Interdiction()))[1]
    for group in instance.grouped(network.roads_of(route).tolist()):
        if limits.expired() and clock.now() > hurry:
            return lengths, False
        if all(instance.edges[edge].destroyable for edge in group):
            lengths[group[0]] = _alone(network, group[0])
    return lengths, True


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
