"""Each kernel of the core beside a plain twin, written from its definition."""

import dataclasses
import itertools
import math
import random

import numpy as np
import pytest

import bdam
from bdam.engines.labels.core import dominance, lineage, model, prices, rows, sets, stretch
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
    return FrontierSearch(question, Team(Limits()), prices.Guess(guess, 5000))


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


ROOM = 2**29


def children_of(search, row, node, forward):
    """By code. Their rooms under a second set of prices must be those that are worked out afresh."""
    frontier, model = search.frontier, search.model
    other = prices.checked_prices(model, prices.Guess(search.prices.price // 2, 3000))
    rules = sets.rules_of(frontier, BUDGET, 0 * model.node, [search.prices, other], search.team, forward=forward)

    def repriced(some, border):
        return sets.repriced(frontier, model, rules, border, np.zeros(2, int), some, forward=forward)

    row = repriced(row, node + (not forward))
    lineage.begin_generation(np.array([node]), [row], frontier.width)
    turn = np.array([node]), np.zeros((1, 2), int), np.zeros(1, int), np.zeros(1, bool), stretch.Cut(), False
    way = stretch.Stretch(forward, model, model, rules, frontier.scale, *frontier.near(forward=forward), *turn)
    found = stretch.carry(way, (0, row)).rows
    assert (repriced(found, node + forward) == found).all()
    return {int(each[(frontier.width + 1) // 2 + rows.HISTORY]): each[None] for each in found}


def first_row(search):
    return rows.packed(np.where(np.arange(search.frontier.width) <= BUDGET, 99, 0)[None], np.array([[ROOM]]))


def test_a_walk_from_the_source_has_the_moves_and_losses_of_the_definition(search):
    """A state's bound is what it has spent, and each undecided node's least term with the decided labels put in."""
    plain, model, column, rng = Plain(search), search.model, search.frontier.column, random.Random(0)
    for _ in range(4):
        row, known, spent = first_row(search), {}, 0
        for node in range(len(model.node)):
            wanted = {}
            for code, ward, cuts, more in plain.choices(node):
                for label in range(model.size[node]):  # the highest comes last
                    if all(plain.allows(arc, known[model.tail[arc]], label, ward, cuts[arc]) for arc in cuts):
                        rest = sum(
                            plain.least(each, known=known | {node: label}) for each in range(node + 1, len(model.node))
                        )
                        wanted[code] = label, more, spent + more + rest - int(search.prices.least.sum())
            found = children_of(search, row, node, True)
            for code, child in found.items():
                assert ROOM - child[0, -2] == wanted[code][2]
                assert not column[node] or child.view(np.int16)[0, column[node]] == wanted[code][0]
            for code, (label, more, loss) in wanted.items():
                rivals = [each for each in found if each & 1 <= code & 1 and wanted[each][0] >= label]
                assert loss == math.inf or any(wanted[each][1] <= more for each in rivals)
            code = rng.choice(sorted(found))
            row, known[node], spent = found[code], wanted[code][0], spent + wanted[code][1]


def test_a_walk_from_the_target_has_the_moves_and_losses_of_the_definition(search):
    """A state's bound is what it has spent, and each undecided node's least term from the label asked of it upward."""
    plain, model, rng = Plain(search), search.model, random.Random(0)
    for _ in range(4):
        row, asked, spent = first_row(search), [0] * len(model.node), 0
        for node in reversed(range(len(model.node))):
            wanted, decided = {}, range(model.first[node], len(model.tail))
            for code, ward, cuts, more in plain.choices(node):
                needs, lowest = {arc: plain.need(arc, asked[node], ward, cuts[arc]) for arc in cuts}, asked[:node]
                for arc, need in needs.items():
                    lowest[model.tail[arc]] = max(lowest[model.tail[arc]], need)
                if min(needs.values(), default=0) >= 0:
                    rest = sum(plain.least(each, lowest[each], unpriced=decided) for each in range(node))
                    wanted[code] = lowest, more, spent + more + rest - int(search.prices.least.sum())
            found = children_of(search, row, node, False)
            assert all(ROOM - child[0, -2] == wanted[code][2] for code, child in found.items())
            for code, (lowest, more, loss) in wanted.items():
                rivals = [wanted[each] for each in found if each & 1 <= code & 1]
                assert loss == math.inf or any(
                    np.less_equal(other, lowest).all() and cost <= more for other, cost, _ in rivals
                )
            code = rng.choice(sorted(found))
            row, asked, spent = found[code], wanted[code][0], spent + wanted[code][1]


@pytest.mark.parametrize("width", [4, 25, 33, 70])
def test_children_are_the_sums_that_keep_their_budgets_and_reserves(width):
    rng, count, columns = np.random.default_rng(width), 50, np.array([2, 3])
    states, rooms = (
        rng.integers(0, 3, (count + 16, width)) + 2 * (np.arange(width) > WEIGHT),
        rng.integers(0, 6, (count + 16, 3)),
    )
    old = rows.packed(states, rooms)
    group, examples = rows.groups(old[:count].view(np.int16), columns)
    assert (states[examples[group]][:, columns] == states[:count, columns]).all()
    assert len(examples) == len(np.unique(states[:count, columns], axis=0))

    change, loss = rng.integers(-2, 2, states.shape), rng.integers(0, 3, rooms.shape)
    moves, least = rows.packed(0 * change, -loss), np.zeros(old.shape[1] + 16, np.int32)
    moves[:, (width + 1) // 2 + rows.ANCESTOR], least[old.shape[1] - 3] = 0, 2
    for move, column in itertools.product(range(len(moves)), range(width)):
        rows.add_to_column(moves, move, column, change[move, column])
    wanted = [
        (state, move)
        for state, own in enumerate(group)
        for move in range(3 * own, 3 * own + 3)
        if (rooms[state] - loss[move] >= [2, 0, 0]).all()
        and (states[state] + change[move])[[WARDS, BUDGET, WEIGHT]].min() >= 0
    ]
    new, signs = np.zeros((200, old.shape[1]), np.int32), rows.sign_bits(old.shape[1], 3)
    new = new[: rows.write_children(old, group, 3 * np.arange(len(examples) + 1), moves, least, signs, new)]
    (state, move), (made, left) = np.transpose(wanted), rows.unpacked(new, width)
    assert (made == states[state] + change[move]).all() and (left == rooms[state] - loss[move]).all()
    assert (new[:, (width + 1) // 2 + rows.ANCESTOR] == state).all()


@pytest.mark.parametrize("count", [1, 5, 600, 1500])
def test_dominance_keeps_exactly_one_of_each_best_state(count):
    states = np.random.default_rng(count).integers(0, [3, 1, 32768, 5, 6, 7], (count, 6)).astype(np.int16)
    distinct, order = np.unique(states, axis=0), np.arange(count, dtype=np.int32)
    best = {tuple(state) for state in distinct if (distinct >= state).all(axis=1).sum() == 1}
    assert sorted(map(tuple, states[dominance.undominated(states, 6, order)])) == sorted(best)
    borders = dominance.split(states, order, 100, np.ones(6))
    assert sorted(order) == list(range(count))
    assert (borders[0], borders[-1]) == (0, count) and 0 < np.diff(borders).min() <= np.diff(borders).max() <= 100
