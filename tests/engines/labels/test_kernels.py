"""Each kernel of the core beside a plain twin, written from its definition."""

import dataclasses
import itertools
import math
import random

import numpy as np
import pytest

import bdam
from bdam.engines.labels.core import children, dominance, model, moves, prices
from bdam.engines.labels.core.flow import unit_flow
from bdam.engines.labels.core.frontier import BUDGET, WARDS, WEIGHT
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.engine import LabelEngine
from bdam.engines.limits import Limits
from bdam.engines.team import Team
from bdam.scoring.network import Network

BOTH = (0, 1)
OPTIONS = list(itertools.product(BOTH, BOTH))


@pytest.fixture(params=range(4), scope="module")
def search(request):
    """A small grid in whole numbers, with parallel arcs, under random prices."""
    rng = random.Random(request.param)
    grid = bdam.grid(2, 3, seed=request.param, g1=1, g2=2, edge_budget=30)
    edges = [edge._replace(length=rng.randint(1, 4), cost=rng.randint(1, 2)) for edge in (*grid.edges, *grid.edges[:4])]
    network = Network(dataclasses.replace(grid, edges=tuple(edges)))
    graph = next(LabelEngine().questions(network, Limits())).graph
    question = Question(graph, graph.distances(graph.length[:, 0, 0])[0][-1] + 5, 10_000, unit=1.0)
    guess = np.random.default_rng(request.param).integers(-9000, 9000, question.model.tail_slot[-1])
    search = FrontierSearch(question, Team(Limits()), prices.Guess(guess, 0))
    search._prices = prices.checked_prices(question.model, prices.Guess(guess, 5000))
    return search


class Plain:
    """The tables and terms of docs/labels.md, from the labels' values."""

    def __init__(self, search):
        self.model, self.prices, self.length = (
            search.model,
            search.prices,
            search.question.graph.length[search.model.arc],
        )

    def values(self, node):
        return self.model.value[self.model.start[node] :][: self.model.size[node]].tolist()

    def entering(self, node):
        return np.flatnonzero(self.model.head == node).tolist()

    def leaving(self, node):
        return np.flatnonzero(self.model.tail == node).tolist()

    def allows(self, arc, below, label, ward, destroyed):
        arrival = self.values(self.model.tail[arc])[below] + self.length[arc, ward, destroyed]
        return arrival >= self.values(self.model.head[arc])[label]

    def need(self, arc, *cell):
        return next((low for low in range(self.model.size[self.model.tail[arc]]) if self.allows(arc, low, *cell)), -1)

    def price(self, arc, label):
        return int(self.prices.price[self.model.tail_slot[arc] + label])

    def charge(self, arc):
        return self.prices.rate * int(self.model.cost[arc])

    def term(self, node, label, ward, known=None, unpriced=()):
        """`known` has the labels of decided tails, whose arcs have no price. Nor have the `unpriced` that leave."""
        term = ward * prices.TICKS + sum(self.price(arc, label) for arc in self.leaving(node) if arc not in unpriced)
        for arc in self.entering(node):
            if (below := (known or {}).get(self.model.tail[arc])) is None:
                needs = [(cut, self.need(arc, label, ward, cut)) for cut in BOTH]
                ways = [cut * self.charge(arc) - self.price(arc, need) for cut, need in needs if need >= 0]
            else:
                ways = [cut * self.charge(arc) for cut in BOTH if self.allows(arc, below, label, ward, cut)]
            term += min(ways, default=math.inf)
        return term

    def least(self, node, lowest=0, **given):
        return min(
            self.term(node, label, ward, **given) for label in range(lowest, self.model.size[node]) for ward in BOTH
        )

    def choices(self, node):
        """Each code, with its ward, the arcs that it destroys, and what that adds to a bound."""
        arcs = self.entering(node)
        for code in range(2 << len(arcs)):
            cuts = {arc: code >> (place + 1) & 1 for place, arc in enumerate(arcs)}
            yield code, code & 1, cuts, (code & 1) * prices.TICKS + sum(self.charge(arc) * cuts[arc] for arc in arcs)


def test_distances_and_the_unit_flow(search):
    graph = search.question.graph
    length, count = graph.length[:, 1, 0], len(graph.node)
    far = np.where(np.eye(count), 0, np.inf)
    np.minimum.at(far, (graph.tail, graph.head), length)
    for middle in range(count):
        far = np.minimum(far, far[:, [middle]] + far[[middle]])
    assert [each.tolist() for each in graph.distances(length)] == [far[0].tolist(), far[:, -1].tolist()]
    amount = unit_flow(graph, np.resize([np.nan, 1, -3, np.inf, 0.2], len(length)))
    net = np.bincount(graph.head, amount, count) - np.bincount(graph.tail, amount, count)
    assert amount.min() >= 0 and net == pytest.approx([-1, *[0] * (count - 2), 1], abs=1e-12)


def test_labels_are_the_sums_that_are_reachable_and_asked_for(search):
    graph, goal = search.question.graph, search.question.threshold
    step, count = graph.length.astype(np.int64), len(graph.node)
    low, cap = (np.maximum(goal - graph.distances(graph.length[:, both, both])[1], 0).astype(int) for both in (1, 0))
    reachable = [[0]]
    for node in range(1, count):
        sums = [np.add.outer(reachable[graph.tail[arc]], step[arc]) for arc in np.flatnonzero(graph.head == node)]
        top = min([cap[node], *(each.max() for each in sums)])
        reachable.append(sorted({top, *(value for each in sums for value in each.flat if low[node] <= value < top)}))
    values = np.empty(10_000, np.int64)
    begin = model._reachable(graph.first, graph.tail, step, low, cap, 0, values)
    assert [values[begin[node] : begin[node + 1]].tolist() for node in range(count)] == reachable

    kept = {}
    for node in reversed(range(count)):
        arcs, own = np.flatnonzero(graph.tail == node), reachable[node]
        own = [value for value in own if all(value + step[arc, 1, 1] >= min(kept[graph.head[arc]]) for arc in arcs)]
        asked = [label - more for arc in arcs for label in kept[graph.head[arc]] for more in step[arc].flat]
        kept[node] = {own[0], *(min(value for value in own if value >= each) for each in asked if each <= own[-1])}
    flags = model._asked_for(graph.first, graph.tail, step, begin, values)
    assert values[: begin[-1]][flags].tolist() == [value for node in range(count) for value in sorted(kept[node])]


def test_tables_terms_and_the_bound(search):
    plain, model, given = Plain(search), search.model, search.prices
    ahead, behind = prices.ahead_table(model, given), prices.behind_table(model, given)
    for arc, (tail, head) in enumerate(zip(model.tail, model.head, strict=True)):
        stretch, labels = model.start[head + 1] - model.start[head], range(model.size[head])
        assert (np.diff(given.price[model.tail_slot[arc] : model.tail_slot[arc + 1]]) <= 0).all()
        for label, (ward, cut) in itertools.product(labels, OPTIONS):
            assert model.need[cut, model.cell_slot[arc] + ward * stretch + label] == plain.need(arc, label, ward, cut)
        for below, option in itertools.product(range(model.size[tail]), OPTIONS):
            allowed = sum(plain.allows(arc, below, label, *option) for label in labels)
            assert model.reach[model.tail_slot[arc] + below, *option] == allowed - 1
        later = [other for other in plain.leaving(tail) if other >= arc]
        for below in range(model.size[tail]):
            assert behind[model.tail_slot[arc] + below] == plain.least(tail, below, unpriced=later)
        if arc == model.first[head + 1] - 1:
            own = [sum(plain.price(out, label) for out in plain.leaving(head)) for label in labels]
            assert ahead[model.cell_slot[arc] :][: len(own)].tolist() == np.minimum.accumulate(own).tolist()
    least = [plain.least(node) for node in range(len(model.node))]
    assert (given.least.tolist(), given.bound) == (least, sum(least) - 5000 * model.budget)


def test_a_walk_from_the_source_has_the_moves_and_losses_of_the_definition(search):
    """A state's bound is what it has spent, and each undecided node's least term with the decided labels put in."""
    plain, model, column, rng = Plain(search), search.model, search.frontier.column, random.Random(0)
    rules = search._rules([search.prices], [prices.ahead_table(model, search.prices)])
    for _ in range(4):
        layer, known, spent = search._layer(remember=True), {}, 0
        layer.rows.states[0, [WARDS, BUDGET]] = 99
        for node in range(len(model.node)):
            wanted = {}
            for code, ward, cuts, more in plain.choices(node):
                for label in range(model.size[node]):  # the highest comes last
                    if all(plain.allows(arc, known[model.tail[arc]], label, ward, cuts[arc]) for arc in cuts):
                        rest = sum(
                            plain.least(each, known=known | {node: label}) for each in range(node + 1, len(model.node))
                        )
                        wanted[code] = label, more, spent + more + rest - int(search.prices.least.sum())
            layer.advance(node, rules, np.array([2**30 - 1]), (model, model))
            found = {layer.codes(row)[node]: row for row in layer.chosen}
            for code, row in found.items():
                assert layer.rows.loss[row, 0] == wanted[code][2]
                assert not column[node] or layer.rows.states[row, column[node]] == wanted[code][0]
            for code, (label, more, loss) in wanted.items():
                rivals = [
                    each for each in found if each & 1 <= code & 1 and (wanted[each][0] >= label or not column[node])
                ]
                assert loss == math.inf or any(wanted[each][1] <= more for each in rivals)
            code = rng.choice(sorted(found))
            layer.chosen, known[node], spent = (
                np.array([found[code]], np.int32),
                wanted[code][0],
                spent + wanted[code][1],
            )
            if node + 1 < len(model.node) and (
                decided := sum(model.tail[arc] <= node for arc in plain.entering(node + 1))
            ):
                outlook = np.empty((1, moves.MOST_SETS), np.int64)
                moves.add_outlooks(
                    model, rules, node + 1, model.first[node + 1] + decided, layer.rows.states[layer.chosen], outlook
                )
                assert outlook[0, 0] == plain.least(node + 1, known=known) - plain.least(node + 1)


def test_a_walk_from_the_target_has_the_moves_and_losses_of_the_definition(search):
    """A state's bound is what it has spent, and each undecided node's least term from the label asked of it upward."""
    plain, model, rng = Plain(search), search.model, random.Random(0)
    rules = search._rules([search.prices], [prices.behind_table(model, search.prices)])
    for _ in range(4):
        layer, asked, spent = search._layer(remember=True), [0] * len(model.node), 0
        layer.rows.states[0, [WARDS, BUDGET]] = 99
        for node in reversed(range(len(model.node))):
            wanted, decided = {}, range(model.first[node], len(model.tail))
            for code, ward, cuts, more in plain.choices(node):
                needs, lowest = {arc: plain.need(arc, asked[node], ward, cuts[arc]) for arc in cuts}, asked[:node]
                for arc, need in needs.items():
                    lowest[model.tail[arc]] = max(lowest[model.tail[arc]], need)
                if min(needs.values(), default=0) >= 0:
                    rest = sum(plain.least(each, lowest[each], unpriced=decided) for each in range(node))
                    wanted[code] = lowest, more, spent + more + rest - int(search.prices.least.sum())
            layer.advance(node, rules, np.array([2**30 - 1]), None)
            found = {layer.codes(row)[node]: row for row in layer.chosen}
            assert all(layer.rows.loss[row, 0] == wanted[code][2] for code, row in found.items())
            for code, (lowest, more, _) in wanted.items():
                rivals = [wanted[each] for each in found if each & 1 <= code & 1]
                assert any(np.less_equal(other, lowest).all() and cost <= more for other, cost, _ in rivals)
            code = rng.choice(sorted(found))
            layer.chosen, asked, spent = np.array([found[code]], np.int32), wanted[code][0], spent + wanted[code][1]


@pytest.mark.parametrize("width", [4, 32, 33, 70])
def test_children_are_the_sums_that_stay_within_the_limits(width):
    rng, count, rows = np.random.default_rng(width), 50, 50 + children.SPARE
    old = children.Rows(*(rng.integers(0, 3, shape).astype(kind) for shape, kind in _shapes(rows, width)))
    chosen, columns = rng.permutation(count)[:40].astype(np.int32), np.array([2, 3])
    group, examples = children.groups(old.states, chosen, columns)
    assert (examples[group][:, columns] == old.states[chosen][:, columns]).all()
    assert len(examples) == len(np.unique(old.states[chosen][:, columns], axis=0))

    change, loss = rng.integers(-2, 2, (rows, width)).astype(np.int16), rng.integers(0, 3, (rows, 3)).astype(np.int32)
    given = moves.Moves(3 * np.arange(len(examples) + 1), change, loss, rng.integers(0, 8, rows), np.empty(8, np.int64))
    wanted = [
        (state, move)
        for state, own in zip(chosen, group, strict=True)
        for move in range(3 * own, 3 * own + 3)
        if (old.loss[state] + loss[move]).max() <= 3
        and (old.states[state] + change[move])[[WARDS, BUDGET, WEIGHT]].min() >= 0
    ]
    pairs, limit = np.empty((200, 2), np.int32), np.array([3] * 3 + [2**31 - 1] * 13, np.int32)
    pairs = pairs[: children.find_children(old, chosen, group, given, limit, pairs)]
    assert wanted and list(map(tuple, pairs)) == wanted
    new = children.Rows(*(np.zeros(shape, kind) for shape, kind in _shapes(200, width)))
    children.write_children(old, given, pairs, 5, new, 7)
    state, move = pairs.T
    sums = [old.states[state] + change[move], old.loss[state] + loss[move]]
    for made, plain in zip(new, [*sums, old.ancestor[state], old.history[state] + 32 * given.code[move]], strict=True):
        assert (made[7 : 7 + len(pairs)] == plain).all()


def _shapes(rows, width):
    return [((rows, width), np.int16), ((rows, 3), np.int32), (rows, np.int32), (rows, np.int64)]


@pytest.mark.parametrize("count", [1, 5, 600, 1500])
def test_dominance_keeps_exactly_one_of_each_best_state(count):
    states = np.random.default_rng(count).integers(0, [3, 1, 32768, 5, 6, 7], (count, 6)).astype(np.int16)
    distinct, order = np.unique(states, axis=0), np.arange(count, dtype=np.int32)
    best = {tuple(state) for state in distinct if (distinct >= state).all(axis=1).sum() == 1}
    assert sorted(map(tuple, states[dominance.undominated(states, order)])) == sorted(best)
    borders = dominance.split(states, order, 100, np.ones(6, np.int64))
    assert sorted(order) == list(range(count))
    assert (borders[0], borders[-1]) == (0, count) and 0 < np.diff(borders).min() <= np.diff(borders).max() <= 100
