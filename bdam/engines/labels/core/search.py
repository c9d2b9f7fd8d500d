"""The frontier search: decide the nodes in order, and keep the states that no set of prices refutes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from operator import attrgetter
from typing import Any

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.acyclic import MOST_COST
from bdam.engines.labels.core.exact import ExactLabels
from bdam.engines.labels.core.guide import Guide, LiveStates
from bdam.engines.labels.core.layer import CHUNK, Layer, Sift
from bdam.engines.labels.core.load import Load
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
from bdam.engines.labels.core.record import Ahead, Behind, Record, name_of, read, written
from bdam.engines.labels.core.stretch import MOST_LOSS, Stretch, TooRoomy, packed, rooms
from bdam.engines.labels.core.trail import Shift, Trail
from bdam.engines.team import Team
from bdam.errors import SolverError
from bdam.scoring.network import Interdiction


def _read_only(name: str) -> Any:
    return property(attrgetter(name))


class FrontierSearch:
    """Is there a labelling within the budgets and `extra` wards more, or else edges? A state may lose `allowance`.

    With a `load` it keeps to that too, and its "no" is not the question's. Once such a search has ended with no state
    cut, `layers` has the states before each turn. Its `trail` has the later sets of prices only if it `keeps_trail`.
    """

    keeps_trail = False
    question: Question = _read_only("_question")
    model: Model = _read_only("_model")
    prices: Prices = _read_only("_prices")
    allowance: int = _read_only("_allowance")
    reserve: Ints = _read_only("_reserve")
    load: Load | None = _read_only("_load")
    layers: list[Ints] | None = _read_only("_layers")

    def __init__(self, question: Question, team: Team, guess: Guess, extra: int = 0, load: Load | None = None) -> None:
        assert question.model and extra >= 0
        self._question, model, self.frontier, self.team = question, question.model, question.frontier, team
        self._wards, self._load, nodes = model.ward_limit and model.ward_limit + extra, load, question.nodes
        self._debit = load.debits(nodes) if load else 0 * nodes
        self._weight = load.charges(nodes) if load else None
        self._layers: list[Ints] | None = None
        budget = model.budget if self._wards else min(model.budget + int(extra * model.cost_unit), MOST_COST)
        self._model, self._busy = model._replace(budget=budget), False
        self._ceiling = load.ceiling(self._wards) if load else self._wards * TICKS
        self.exact = ExactLabels(question, self.model) if question.unit and not load else None
        self.effort = 0  # the states that have been extended
        self.memory = 0  # the most bytes that one search has taken, from either end
        self.waypoint: tuple[int, Ints] | None = None  # see `forward`
        self._stand: Ahead | Behind | None = None
        self._use(guess)

    def look_back(self, guess: Guess, width: int, cap: int, guide: Guide) -> int:
        """Take these prices, and search from the target to learn the `reserve` that the nodes from each on must lose.

        Invariant: every labelling within the ceiling has lost `cap` by now, or is dominated by a live state. That holds
        from any first cap. It falls so as to keep `width` states, and the last is returned. A forward and a backward
        state that look at no node in common count different losses, so these add up.
        """
        with self._alone() as stand:
            if isinstance(stand, Behind):
                return self._go_on_behind(stand, width, guide)
            self._use(guess)
            return self._look_back(width, min(cap, self.allowance + 1), guide)

    def forward(self, guide: Guide) -> list[Interdiction]:
        """The plans that are left at the end, the least loss first. If none is, and none was cut, the answer is no.

        Pieces keep no history. If a state is left of them, `waypoint` holds a node and its ancestor at that turn.
        """
        with self._alone() as stand:
            self.waypoint = None
            return self._go_on_ahead(stand, guide) if isinstance(stand, Ahead) else self._forward(guide)

    def record(self) -> Record:
        """The prices and the reserves. While a guide chooses a stretch, also the pieces and where they stand."""
        trail, stand = self.trail, dict(vars(self._stand)) if self._stand else {}
        pieces, guesses = stand.pop("pieces", []), stand.pop("guesses", [])
        own = {"reserve": self.reserve, "effort": self.effort, "memory": self.memory, "states": len(pieces)}
        parts = {
            "search": [own | ({} if trail.caps is None else {"caps": trail.caps})],
            "guess": [each._asdict() for each in (Guess(self.prices.price, self.prices.rate), *guesses)],
            "shift": [each._asdict() for each in trail.shifts],
            type(self._stand).__name__: [stand],
        }
        return written(self._name(), parts, pieces)

    def restore(self, record: Mapping[str, Any]) -> None:
        """Take up the `record` of a search of this same question. The end that was in pieces goes on from those."""
        with self._alone():
            pieces = Pieces(self.frontier, self.team, int(record["search.0.states"]))
            parts = read(self._name(), record, pieces)
            [own], (first, *guesses) = parts["search"], [Guess(**each) for each in parts["guess"]]
            self._use(first)
            self._keep_reserve(own["reserve"])
            self.effort, self.memory = own["effort"], own["memory"]
            self.trail.caps, self.trail.shifts = own.get("caps"), [Shift(**each) for each in parts["shift"]]
            for stand in parts["Behind"]:
                self._stand = Behind(**stand, pieces=pieces)
            for stand in parts["Ahead"]:
                self._stand = Ahead(**stand, guesses=guesses, pieces=pieces)

    def labels(self, node: int, states: Ints) -> Ints:
        """The model's label of an open node, in each state of a search from the source."""
        column = states[:, self.frontier.column[node]]
        return self.exact.earned(node, self.exact.distances[node][column]) if self.exact else column

    @contextmanager
    def _alone(self) -> Iterator[Ahead | Behind | None]:
        """Gives the stand to go on from. A guide may not change the prices under a search by starting another."""
        if self._busy:
            raise SolverError("a label search was started from inside itself")
        stand, self._stand, self._busy = self._stand, None, True
        yield stand
        self._busy = False

    def _name(self) -> str:
        return f"{name_of(self.question)} {self._wards} {self.model.budget} {self.load is None}"

    def _look_back(self, width: int, cap: int, guide: Guide) -> int:
        rules = self._rules([self.prices], [behind_table(self.model, self.prices)])
        lost, layer = np.zeros(len(self.model.node) + 1, np.int64), self._layer(remember=False)
        self.trail.caps = caps = np.zeros(len(self.model.node), np.int64)
        for node in reversed(range(len(self.model.node))):
            if len(layer) and guide.spreads(node, len(layer)):
                stand, layer = Behind(node + 1, cap, lost, self._pieces(layer)), self._layer(remember=False)
                return self._go_on_behind(stand, width, guide)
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

    def _go_on_behind(self, stand: Behind, width: int, guide: Guide) -> int:
        """In pieces, the cap falls only between two stretches. A look back that is given up proves no reserve."""
        rules, caps = self._rules([self.prices], [behind_table(self.model, self.prices)]), self.trail.caps
        assert caps is not None
        while stand.left and len(stand.pieces):
            nodes, sifts, size = self._next_stretch(stand, range(stand.left)[::-1], guide)
            if not nodes:
                self.trail.caps = None
                return stand.cap
            limits = np.full((len(nodes), 1), stand.cap - 1)
            least = self._carry(stand, Stretch(self.frontier, rules, nodes, limits, sifts, False), size)
            stand.left, stand.lost[nodes], caps[nodes] = nodes[-1], np.minimum(least, max(stand.cap, 0)), stand.cap
            if len(stand.pieces) > width:
                loss = np.sort(stand.pieces.sample(len(stand.pieces))[1][:, 0])
                stand.cap = caps[stand.left] = int(loss[width * len(loss) // len(stand.pieces)])
        stand.lost[: stand.left], caps[: stand.left] = max(stand.cap, 0), stand.cap
        self._take_reserve(stand.lost)
        return stand.cap

    def _forward(self, guide: Guide) -> list[Interdiction]:
        layer, table, whole = self._layer(remember=True), ahead_table(self.model, self.prices), True
        rules, allowance, start, stop = self._rules([self.prices], [table]), np.array([self.allowance]), 0, 0
        guesses: list[Guess] = []
        self.trail.shifts, self._layers, layers = [], None, []
        for node in range(len(self.model.node)):
            if self.load and whole:
                self.team.check(2 * self.frontier.width * len(layer))
                layers.append(layer.rows.states[layer.chosen])
            if node and not self.exact and not self.load and guide.spreads(node, len(layer)):
                layer.rows.ancestor[layer.chosen], origins = np.arange(len(layer)), layer.rows.states[layer.chosen]
                stand = Ahead(node, whole, node, origins, start, stop, allowance, guesses, self._pieces(layer))
                del layer, rules
                return self._go_on_ahead(stand, guide)
            if node and (more := self._more_prices(node, layer, allowance, stop, rules, guide)):
                start, stop = node, more[1]
                guesses, rules, allowance = self._reprice(layer, node, stop, more[0], table)
            limit = allowance - self._reserves(node, stop, rules)
            deciding = self.exact.deciding(node, layer.rows.states, layer.chosen) if self.exact else self.model
            self._advance(layer, node, rules, limit, guide, (deciding, self._pricing()))
            if (kept := guide.cut(node, LiveStates(layer), limit)) is not None:
                layer.chosen, whole = layer.chosen[kept], False
            if not len(layer):
                return self._none_left(whole)
        self._layers = layers if self.load and whole else None
        rows = layer.chosen[np.argsort(layer.rows.loss[layer.chosen, 0])]
        return [self.question.plan(layer.codes(row)) for row in rows]

    def _go_on_ahead(self, stand: Ahead, guide: Guide) -> list[Interdiction]:
        table, count = ahead_table(self.model, self.prices), len(self.model.node)
        sets, rules = self._spliced(stand.guesses, stand.start, stand.stop, table)
        while stand.node < count and len(stand.pieces):
            nodes, sifts, size = self._next_stretch(stand, range(stand.node, count), guide)
            if not nodes:
                return []
            node, first = stand.node, None
            more = self._more_prices(node, stand.pieces, stand.allowance, stand.stop, rules, guide)
            for guesses in (more[0], []) if more else (stand.guesses,):
                if more:
                    sets, rules = self._spliced(guesses, node, more[1], table)
                    stand.guesses, stand.start, stand.stop, first = _guesses(sets), node, more[1], self.allowance
                    stand.allowance = np.array([self.allowance] + [MOST_LOSS] * len(sets))
                limits = np.array([stand.allowance - self._reserves(each, stand.stop, rules) for each in nodes])
                with suppress(TooRoomy):  # which the first set alone never is
                    self._carry(stand, Stretch(self.frontier, rules, nodes, limits, sifts, True, first), size)
                    stand.node = nodes[-1] + 1
                    break
            self._note_shifts(sets if more else [], node, stand.stop)
        if not len(stand.pieces):
            return self._none_left(stand.whole)
        self.waypoint = stand.origin, stand.origins[next(iter(stand.pieces))[0, 0]]
        return []

    def _none_left(self, whole: bool) -> list[Interdiction]:
        if whole and self.load:
            self._layers = []
        elif whole:
            self.question._refute()
        return []

    def _more_prices(
        self, node: int, layer: Layer | Pieces, allowance: Ints, stop: int, rules: Rules, guide: Guide
    ) -> tuple[list[Guess], int] | None:
        more = guide.more_prices(node, LiveStates(layer), allowance - self._reserves(node - 1, stop, rules))
        return more and (more[0][: MOST_SETS - 1], min(max(more[1], node), len(self.model.node)))

    def _next_stretch(self, stand: Ahead | Behind, left: range, guide: Guide) -> tuple[list[int], list[Sift], int]:
        """Its nodes, their sifts and the size of a piece. Only while the guide chooses can the stand be recorded."""
        self._stand = stand
        sifts, size = guide.next_stretch(left[0], len(stand.pieces), forward=isinstance(stand, Ahead))
        self._stand = None
        return list(left[: len(sifts)]), sifts[: len(left)], size

    def _advance(
        self, layer: Layer, node: int, rules: Rules, limit: Ints, guide: Guide, models: tuple[Model, Model] | None
    ) -> None:
        layer.advance(node, rules, limit, models)
        layer.sift(guide.sift(node, len(layer), memory := layer.bytes_used()))
        self.effort, self.memory = self.effort + len(layer), max(self.memory, memory)

    def _pieces(self, layer: Layer) -> Pieces:
        pieces = Pieces(self.frontier, self.team, len(layer))
        pieces.add(packed(layer))
        return pieces

    def _carry(self, stand: Ahead | Behind, stretch: Stretch, size: int) -> Ints:
        assert self.model.budget == self.frontier.model.budget
        stand.pieces, least, effort = stand.pieces.carried(stretch, size)
        self.effort, self.memory = self.effort + effort, max(self.memory, stand.pieces.bytes_used())
        return least

    def _take_reserve(self, lost: Ints) -> None:
        self._keep_reserve(lost[np.searchsorted(self.frontier.earliest, np.arange(len(lost)))])

    def _keep_reserve(self, reserve: Ints) -> None:
        self._reserve, reserve.flags.writeable = reserve, False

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
        self._prices = checked_prices(self.model, guess, self._weight)
        if self._ceiling - self.prices.bound > MOST_LOSS:
            self._prices = checked_prices(self.model, Guess(np.zeros_like(guess.price), 0), self._weight)
        self._allowance = max(-1, self._ceiling - self.prices.bound)
        self._keep_reserve(np.zeros(len(self.model.node) + 1, np.int64))
        self.trail = Trail(Guess(self.prices.price, self.prices.rate))
        assert self.allowance <= MOST_LOSS

    def _reserves(self, node: int, stop: int, rules: Rules) -> Ints:
        """Each set's reserve once the node is decided. All but the first have prices of their own up to `stop`."""
        unseen = self.frontier.furthest[node] + 1
        return self.reserve[[unseen] + [max(unseen, stop)] * (rules.least.shape[1] - 1)]

    def _layer(self, *, remember: bool) -> Layer:
        left = [self._wards, self.model.budget, self.load.room if self.load else 0]
        return Layer(self.frontier, self.team, left, remember=remember)

    def _rules(self, sets: list[Prices], tables: list[Ints]) -> Rules:
        weight = self.prices.weight
        fields = [[np.array([each.rate]) for each in sets], [weight] * len(sets), [each.least for each in sets], tables]
        return Rules(self.frontier.column, self._debit, *map(_side_by_side, fields))

    def _reprice(
        self, layer: Layer, node: int, stop: int, guesses: list[Guess], table: Ints
    ) -> tuple[list[Guess], Rules, Ints]:
        """Drop the states that the new sets refute, and return those sets, the rules and each set's allowance.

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
        self._note_shifts(sets, node, stop)
        return _guesses(sets), rules, allowance

    def _room(self, layer: Layer, chunk: Ints, node: int, stop: int, rules: Rules) -> tuple[Ints, Ints]:
        """Which states are within the ceiling under every set, and by how much each of those is under each."""
        self.team.check(0)
        first = self.allowance - layer.rows.loss[chunk, 0]
        room = rooms(self.frontier, self._pricing(), rules, node, layer.rows.states, chunk, first)
        fits = np.all(room >= self._reserves(node - 1, stop, rules), axis=1)
        return fits, np.minimum(room[fits], MOST_LOSS + 1).astype(np.int32)


def _guesses(sets: list[Prices]) -> list[Guess]:
    return [Guess(each.price, each.rate) for each in sets]


def _side_by_side(columns: list[Ints]) -> Ints:
    """A matrix of these columns, and rows of 0 after them for a vector that starts in their last."""
    matrix = np.zeros((len(columns[0]) + MOST_SETS, len(columns)), np.int64)
    for place, column in enumerate(columns):
        matrix[: len(column), place] = column
    return matrix
