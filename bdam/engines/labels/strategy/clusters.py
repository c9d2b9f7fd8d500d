"""New prices, each aimed at a cluster of the live states. Whatever they aim at, they are valid for every state."""

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.labels.core.frontier import BUDGET
from bdam.engines.labels.core.moves import MOST_SETS
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.pricing.relaxation import Aim, Relaxation
from bdam.engines.labels.pricing.steps import Point
from bdam.engines.labels.strategy.tuning import Tuning

StateCluster = tuple[Relaxation, Ints]


def aimed(
    search: FrontierSearch,
    node: int,
    stop: int,
    known: list[Relaxation],
    states: Ints,
    excess: Floats,
    worth: float,
    tuning: Tuning,
) -> list[Relaxation]:
    """Relaxations for the nodes from `node` to `stop`, from a sample of states and their excess under those `known`.

    As in k-means, each goes on from the states that it bounds best. The first is the search's own and is only copied.
    The states are `worth` about twice that many restarts in all, but a cluster gains little after its first few.
    """
    count = max(1, min(MOST_SETS - 1, 2 * int(worth / tuning.restarts_a_cluster)))
    count -= count > 1 and count % 2
    restarts = int(np.clip(2 * np.sqrt(worth / count), *tuning.cluster_restarts))
    model, tails = search.model, search.frontier.open_before(node)
    owner, weight = excess.argmax(axis=1), np.exp(np.maximum(excess.max(axis=1).min() - excess.max(axis=1), -20))
    clusters: list[StateCluster] = [(each, np.flatnonzero(owner == index)) for index, each in enumerate(known)]
    clusters = [(each.copy() if each is known[0] else each, members) for each, members in clusters if len(members)]
    labels = model.start[tails] + np.array([search.labels(tail, states) for tail in tails], int).T.reshape(
        len(states), -1
    )
    spacing = tuning.budget_spread * model.value[-1] * len(tails) / len(model.node) / 2 / model.cost_unit
    clusters = _resized(clusters, np.column_stack([states[:, BUDGET] * spacing, model.value[labels]]), weight, count)

    def task(cluster: StateCluster) -> tuple[Relaxation, Aim]:
        relaxation, members = cluster
        share = weight[members] / weight[members].sum()
        offered = np.bincount(labels[members].ravel(), np.repeat(share, len(tails)), model.start[-1])
        return relaxation, Aim(node, stop, offered.astype(float), float((share * states[members, BUDGET]).sum()))

    settings, team = (tuning, restarts, len(clusters) > 1), search.team
    if len(clusters) > 1 and search.team.executor.remote and restarts * model.cell_slot[-1] > tuning.worth_sending:
        for (relaxation, _), point in zip(clusters, team.executor.map(_fit, settings, clusters, task), strict=True):
            relaxation.take_point(point)
    else:
        team.map(lambda cluster: _fit(settings, task(cluster)), clusters)
    return [relaxation for relaxation, _ in clusters]


def _fit(settings: tuple[Tuning, int, bool], task: tuple[Relaxation, Aim]) -> Point:
    (tuning, restarts, alone), (relaxation, aim) = settings, task
    for _ in range(restarts):
        relaxation.run(tuning.cluster_balance, tuning.cluster_steps, aim, alone=alone)
    return relaxation.point


def _resized(clusters: list[StateCluster], place: Floats, weight: Floats, count: int) -> list[StateCluster]:
    """The heaviest clusters. While there are too few, the heaviest is cut across its longest axis."""
    while True:
        clusters = sorted(clusters, key=lambda cluster: -weight[cluster[1]].sum())[:count]
        relaxation, members = clusters[0]
        if len(clusters) == count:
            return clusters
        spread = place[members] - np.average(place[members], 0, weight[members])
        side = (spread * _longest_axis(spread, weight[members])).sum(axis=1) > 0
        if side.all() or not side.any():
            return clusters
        clusters[:1] = [(relaxation, members[side]), (relaxation.copy(), members[~side])]


def _longest_axis(spread: Floats, weight: Floats) -> Floats:
    """By repeated squaring. This file keeps clear of BLAS, whose threads go on spinning on the cores that ours need."""
    power = np.einsum("si,sj->ij", spread * weight[:, None], spread)
    for _ in range(6):
        power /= power.trace() or 1.0
        power = np.einsum("ij,jk->ik", power, power)
    return power[power.diagonal().argmax()]
