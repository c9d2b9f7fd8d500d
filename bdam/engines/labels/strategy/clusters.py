"""New prices, each aimed at a cluster of the live states. Whatever they aim at, they are valid for every state."""

import operator

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.labels.core.frontier import BUDGET, LABELS
from bdam.engines.labels.core.moves import MOST_SETS
from bdam.engines.labels.core.prices import TICKS
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.pricing.relaxation import Aim, Relaxation
from bdam.engines.labels.strategy.tuning import Tuning

StateCluster = tuple[Relaxation, Ints]


class Clusters:
    """The later sets of prices of one sweep. As in k-means, each goes on from the states that it bounds best."""

    def __init__(self, search: FrontierSearch, relaxation: Relaxation, tuning: Tuning) -> None:
        self.search, self.tuning, self._known = search, tuning, [relaxation]
        self._fitted_at, self._fitted_to = 0, 0.0  # the turn, and how many states it had

    def refit_if_due(self, growth: float) -> None:
        """Once in a frontier, or sooner as the layer grows. Prices that reach further see more, but lose reserve."""
        search, tuning, count = self.search, self.tuning, growth * len(self.search)
        stride, start = search.frontier.width - LABELS, search.model.start
        since = (search.done - self._fitted_at) % (len(search.model.node) + 1)
        if not tuning.clusters or (
            since < stride / (3 if count > tuning.huge else 1) and count < tuning.refit_growth * self._fitted_to
        ):
            return
        if not search.done or count < 1000 * tuning.states_a_label:
            return
        reserves = search.reserves_in_sight() / TICKS
        sight = np.minimum(np.arange(1, len(reserves) + 1) / stride, tuning.reach)
        sight[-1] = tuning.reach + 1  # for the rate, which is then free
        reach = int(np.argmax(reserves + tuning.sight_worth * sight)) + 1
        nodes = search.undecided()[:reach]
        low, high = min(nodes), int(search.frontier.furthest[max(nodes)] if search.forward else max(nodes)) + 1
        worth = count / (tuning.states_a_label * (start[high] - start[low] + 2000))
        if worth > 0.3 and (reach > stride or reach == len(reserves)):
            self._refit(low, high, worth)
            self._fitted_at, self._fitted_to = search.done, count

    def _refit(self, low: int, high: int, worth: float) -> None:
        """The states are `worth` about twice that many restarts in all, but a cluster gains little after a few."""
        search, tuning, team = self.search, self.tuning, self.search.team
        count = max(1, min(MOST_SETS - 1, 2 * int(worth / tuning.restarts_a_cluster)))
        count -= count > 1 and count % 2
        aimed = self._aimed(low, high, count)
        team.map(lambda each: each[0].pin(search.prices, each[1]), aimed)
        for _ in range(int(np.clip(2 * np.sqrt(worth / count), *tuning.cluster_restarts))):
            settings, threads = (tuning.cluster_balance, tuning.cluster_steps), -(-team.size // len(aimed))
            tasks = team.map(lambda each: each[0].restart(*settings, each[1], threads + (team.size > 1)), aimed)  # noqa: B023
            team.map(operator.call, [task for some in zip(*tasks, strict=True) for task in some])
        guesses = team.map(lambda each: each[0].guess_within(search.prices, each[1]), aimed)
        self._known[1:] = [aimed[place][0] for place in search.reprice(guesses, high - low)]

    def _aimed(self, low: int, high: int, count: int) -> list[tuple[Relaxation, Aim]]:
        search, tuning, model = self.search, self.tuning, self.search.model
        (rows, ticks), tails = (
            search.sample(tuning.sample),
            search.frontier.open_before(low if search.forward else high),
        )
        room, budget = ticks[:, : len(self._known)] / TICKS, rows.view(np.int16)[:, BUDGET]  # a restored sweep has more
        owner, weight = room.argmin(axis=1), np.exp(np.maximum(room.min(axis=1) - room.min(axis=1).max(), -20))
        clusters: list[StateCluster] = [
            (each, np.flatnonzero(owner == index)) for index, each in enumerate(self._known)
        ]
        clusters = [(each.copy() if each is self._known[0] else each, own) for each, own in clusters if len(own)]
        labels = np.array([model.start[tail] + search.labels(tail, rows) for tail in tails], int).T.reshape(
            len(rows), -1
        )
        spacing = tuning.budget_spread * model.value[-1] * len(tails) / len(model.node) / 2 / model.cost_unit
        clusters = _resized(clusters, np.column_stack([budget * spacing, model.value[labels]]), weight, count)

        free = not search.pooled and high - low == len(search.undecided())

        def aim(own: Ints) -> Aim:
            share = weight[own] / weight[own].sum()
            boundary = np.bincount(labels[own].ravel(), np.repeat(share, len(tails)), model.start[-1])
            return Aim(low, high, search.forward, boundary.astype(np.float32), float((share * budget[own]).sum()), free)

        return [(relaxation, aim(own)) for relaxation, own in clusters]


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
