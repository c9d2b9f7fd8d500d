"""The frontier search: decide the nodes in order, and keep the states that no set of prices refutes."""

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.labels.core.acyclic import MOST_COST
from bdam.engines.labels.core.exact import ExactLabels
from bdam.engines.labels.core.layer import CHUNK, Layer
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.moves import MOST_SETS, Rules
from bdam.engines.labels.core.pieces import Pieces
from bdam.engines.labels.core.prices import (
    TICKS,
    Guess,
    Prices,
    ahead_table,
    behind_table,
    checked_prices,
    spliced_prices,
)
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.stands import Ahead, Behind
from bdam.engines.labels.core.stretch import MOST_LOSS, Sift, Stretch, TooRoomy, packed, rooms
from bdam.engines.labels.core.trail import Shift, Trail
from bdam.engines.team import Team
from bdam.scoring.network import Interdiction

MOST_WEIGHT = 30_000  # what the heaviest wards together may take from a state's 16-bit weight column


class Guide(Protocol):
    """The choices that are made during a search. They change its time, or cost it the right to say no."""

    def more_prices(self, node: int, layer: Layer | Pieces, limit: Ints) -> tuple[list[Guess], int] | None:
        """Guesses to replace every set of prices but the first, and the node at which they stop."""

    def sifter(self, node: int, layer: Layer) -> Callable[[], None] | None:
        """The layer's `drop_dominated`, its `merge_equal`, or neither."""

    def cut(self, node: int, layer: Layer, limit: Ints) -> Ints | None:
        """The rows to go on with, or None for all."""

    def spreads(self, node: int, layer: Layer) -> bool:
        """Whether to go on in pieces from this node's turn."""

    def next_stretch(self, stand: Ahead | Behind) -> tuple[list[Sift], int] | None:
        """The sift after each of the next turns, and the size of a piece. None gives up a search from the source."""


class FrontierSearch:
    """Is there a labelling within the budgets and `extra` wards more, or else edges? A state may lose `allowance`.

    With a `weight` for each node of the model it looks for light labellings, and proves nothing. Its `trail` has
    the later sets of prices only if it `keeps_trail`.
    """

    keeps_trail = False
    trail: Trail

    def __init__(
        self, question: Question, team: Team, guess: Guess, extra: int = 0, weight: Floats | None = None
    ) -> None:
        assert question.model and extra >= 0
        self.question, self.model, self.frontier, self.team = question, question.model, question.frontier, team
        self._wards, self._weight = self.model.ward_limit and self.model.ward_limit + extra, weight
        if not self._wards:
            self.model = self.model._replace(
                budget=min(self.model.budget + int(extra * self.model.cost_unit), MOST_COST)
            )
        self._ceiling = self._wards * TICKS if weight is None else MOST_LOSS
        self.exact = ExactLabels(question, self.model) if question.unit else None
        self.effort = 0  # the states that have been extended
        self.memory = 0  # the most bytes that one search has taken, from either end
        self.waypoint: tuple[int, Ints] | None = None  # see `forward`
        self._use(guess)

    def look_back(self, guess: Guess, width: int, cap: int, guide: Guide) -> int:
        """Take these prices, and search from the target to learn the `reserve` that the nodes from each on must lose.

        Invariant: every labelling within the ceiling has lost `cap` by now, or is dominated by a live state. That holds
        from any first cap. It falls so as to keep `width` states, and the last is returned. A forward and a backward
        state that look at no node in common count different losses, so these add up.
        """
        self._use(guess)
        rules, cap = self._rules([self.prices], [behind_table(self.model, self.prices)]), min(cap, self.allowance + 1)
        lost, layer = np.zeros(len(self.model.node) + 1, np.int64), self._layer(remember=False)
        self.trail.caps = caps = np.zeros(len(self.model.node), np.int64)
        for node in reversed(range(len(self.model.node))):
            if len(layer) and guide.spreads(node, layer):
                stand, layer = Behind(self._pieces(layer), node + 1, cap, lost), self._layer(remember=False)
                return self.go_on_behind(stand, width, guide)
            if len(layer):
                self._advance(layer, node, rules, np.array([cap - 1]), guide, None)
            loss = layer.rows.loss[layer.chosen, 0]
            lost[node] = loss.min(initial=max(cap, 0))
            if len(layer) > width:
                cap = int(np.partition(loss, width)[width])
                layer.chosen = layer.chosen[loss < cap]
            caps[node] = cap
        self._take_reserve(lost)
        return cap

    def go_on_behind(self, stand: Behind, width: int, guide: Guide) -> int:
        """The rest of `look_back`, in pieces. The cap falls only between two stretches."""
        rules, caps = self._rules([self.prices], [behind_table(self.model, self.prices)]), self.trail.caps
        assert caps is not None
        while stand.left and len(stand.pieces):
            sifts, size = guide.next_stretch(stand) or ([None], len(stand.pieces))
            nodes = list(reversed(range(stand.left)))[: len(sifts)]
            limits = np.full((len(nodes), 1), stand.cap - 1)
            least = self._carry(stand, Stretch(self.frontier, rules, nodes, limits, sifts[: len(nodes)], False), size)
            stand.left, stand.lost[nodes], caps[nodes] = nodes[-1], np.minimum(least, max(stand.cap, 0)), stand.cap
            if len(stand.pieces) > width:
                loss = np.sort(stand.pieces.sample(len(stand.pieces))[1][:, 0])
                stand.cap = caps[stand.left] = int(loss[width * len(loss) // len(stand.pieces)])
        stand.lost[: stand.left], caps[: stand.left] = max(stand.cap, 0), stand.cap
        self._take_reserve(stand.lost)
        return stand.cap

    def restore(self, trail: Trail, reserve: Ints) -> None:
        """Take up what an earlier search of this same question had reached."""
        self._use(trail.first)
        self.trail, self.reserve = trail, reserve

    def forward(self, guide: Guide) -> list[Interdiction]:
        """The plans that are left at the end, the least loss first. If none is, and none was cut, the answer is no.

        Pieces keep no history. If a state is left of them, `waypoint` holds a node and its ancestor at that turn.
        """
        layer, table, whole = self._layer(remember=True), ahead_table(self.model, self.prices), True
        rules, allowance, stop = self._rules([self.prices], [table]), np.array([self.allowance]), 0
        self.trail.shifts, self.waypoint = [], None
        self._fitted: tuple[list[Guess], int] = [], 0  # the guesses of the later sets, and the node at which they start
        for node in range(len(self.model.node)):
            if node and not self.exact and self._weight is None and guide.spreads(node, layer):
                layer.rows.ancestor[layer.chosen], origins = np.arange(len(layer)), layer.rows.states[layer.chosen]
                stand = Ahead(self._pieces(layer), node, *self._fitted, stop, allowance, node, origins)
                del layer, rules
                self.go_on_ahead(stand, guide, whole)
                return []
            if node and (more := guide.more_prices(node, layer, allowance - self._reserves(node - 1, stop, rules))):
                guesses, stop = more
                rules, allowance = self._reprice(layer, node, stop, guesses[: MOST_SETS - 1], table)
            limit = allowance - self._reserves(node, stop, rules)
            deciding = self.exact.deciding(node, layer.rows.states, layer.chosen) if self.exact else self.model
            self._advance(layer, node, rules, limit, guide, (deciding, self._pricing()))
            if (kept := guide.cut(node, layer, limit)) is not None:
                layer.chosen, whole = kept, False
            if not len(layer):
                if whole and self._weight is None:
                    self.question._refute()
                return []
        rows = layer.chosen[np.argsort(layer.rows.loss[layer.chosen, 0])]
        return [self.question.plan(layer.codes(row)) for row in rows]

    def go_on_ahead(self, stand: Ahead, guide: Guide, whole: bool = True) -> None:
        """The rest of `forward`, in pieces."""
        table, count = ahead_table(self.model, self.prices), len(self.model.node)
        sets, rules = self._spliced(stand.guesses, stand.start, stand.stop, table)
        while stand.node < count and len(stand.pieces):
            if not (choice := guide.next_stretch(stand)):
                return
            (sifts, size), node, first = choice, stand.node, None
            nodes = list(range(node, count))[: len(sifts)]
            more = guide.more_prices(node, stand.pieces, stand.allowance - self._reserves(node - 1, stand.stop, rules))
            for guesses in (more[0][: MOST_SETS - 1], []) if more else (stand.guesses,):
                if more:
                    stand.guesses, stand.start, stand.stop, first = guesses, node, more[1], self.allowance
                    stand.allowance = np.array([self.allowance] + [MOST_LOSS] * len(guesses))
                    sets, rules = self._spliced(guesses, node, stand.stop, table)
                limits = np.array([stand.allowance - self._reserves(each, stand.stop, rules) for each in nodes])
                with suppress(TooRoomy):  # which the first set alone never is
                    self._carry(
                        stand, Stretch(self.frontier, rules, nodes, limits, sifts[: len(nodes)], True, first), size
                    )
                    stand.node = nodes[-1] + 1
                    break
            self._note_shifts(sets if more else [], node, stand.stop)
        if len(stand.pieces):
            self.waypoint = stand.origin, stand.origins[next(iter(stand.pieces))[0, 0]]
        elif whole:
            self.question._refute()

    def labels(self, node: int, states: Ints) -> Ints:
        """The model's label of an open node, in each state of a search from the source."""
        column = states[:, self.frontier.column[node]]
        return self.exact.earned(node, self.exact.distances[node][column]) if self.exact else column

    def _advance(
        self, layer: Layer, node: int, rules: Rules, limit: Ints, guide: Guide, models: tuple[Model, Model] | None
    ) -> None:
        layer.advance(node, rules, limit, models)
        if len(layer) > 1 and (sift := guide.sifter(node, layer)):
            sift()
        self.effort, self.memory = self.effort + len(layer), max(self.memory, layer.bytes_used())

    def _pieces(self, layer: Layer) -> Pieces:
        return Pieces(self.frontier, self.team, len(layer), [packed(layer)])

    def _carry(self, stand: Ahead | Behind, stretch: Stretch, size: int) -> Ints:
        assert self.model.budget == self.frontier.model.budget
        stand.pieces, least, effort = stand.pieces.carried(stretch, size)
        self.effort, self.memory = self.effort + effort, max(self.memory, stand.pieces.bytes_used())
        return least

    def _take_reserve(self, lost: Ints) -> None:
        self.reserve = lost[np.searchsorted(self.frontier.earliest, np.arange(len(lost)))]

    def _spliced(self, guesses: list[Guess], start: int, stop: int, table: Ints) -> tuple[list[Prices], Rules]:
        sets = self.team.map(lambda guess: spliced_prices(self.model, self.prices, guess, start, stop), guesses)
        tables = self.team.map(lambda prices: ahead_table(self.model, prices), sets)
        return sets, self._rules([self.prices, *sets], [table, *tables])

    def _note_shifts(self, sets: list[Prices], start: int, stop: int) -> None:
        entries = self.model.tail_slot[self.model.first[[start, stop]]]
        self.trail.shifts += [Shift.of(each, start, stop, *entries) for each in sets if self.keeps_trail]

    def _pricing(self) -> Model:
        return self.exact.pricing if self.exact else self.model

    def _use(self, guess: Guess) -> None:
        """Prices of 0 are valid too, and keep the allowance within 32 bits. Reserves hold for one set only."""
        self.prices = checked_prices(self.model, guess, self._weight)
        if self._ceiling - self.prices.bound > MOST_LOSS:
            self.prices = checked_prices(self.model, Guess(np.zeros_like(guess.price), 0), self._weight)
        self.allowance = max(-1, self._ceiling - self.prices.bound)
        self.reserve = np.zeros(len(self.model.node) + 1, np.int64)
        self.trail = Trail(Guess(self.prices.price, self.prices.rate))
        assert self.allowance <= MOST_LOSS

    def _reserves(self, node: int, stop: int, rules: Rules) -> Ints:
        """Each set's reserve once the node is decided. All but the first have prices of their own up to `stop`."""
        unseen = self.frontier.furthest[node] + 1
        return self.reserve[[unseen] + [max(unseen, stop)] * (rules.least.shape[1] - 1)]

    def _layer(self, *, remember: bool) -> Layer:
        left = [self._wards, self.model.budget, np.iinfo(np.int16).max]
        return Layer(self.frontier, self.team, left, remember=remember)

    def _rules(self, sets: list[Prices], tables: list[Ints]) -> Rules:
        """Unequal weights are told apart only roughly in a state, which is why a search with them proves nothing."""
        weight = self.prices.weight
        debit = weight * (MOST_WEIGHT / max(1, np.sort(weight)[::-1][: self._wards].sum())) * (np.ptp(weight) > 0)
        fields = [[np.array([each.rate]) for each in sets], [weight] * len(sets), [each.least for each in sets], tables]
        return Rules(self.frontier.column, np.minimum(debit, MOST_WEIGHT).astype(np.int64), *map(_side_by_side, fields))

    def _reprice(self, layer: Layer, node: int, stop: int, guesses: list[Guess], table: Ints) -> tuple[Rules, Ints]:
        """Drop the states that the new sets refute, and return the rules and each set's allowance.

        A set under which some state has more room than 32 bits can count is of no use, and is left out.
        """
        sets, rules = self._spliced(guesses, node, stop, table)
        chunks = np.array_split(layer.chosen, 2 + len(layer) // CHUNK)
        found = self.team.map(lambda chunk: self._room(layer, chunk, node, stop, rules), chunks)
        fits, room = (np.concatenate(each) for each in zip(*found, strict=True))
        allowance = np.append(self.allowance, room[:, 1:].max(axis=0, initial=0))
        if (allowance > MOST_LOSS).any():
            usable = [guess for guess, most in zip(guesses, allowance[1:], strict=True) if most <= MOST_LOSS]
            return self._reprice(layer, node, stop, usable, table)
        layer.reprice(np.flatnonzero(fits), allowance.astype(np.int32) - room)
        self._fitted = guesses, node
        self._note_shifts(sets, node, stop)
        return rules, allowance

    def _room(self, layer: Layer, chunk: Ints, node: int, stop: int, rules: Rules) -> tuple[Ints, Ints]:
        """Which states are within the ceiling under every set, and by how much each of those is under each."""
        self.team.check(0)
        first = self.allowance - layer.rows.loss[chunk, 0]
        room = rooms(self.frontier, self._pricing(), rules, node, layer.rows.states, chunk, first)
        fits = np.all(room >= self._reserves(node - 1, stop, rules), axis=1)
        return fits, np.minimum(room[fits], MOST_LOSS + 1).astype(np.int32)


def _side_by_side(columns: list[Ints]) -> Ints:
    """A matrix of these columns, and rows of 0 after them for a vector that starts in their last."""
    matrix = np.zeros((len(columns[0]) + MOST_SETS, len(columns)), np.int64)
    for place, column in enumerate(columns):
        matrix[: len(column), place] = column
    return matrix
