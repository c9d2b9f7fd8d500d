"""The frontier search: decide the nodes in order, and keep the states that no set of prices refutes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.children import groups
from bdam.engines.labels.clusters import aimed
from bdam.engines.labels.frontier import BUDGET, LABELS
from bdam.engines.labels.layer import CHUNK, Layer
from bdam.engines.labels.moves import MOST_SETS, Rules, add_outlooks
from bdam.engines.labels.prices import TICKS, Prices, ahead_table, behind_table, exact_prices
from bdam.engines.labels.relaxation import Relaxation

MOST_SLACK = 2**30 - 1  # ticks: losses take 32 bits, and two of them are added
MOST_BACKWARD_DEGREE = 7  # a backward move tries every set of a node's entering arcs
PIVOT = 0.45  # of the nodes: the reduced costs are pushed away from here, to where each search begins
PILOT_FROM, PILOT_RATIO = 200_000, 16  # a wider look back is tried first at this fraction of its width
PILOT_GAIN = int(0.9 * TICKS)  # by which the whole width raises the cap, at most
SAMPLE = 20_000  # states that new prices are aimed at
NEAR_REACH, FAR_REACH = 4, 8  # frontiers ahead: where new prices stop, if a reserve lies beyond
LEAST_RESERVE = 0.6 * TICKS  # that is worth stopping them for
FORFEIT = 0.025 * TICKS  # of that reserve, which they may give up to reach further
HUGE = 4_000_000  # states: with more, new prices pay three times in a frontier, and otherwise once
STATES_A_SET = 1.5  # for each label that is left: about as much time then goes to the prices as to the states


@dataclass(frozen=True)
class Pruning:
    """The rules that only save time. With any of them off, the answers must be the same."""

    dominance: bool = True
    reserves: bool = True
    clusters: bool = True
    balancing: bool = True


class Outcome(NamedTuple):
    """Each plan is a move's code for each node. `whole` says that no state was cut, so that no plan means no."""

    plans: list[dict[int, int]]
    whole: bool


class Search:
    """Is there a labelling with at most `wards` wards, whose weight is at most `ceiling` ticks?"""

    def __init__(self, relaxation: Relaxation, wards: int, ceiling: int, pruning: Pruning) -> None:
        self.relaxation, self.model, self.team = relaxation, relaxation.model, relaxation.team
        self.wards, self.ceiling, self.pruning = wards, ceiling, pruning
        self.frontier = relaxation.frontier
        self.reserve: Ints = np.zeros(len(self.model.node) + 1, np.int64)  # what the nodes from each on must lose
        self.effort = 0  # the states that have been extended
        self.memory = 0  # the most bytes that one search has taken, from either end
        self.widest = self.widest_at = 0  # the most states of the last search from the source, and their node
        can_look_back = pruning.reserves and np.diff(self.model.first).max() <= MOST_BACKWARD_DEGREE
        self._exact_from = len(self.reserve) if can_look_back else 0  # no wider look raises the reserves from here on
        self._use(relaxation.prices(rounds=2 * pruning.balancing, pivot=1.0 if pruning.balancing else None))

    def look_back(self, width: int) -> None:
        """Search from the target, keeping `width` states, to learn a loss that the last nodes must add to any plan.

        A forward and a backward state that look at no node in common count different losses, so these add up.
        """
        if not self._exact_from:
            return
        self._use(self.relaxation.prices(rounds=2, pivot=PIVOT) if self.pruning.balancing else self.prices)
        lost, cap = self._losses_behind(self._rules([self.prices], [behind_table(self.model, self.prices)]), width)
        self.reserve = lost[np.searchsorted(self.frontier.earliest, np.arange(len(lost)))]
        self._exact_from = int(np.count_nonzero(self.reserve >= cap)) if cap <= self.slack else 0

    def _losses_behind(self, rules: Rules, width: int) -> tuple[Ints, int]:
        """The least loss from each node on, and the `cap` at which the states were cut in the end.

        Invariant: every labelling within the ceiling has lost `cap` by now, or is dominated by a live state. That holds
        from any first cap. States above the last cap are wasted, so a narrower search says about where to begin.
        """
        cap = self.slack + 1
        if width > PILOT_FROM:
            cap = min(cap, self._losses_behind(rules, width // PILOT_RATIO)[1] + PILOT_GAIN)
        lost, layer = np.zeros(len(self.model.node) + 1, np.int64), self._layer(remember=False)
        for node in reversed(range(len(self.model.node))):
            if len(layer):
                layer.advance(node, rules, np.array([cap - 1]), forward=False, width=width)
            self.effort += len(layer)
            loss = layer.rows.loss[layer.chosen, 0]
            lost[node] = loss.min(initial=max(cap, 0))
            if len(layer) > width:
                cap = int(np.partition(loss, width)[width])
                layer.chosen = layer.chosen[loss < cap]
        self.memory = max(self.memory, layer.bytes_used())
        return lost, cap

    def could_reserve_more(self, node: int) -> bool:
        """Whether a wider look back might drop more states at this node."""
        return bool(self.frontier.furthest[node] + 1 < self._exact_from)

    def forward(self, width: float, *, beam: bool) -> Outcome:
        """Past `width` states, a beam keeps the best. Any other search gives up, if a wider look back might help."""
        known, layer, whole, stop = [self.relaxation.copy()], self._layer(remember=True), True, 0
        table = ahead_table(self.model, self.prices)
        rules, slack, fitted = self._rules([self.prices], [table]), np.array([self.slack]), 0
        self.widest, stride = 0, self.frontier.width - LABELS
        for node in range(len(self.model.node)):
            if (node - fitted) * (3 if len(layer) > HUGE else 1) >= stride and self.pruning.clusters:
                end = self._end_of_refit(node)
                worth = len(layer) / (STATES_A_SET * (self.model.start[end] - self.model.start[node] + 2000))
                if worth > 0.3:
                    limit = slack - self._reserves(node - 1, stop, len(slack))
                    known, rules, slack = self._refit(layer, node, end, known, table, limit, worth)
                    fitted, stop = node, end
            limit = slack - self._reserves(node, stop, len(slack))
            most = width if not beam and self.could_reserve_more(node) else math.inf
            layer.advance(node, rules, limit, forward=True, width=most)
            self.effort, self.memory = self.effort + len(layer), 0 if beam else max(self.memory, layer.bytes_used())
            self.widest, self.widest_at = max((self.widest, self.widest_at), (len(layer), node))
            if len(layer) > width and beam:
                excess, kept = (layer.rows.loss[layer.chosen] - limit).max(axis=1), int(width)
                layer.chosen, whole = layer.chosen[np.sort(np.argpartition(excess, kept)[:kept])], False
            if len(layer) > most or not len(layer):
                return Outcome([], whole and not len(layer))
        return Outcome([layer.codes(row) for row in layer.chosen[np.argsort(layer.rows.loss[layer.chosen, 0])]], whole)

    def _reserves(self, node: int, stop: int, sets: int) -> Ints:
        """Each set's reserve once the node is decided. All but the first have prices of their own up to `stop`."""
        unseen = self.frontier.furthest[node] + 1
        return self.reserve[[unseen] + [max(unseen, stop)] * (sets - 1)]

    def _end_of_refit(self, node: int) -> int:
        """New prices see more the further they reach, but forfeit the reserve of the nodes that they change."""
        count, stride = len(self.model.node), self.frontier.width - LABELS
        beyond = self.reserve[min(count, node + NEAR_REACH * stride)]
        if beyond < LEAST_RESERVE:
            return count
        return min(int(np.flatnonzero(self.reserve >= beyond - FORFEIT)[-1]), node + FAR_REACH * stride)

    def _use(self, prices: Prices) -> None:
        """Prices of 0 are valid too, and bound the slack by the ceiling."""
        if prices.bound < 0:
            prices = exact_prices(self.model, self.relaxation.weight, np.zeros(len(prices.price), np.float32), 0.0)
        self.prices, self.slack = prices, max(-1, self.ceiling - prices.bound)
        assert self.slack <= MOST_SLACK

    def _layer(self, *, remember: bool) -> Layer:
        left = [self.wards, self.model.budget, np.iinfo(np.int16).max]
        return Layer(self.frontier, self.team, left, 1, remember=remember, dominance=self.pruning.dominance)

    def _rules(self, sets: list[Prices], tables: list[Ints]) -> Rules:
        """Unequal weights are told apart only roughly in a state, so a search with them proves nothing."""
        weight = self.prices.weight
        burden = weight * (30_000 / max(1, np.sort(weight)[::-1][: self.wards].sum())) * (np.ptp(weight) > 0)
        fields = [[np.array([each.rate]) for each in sets], [weight] * len(sets), [each.least for each in sets], tables]
        return Rules(self.frontier.column, np.minimum(burden, 30_000).astype(np.int64), *map(_side_by_side, fields))

    def _refit(
        self, layer: Layer, node: int, stop: int, known: list[Relaxation], table: Ints, limit: Ints, worth: float
    ) -> tuple[list[Relaxation], Rules, Ints]:
        """Replace every set of prices but the first, and drop the states that the new ones refute."""
        sample = layer.chosen[:: 1 + len(layer) // SAMPLE]
        excess = (layer.rows.loss[sample] - limit) / TICKS
        for each in known if stop < len(self.model.node) else []:
            each.pin(self.prices, stop)
        fresh = aimed(self.frontier, node, stop, known, layer.rows.states[sample], excess, worth)
        sets = self.team.map(lambda each: each.spliced_into(self.prices, node, stop), fresh)
        tables = self.team.map(lambda each: ahead_table(self.model, each), sets)
        rules = self._rules([self.prices, *sets], [table, *tables])
        chunks = np.array_split(layer.chosen, 2 + len(layer) // CHUNK)
        found = self.team.map(lambda chunk: self._room(layer, chunk, node, stop, rules), chunks)
        keep, room = (
            np.flatnonzero(np.concatenate([fits for fits, _ in found])),
            np.concatenate([each for _, each in found]),
        )
        slack = np.append(self.slack, room[:, 1:].max(axis=0, initial=0))
        layer.reprice(keep, slack.astype(np.int32) - room)
        return [known[0], *fresh], rules, slack

    def _room(self, layer: Layer, chunk: Ints, node: int, stop: int, rules: Rules) -> tuple[Ints, Ints]:
        """Which states are within the ceiling under every set, and by how much each of those is under each.

        Sets differ only in what they say the undecided nodes will add. Room beyond MOST_SLACK can occur only with
        useless prices, and then ends the search.
        """
        self.team.check(0)
        model, states, sets = self.model, layer.rows.states, rules.least.shape[1]
        ahead = rules.least[node:].sum(axis=0) - states[chunk, BUDGET, None] * rules.rate
        for head in range(node, self.frontier.furthest[node - 1] + 1):
            tails = model.tail[model.first[head] : model.first[head + 1]]
            if len(tails := tails[tails < node]):
                group, examples = groups(states, chunk, self.frontier.column[tails])
                outlooks = np.empty((len(examples), MOST_SETS), np.int64)
                add_outlooks(model, rules, head, model.first[head] + len(tails), examples, outlooks)
                ahead += np.ascontiguousarray(outlooks[:, :sets]).take(group, axis=0)
        room = (self.slack - layer.rows.loss[chunk, 0] + ahead[:, 0])[:, None] - ahead
        fits = (room >= self._reserves(node - 1, stop, sets)).all(axis=1)
        if room.max(initial=0) > MOST_SLACK:
            raise MemoryError
        return fits, room[fits].astype(np.int32)


def _side_by_side(columns: list[Ints]) -> Ints:
    """A matrix of these columns, with room after it for a vector that starts in its last row."""
    matrix = np.zeros((len(columns[0]) + MOST_SETS, len(columns)), np.int64)[: len(columns[0])]
    for place, column in enumerate(columns):
        matrix[:, place] = column
    return matrix
