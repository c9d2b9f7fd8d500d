"""The frontier search: decide the nodes in order, and keep the states that no set of prices refutes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import zip_longest
from operator import attrgetter
from typing import Any

import numpy as np

from bdam.compiled import Ints
from bdam.engines.labels.core.acyclic import MOST_COST
from bdam.engines.labels.core.exact import ExactLabels
from bdam.engines.labels.core.frontier import BUDGET, LABELS, WARDS
from bdam.engines.labels.core.lineage import Generation, begin_generation, code_shifts, codes_of
from bdam.engines.labels.core.load import Load
from bdam.engines.labels.core.model import Model
from bdam.engines.labels.core.moves import MOST_SETS, Rules
from bdam.engines.labels.core.pieces import Layer
from bdam.engines.labels.core.prices import TICKS, Guess, Prices, checked_prices, spliced_prices
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.record import Parts, Record, name_of, read, written
from bdam.engines.labels.core.rows import ANCESTOR, MOST_ROOM, ROOMS, packed, unpacked
from bdam.engines.labels.core.sets import repriced, rules_of
from bdam.engines.labels.core.stretch import Cut, Grown, Stretch
from bdam.engines.labels.core.trail import Shift, Side, Trail
from bdam.engines.team import Team
from bdam.errors import SolverError
from bdam.scoring.network import Interdiction

MOST_REMEMBERED = 2**14  # states of a layer that is not cut, whose histories are kept
PROVED = ("_middle", "_pooled", "_swept", "_before", "_after", "effort", "memory")  # what a record holds of a search


@dataclass
class Sweep:
    """A pass over the nodes that has taken `done` turns. It is `whole` if no state was cut. `lost` has the least
    loss after each turn, or else the cap.

    Its later sets of prices are the `guesses` for the nodes from `start` to `stop`. Once histories were too many to
    keep, a state's ancestor is one of the `origins`, which were the rows after `remembered` turns.
    """

    forward: bool
    surveys: bool
    cap: int
    lost: Ints
    origins: Ints
    done: int = 0
    whole: bool = True
    start: int = 0
    stop: int = 0
    remembered: int = 0
    guesses: list[Guess] = field(default_factory=list)
    shifts: list[Shift] = field(default_factory=list)
    lineage: list[Generation] = field(default_factory=list)


def _read_only(name: str) -> Any:
    return property(attrgetter(name))


class FrontierSearch:
    """Is there a labelling within the budgets and `extra` wards more, or else edges? It may lose `allowance` ticks.

    It is searched in *sweeps* from either end, one at a time. A sweep follows to the far end those plans that lose less
    than its *cap* on its own side. The side of the target has the nodes from `middle` on and their tails, and that of
    the source the rest. A plan's losses on the two sides add up. So once the caps of two sweeps that left no state,
    `ahead` and `behind`, sum to more than the allowance, they have `covered` every plan.

    A *survey* is a sweep that keeps to its cap all the way, with one set of prices. It shows what every plan loses up
    to each node. That is a *reserve* for the sweeps from the other end: a state must keep that much of its room.

    Where it is `pooled`, wards and units of cost come from one purse. That allows more plans, and leaves fewer states.
    With a `load` it keeps to that too, and its "no" is not the question's. A sweep from the source then counts even if
    it leaves states, and `layers` has those before each turn. The `trail` has later sets only if it `keeps_trail`.
    """

    keeps_trail = False
    _sweep: Sweep
    question: Question = _read_only("_question")
    model: Model = _read_only("_model")
    prices: Prices = _read_only("_prices")
    allowance: int = _read_only("_allowance")
    pooled: bool = _read_only("_pooled")
    middle: int = _read_only("_middle")
    load: Load | None = _read_only("_load")
    forward: bool = _read_only("_sweep.forward")
    surveys: bool = _read_only("_sweep.surveys")
    cap: int = _read_only("_sweep.cap")
    done: int = _read_only("_sweep.done")

    def __init__(
        self,
        question: Question,
        team: Team,
        guess: Guess,
        middle: int = 0,
        extra: int = 0,
        load: Load | None = None,
        *,
        pooled: bool = False,
    ) -> None:
        assert question.model and extra >= 0
        self._question, model, self.frontier, self.team = question, question.model, question.frontier, team
        self._wards, self._load, nodes = model.ward_limit and model.ward_limit + extra, load, question.nodes
        self._debit = load.debits(nodes) if load else 0 * nodes
        self._weight = load.charges(nodes) if load else None
        budget = model.budget if self._wards else min(model.budget + int(extra * model.cost_unit), MOST_COST)
        self._model = model._replace(budget=budget)
        self._ceiling = load.ceiling(self._wards) if load else self._wards * TICKS
        self.effort = 0  # the states that have been kept, in all turns
        self.memory = 0  # the most bytes that a layer has taken
        self.plans: list[Interdiction] = []  # that the last sweep ended with, the least loss first
        self._use(guess, middle, pooled=pooled)
        self._conclude()

    def __len__(self) -> int:
        """The live states. There are none between two sweeps."""
        return len(self._layer)

    @property
    def ahead(self) -> int:
        return max(int(self._swept[1]), 0 if self.load else int(self._before[self.frontier.earliest[self.middle]]))

    @property
    def behind(self) -> int:
        return max(int(self._swept[0]), int(self._after[self.frontier.earliest[self.middle]]))

    @property
    def covered(self) -> bool:
        return self.ahead + self.behind > self.allowance

    @property
    def layers(self) -> list[Ints] | None:
        return self._layers if self.covered and self.load else None

    def begin(self, cap: float, *, forward: bool, surveys: bool = False) -> None:
        """Begin a sweep or a survey, in place of any other."""
        left = np.zeros((1, self.frontier.width), np.int16)
        left[0, :LABELS] = self._wards, self.model.budget, self.load.room if self.load else 0
        if self.pooled:
            left[0, [WARDS, BUDGET]] = self._wards + self.model.budget, 0
        rows = packed(left, np.array([[self.allowance]]))[: int(self.allowance >= 0)]
        cap = min(max(int(cap), 0), self.allowance + 1)
        self._go_on(Sweep(forward, surveys, cap, np.full(len(self.model.node), cap), rows[:0]), [rows])
        self._end_if_done()

    def drop(self) -> None:
        """End the sweep, which then proves nothing."""
        self._sweep.whole, self._layer = False, Layer(self.frontier, self.team)

    def undecided(self) -> range:
        """In the order of their turns."""
        count = len(self.model.node)
        return range(self.done, count) if self.forward else range(count - 1 - self.done, -1, -1)

    def surveyed_reserves(self, *, forward: bool) -> Ints:
        """What the surveys from the other end leave to a sweep from this one, turn by turn."""
        frontier = self.frontier
        return self._after[frontier.furthest + 1] if forward else self._before[frontier.earliest[::-1]]

    def reserves_in_sight(self) -> Ints:
        """The reserve that is left by looking as far as each of the undecided nodes, with its neighbours."""
        nodes = np.array(self.undecided())
        return self._reserve(self._sweep, self.frontier.furthest[nodes] + 1 if self.forward else nodes)

    def sample(self, count: int) -> tuple[Ints, Ints]:
        """Copies of about that many live rows at most, and the room that each may still use under each set."""
        rows = self._layer.sample(count)
        reserves = self._reserves(self._sweep, np.array(self.undecided()[:1]))
        return rows, unpacked(rows, self.frontier.width)[1] - reserves

    def labels(self, node: int, rows: Ints) -> Ints:
        """The model's label that an open node has in each of these rows or, from the target, that is asked of it."""
        column = rows.view(np.int16)[:, self.frontier.column[node]]
        if not self.forward:
            return self.model.size[node] - 1 - column
        return self._exact.earned(node, self._exact.distances[node][column]) if self._exact else column

    def reprice(self, guesses: Sequence[Guess], reach: int) -> list[int]:
        """Replace the later sets by these, for the next `reach` nodes, and drop the states that they refute.

        A set that leaves more room than 32 bits can count is of no use. Returns the places of those that are taken.
        """
        if self.surveys:
            raise SolverError("a survey has one set of prices")
        nodes, model, forward = self.undecided()[: max(1, reach)], self.model, self.forward
        sweep = replace(self._sweep, start=min(nodes), stop=max(nodes) + 1, guesses=list(guesses[: MOST_SETS - 1]))
        sets = self._spliced(sweep)
        taken = [place for place, each in enumerate(sets) if self._ceiling - each.bound <= MOST_ROOM]
        sets = [sets[place] for place in taken]
        sweep.guesses = [Guess(each.price, each.rate) for each in sets]
        rules = rules_of(self.frontier, self._purse, self._debit, [self.prices, *sets], self.team, forward=forward)
        pricing, border = self._exact.pricing(self.done) if self._exact and forward else model, nodes[0] + (not forward)
        reserves = self._reserves(sweep, np.array(nodes[:1]))[0]
        layer = self._layer.changed(partial(repriced, self.frontier, pricing, rules, border, reserves, forward=forward))
        note = partial(Shift.of, model, start=sweep.start, stop=sweep.stop)
        sweep.shifts = sweep.shifts + self.team.map(note, sets if self.keeps_trail else [])
        self._sweep, self._layer, self._rules = sweep, layer, rules
        self._end_if_done()
        return taken

    def carry(self, sifts: Sequence[bool], size: int, cut: Cut | None = None, *, far: bool = False) -> None:
        """Take a turn for each of the `sifts`, or fewer, in pieces of about that `size`. An error changes nothing.

        A sweep with a `cut` proves nothing.
        """
        sweep, frontier, exact = self._sweep, self.frontier, self._exact if self.forward else None
        nodes = np.array(self.undecided()[: len(sifts)][: 1 if exact else None])
        remembers = sweep.remembered == sweep.done and not sweep.surveys and (bool(cut) or len(self) <= MOST_REMEMBERED)
        shifts = code_shifts(self.model, nodes) if remembers else np.full(len(nodes), -1)
        nodes = nodes[: len(shifts)]
        if sweep.remembered == sweep.done and not remembers and not sweep.surveys:
            sweep.origins = np.concatenate(list(self._layer))[:, : (frontier.width + 1) // 2 + ROOMS + 1].copy()
        deciding = exact.deciding(self.done, self._layer) if exact else self.model
        pricing, near = exact.pricing(self.done + 1) if exact else self.model, frontier.near(forward=self.forward)
        turns = nodes, self._reserves(sweep, nodes), shifts, np.array(sifts, bool)
        keeps = bool(self.load and self.forward and sweep.whole and not cut and not sweep.surveys)
        stretch = Stretch(
            self.forward, deciding, pricing, self._rules, frontier.scale, *near, *turns, cut or Cut(), keeps
        )
        self.team.check(self._layer.bytes_used() * len(nodes) * (stretch.keeps_layers or remembers))
        try:
            layer, outcomes = self._layer.carried(stretch, max(1, size), far=far)
        except Grown as grown:
            return self.carry([*sifts[: min(grown.args[0], len(nodes) - 1) - 1], True], size, cut, far=far)
        if remembers:
            generation = begin_generation(nodes, parts := list(layer), frontier.width)
            layer = Layer(frontier, self.team, parts)
            sweep.lineage, sweep.remembered = [*sweep.lineage, generation], sweep.done + len(nodes)
        for turn in zip_longest(*(each.layers for each in outcomes)):
            self._kept.append(np.concatenate([each for each in turn if each is not None]))
        sweep.lost[nodes] = np.minimum(self.allowance - np.max([each.most for each in outcomes], axis=0), sweep.cap)
        self._layer, sweep.done, sweep.whole = layer, sweep.done + len(nodes), sweep.whole and not cut
        self.effort += sum(each.effort for each in outcomes)
        self.memory = max(self.memory, layer.bytes_used())
        return self._end_if_done()

    def record(self) -> Record:
        """All that it has proved, and where its sweep stands."""
        sweep, trail = vars(self._sweep), self.trail
        lists = {name: value for name, value in sweep.items() if isinstance(value, list)}
        lists |= {"first": [trail.first], "ahead": trail.ahead.shifts, "behind": trail.behind.shifts}
        parts: Parts = {name: [each._asdict() for each in some] for name, some in lists.items()}
        parts["search"] = [{name: getattr(self, name) for name in PROVED}]
        parts["side"] = [{"survey": side.survey, "cap": side.cap} for side in (trail.ahead, trail.behind)]
        parts["sweep"] = [{name: value for name, value in sweep.items() if name not in lists}]
        distances = self._exact.distances if self._exact else {}
        parts["exact"] = [{"node": node, "distances": each} for node, each in distances.items()]
        return written(self._name(), parts, self._layer)

    def restore(self, record: Mapping[str, Any]) -> None:
        """Take up the `record` of a search of this same question."""
        parts: Parts = defaultdict(list)
        layer = Layer(self.frontier, self.team, read(self._name(), record, parts))
        [own], [first], [sweep] = parts["search"], parts["first"], parts["sweep"]
        ahead, behind, shifts = ([Shift(**each) for each in parts[name]] for name in ("ahead", "behind", "shifts"))
        self._use(Guess(**first), own["_middle"], pooled=own["_pooled"])
        vars(self).update(own)
        self.trail.ahead, self.trail.behind = (
            Side(**parts["side"][0], shifts=ahead),
            Side(**parts["side"][1], shifts=behind),
        )
        if self._exact:
            self._exact.distances = {each["node"]: each["distances"] for each in parts["exact"]}
        guesses, lineage = (
            [Guess(**each) for each in parts["guesses"]],
            [Generation(**each) for each in parts["lineage"]],
        )
        self._go_on(Sweep(**sweep, guesses=guesses, shifts=shifts, lineage=lineage), layer)
        self._conclude()

    def _name(self) -> str:
        if self.load:
            raise SolverError("a label search with a load keeps no record")
        return f"{name_of(self.question)} {self._wards} {self.model.budget}"

    @property
    def _purse(self) -> int:
        return WARDS if self.pooled else BUDGET

    def _use(self, guess: Guess, middle: int, *, pooled: bool) -> None:
        """Prices of 0 are valid too, and keep the allowance within 32 bits. A pool needs a rate of one ward."""
        self._prices = checked_prices(self.model, guess, self._weight)
        if self._ceiling - self.prices.bound > MOST_ROOM:
            self._prices = checked_prices(self.model, Guess(np.zeros_like(guess.price), 0), self._weight)
        self._pooled = pooled and self.prices.rate == TICKS and not self.load
        self._pooled &= self._wards + self.model.budget <= MOST_COST
        self._allowance = max(-1, self._ceiling - self.prices.bound)
        assert self.allowance <= MOST_ROOM
        self._middle, self._swept = (
            range(len(self.model.node))[middle],
            [0, 0],
        )  # the caps, from the target and the source
        self._before, self._after = np.zeros(
            (2, len(self.model.node) + 1), np.int64
        )  # each node: what plans lose there
        self._exact = ExactLabels(self.question, self.model) if self.question.unit and not self.load else None
        self.trail, self._layer = (
            Trail(Guess(self.prices.price, self.prices.rate), self.pooled, self.middle),
            Layer(self.frontier, self.team),
        )
        self._layers: list[Ints] = []
        self._plain_rules: dict[bool, Rules] = {}  # of the first set alone, by direction

    def _go_on(self, sweep: Sweep, parts: Iterable[Ints]) -> None:
        rules = None if sweep.guesses else self._plain_rules.get(sweep.forward)
        sets = [self.prices, *self._spliced(sweep)]
        rules = rules or rules_of(self.frontier, self._purse, self._debit, sets, self.team, forward=sweep.forward)
        self._plain_rules |= {} if sweep.guesses else {sweep.forward: rules}
        self._sweep, self._rules, self._layer, self.plans = sweep, rules, Layer(self.frontier, self.team, parts), []
        self._kept: list[Ints] = []

    def _spliced(self, sweep: Sweep) -> list[Prices]:
        end = not self.pooled and (sweep.stop == len(self.model.node) if sweep.forward else sweep.start == 0)
        splice = partial(spliced_prices, self.model, self.prices, start=sweep.start, stop=sweep.stop, own_rate=end)
        return self.team.map(splice, sweep.guesses)

    def _reserves(self, sweep: Sweep, nodes: Ints) -> Ints:
        """By turn and set. A set that reaches further than the state looks leaves less of the reserve."""
        seen = self.frontier.furthest[nodes] + 1 if sweep.forward else nodes
        further = np.maximum(seen, sweep.stop) if sweep.forward else np.minimum(seen, sweep.start)
        return self._reserve(sweep, np.column_stack([seen, *[further] * len(sweep.guesses)]))

    def _reserve(self, sweep: Sweep, seen: Ints) -> Ints:
        """After a look at the nodes before `seen` or, from the target, at those from there on and their tails.

        The cap leaves the rest of the allowance to the other side, as long as that is unseen.
        """
        earliest, spare = self.frontier.earliest, self.allowance + 1 - sweep.cap
        if sweep.surveys:
            return np.full_like(seen, spare)
        if sweep.forward:
            return np.maximum(self._after[seen], spare * (seen <= earliest[self.middle]))
        return np.maximum(self._before[earliest[seen]], spare * (seen >= max(self.middle, 1)))

    def _end_if_done(self) -> None:
        """A state that outlasts the last turn is a plan. If its history was not kept, its ancestor is carried again."""
        sweep, words = self._sweep, (self.frontier.width + 1) // 2
        if len(self) and self.undecided():
            return
        rows = np.zeros((0, words + ROOMS + 1 + len(sweep.guesses)), np.int32)
        rows = rows if sweep.surveys else np.concatenate([rows, *self._layer])
        ancestors = rows[np.argsort(-rows[:, words + ROOMS]), words + ANCESTOR]
        side = self.trail.ahead if sweep.forward else self.trail.behind
        if sweep.whole and sweep.surveys:
            self._take_survey(sweep)
            side.survey = max(side.survey, sweep.cap)
        elif sweep.whole and (not len(rows) or (sweep.forward and self.load)):
            self._swept[int(sweep.forward)], side.cap, side.shifts = sweep.cap, sweep.cap, sweep.shifts
            self._layers = self._layers if not sweep.forward else self._kept if len(rows) else []
        self._conclude()
        self.drop()
        if len(rows) and sweep.remembered < sweep.done:
            origin = sweep.origins[sweep.origins[:, words + ANCESTOR] == ancestors[0]]
            self._go_on(replace(sweep, done=sweep.remembered, guesses=[]), [origin])
        else:
            self.plans = [self.question.plan(codes_of(self.model, sweep.lineage, each)) for each in ancestors]
            sweep.lineage = []

    def _conclude(self) -> None:
        if self.covered and not self.load:
            self.question._refute()

    def _take_survey(self, sweep: Sweep) -> None:
        """Each plan has lost the cap by a turn, or else as much as some state that was live after it."""
        borders = np.arange(len(self._before))
        if sweep.forward:
            lost = np.append(0, sweep.lost)[np.searchsorted(self.frontier.furthest, borders)]
            self._before = np.maximum(self._before, lost)
        else:
            lost = np.append(sweep.lost, 0)[np.searchsorted(self.frontier.earliest, borders)]
            self._after = np.maximum(self._after, lost)
