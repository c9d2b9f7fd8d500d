"""Each kernel that a refutation rests on, against a plain twin or against every plan."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from bdam.engines.paths.core.branch import BARRED, DEAREST, FREE, LEFT, TAKEN, UNSEEN, decide
from bdam.engines.paths.core.cuts import add_cut, rounded, tidy, weigh
from bdam.engines.paths.core.routes import add_route, mark_rivals, use_route
from bdam.engines.paths.core.stack import backtrack, descend, open_level
from bdam.errors import SolverError
from bdam.model.instance import Edge, Instance, Node
from bdam.scoring.network import Network
from tests.engines.paths.networks import CASES, started

EDGES = 8
PLANS = np.array(list(itertools.product((0, 1), repeat=EDGES)))


class Case:
    """Four pairs of parallel edges in a row, with five routes in the pool and a cut on each that is short."""

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        delay = rng.choice([lambda: rng.randint(1, 4), lambda: rng.uniform(0.1, 4)])
        self.edges = [
            Edge(str(e // 2), str(e // 2 + 1), rng.random(), delay(), rng.choice([1, 1, 2])) for e in range(EDGES)
        ]
        nodes, ends = tuple(Node(str(node)) for node in range(5)), {"source": "0", "target": "4", "directed": True}
        instance = Instance(name="row", nodes=nodes, edges=tuple(self.edges), edge_budget=5, node_budget=0, **ends)
        self.target = rng.uniform(4, 8)
        proof, (worker,) = started(Network(instance), self.target)
        worker.begin(proof)
        _, _, self.arcs, self.pool, self.branch, self.cuts, self.stack, *_ = worker.search
        self.walks = [[2 * step + rng.randint(0, 1) for step in range(4)] for _ in range(5)]
        if rng.random() < 0.5:
            decide(self.branch, rng.randrange(EDGES), rng.choice([TAKEN, BARRED]))
        for walk in self.walks:
            route = add_route(self.pool, self.arcs, np.array(walk, np.uint32))
            divisor = rng.choice([self.edges[rng.choice(walk)].delay, rng.uniform(0, 5), math.nan, -1.0])
            shares = np.array([rng.random() for _ in self.branch.cost])
            add_cut(self.cuts, self.branch, self.pool, route, float(divisor), shares, rng.choice([0.5, 1.0]), 0)

    def allowed(self):
        """Which plans lie in the branch."""
        state, cost = self.branch.state[:EDGES], self.branch.cost[:EDGES]
        shut = (state == BARRED) | ((state == UNSEEN) & (cost > self.branch.purse[DEAREST, 0]))
        return PLANS[:, state == TAKEN].all(axis=1) & ~PLANS[:, shut].any(axis=1) & (PLANS @ cost <= 5)

    def reaching(self, routes=range(5)):
        """Which plans make these routes as long as the target."""
        lengths = np.array([edge.length for edge in self.edges]) + PLANS * [edge.delay for edge in self.edges]
        return np.all([lengths[:, self.walks[route]].sum(axis=1) >= self.target for route in routes], axis=0)

    def table(self):
        """Each cut's coefficients by item, and its need."""
        count = self.cuts.now["count"]
        table = np.zeros((count, EDGES))
        for cut, entries in enumerate(map(slice, self.cuts.start[:count], self.cuts.start[1:])):
            table[cut, self.branch.free[self.cuts.column[entries]]] = self.cuts.coefficient[entries]
        return table, self.cuts.need[:count].copy()

    def free(self):
        return np.flatnonzero(self.branch.state == FREE).tolist()


def test_rounding_equals_its_twin_in_fractions():
    for gain, part in itertools.product(range(-25, 25), range(1, 9)):
        whole, rest = divmod(Fraction(gain, 8), 1)
        assert rounded(gain / 8, part / 8) == pytest.approx(whole + min(1, rest / Fraction(part, 8)))


def test_a_route_is_the_sum_of_its_arcs_and_a_broken_walk_is_refused():
    case = Case(0)
    for route, walk in enumerate(case.walks):
        entries = slice(*case.pool.start[route : route + 2])
        assert dict(zip(case.pool.item[entries], case.pool.gain[entries], strict=True)) == {
            e: case.edges[e].delay for e in walk
        }
        assert case.pool.length[route] == pytest.approx(sum(case.edges[edge].length for edge in walk))
    for walk in ([0, 2, 4], [2, 4, 6], [0, 4, 2, 6], []):
        assert add_route(case.pool, case.arcs, np.array(walk, np.uint32)) == -1
    case.arcs.item[[0, 4], 0] = 0  # as a group would
    entries = slice(*case.pool.start[5:6], case.pool.start[5] + 3)
    assert add_route(case.pool, case.arcs, np.array([0, 2, 4, 6], np.uint32)) == 5
    assert case.pool.gain[entries].tolist() == [
        case.edges[0].delay + case.edges[4].delay,
        case.edges[2].delay,
        case.edges[6].delay,
    ]


def test_no_cut_excludes_a_plan_that_lengthens_its_route_enough():
    tight = 0
    for case in map(Case, range(CASES)):
        for cut, (row, need) in enumerate(zip(*case.table(), strict=True)):
            sums = PLANS[case.allowed() & case.reaching([case.cuts.route[cut]])] @ row
            assert (sums >= need).all()
            tight += (sums < need + 1e-6).any()
    assert tight > CASES


def test_tidying_moves_taken_items_to_the_right_side():
    for case in map(Case, range(CASES)):
        (table, need), keep = case.table(), np.array([case.rng.random() < 0.7 for _ in range(5)])
        for item in case.free()[:2]:
            decide(case.branch, item, case.rng.choice([TAKEN, BARRED]))
        allowed, kept, state = case.allowed(), keep[: len(need)], case.branch.state[:EDGES]
        tidy(case.cuts, case.branch, keep)
        assert (case.allowed() == allowed).all()
        assert sorted(case.branch.free[: case.branch.now["columns"]]) == case.free()
        assert (case.table()[0] == (table * (state == FREE))[kept]).all()
        assert case.table()[1] == pytest.approx((need - table @ (state == TAKEN))[kept])


def test_any_weights_discard_only_plans_that_miss_the_target():
    seen = Counter()
    for case in map(Case, range(3 * CASES)):
        (table, need), rng, before = case.table(), case.rng, case.allowed()
        weights = np.array([rng.choice([0, -1, *[rng.random()] * 6]) for _ in range(7)])
        on_cuts, price = np.maximum(weights[2 : 2 + len(need)], 0), max(weights[0], 0)
        profit = (on_cuts @ table - price * case.branch.cost[:EDGES])[case.free()]
        spare = price * case.branch.purse[LEFT, 0] + np.maximum(profit, 0).sum() - on_cuts @ need
        refuted = weigh(case.cuts, case.branch, case.pool, weights)
        assert refuted == (spare < 0 or case.branch.purse[LEFT, 0] < 0)
        assert not (before & case.reaching() & (refuted | ~case.allowed())).any()
        seen["refuted" if refuted else "narrowed" if (case.allowed() != before).any() else "left"] += 1
    assert min(seen["refuted"], seen["narrowed"]) > CASES / 10


@pytest.mark.parametrize("odd", [math.nan, math.inf, 1e308, 1e-320])
def test_weights_out_of_range_discard_no_plan_that_reaches_the_target(odd):
    for case in map(Case, range(CASES // 5)):
        good = case.allowed() & case.reaching()
        refuted = weigh(case.cuts, case.branch, case.pool, np.array([case.rng.choice([0, odd]) for _ in range(7)]))
        assert not (good & (refuted | ~case.allowed())).any()


def test_backtracking_restores_the_branch_and_bars_just_the_items_that_are_no_better():
    swapped = 0
    for case in map(Case, range(CASES)):
        if not case.free():
            continue
        branch, core, item = case.branch, (case.stack, case.branch, case.cuts, case.pool), case.rng.choice(case.free())
        (table, need), before, left = case.table(), case.allowed(), branch.purse[LEFT].copy()
        use_route(case.pool, 0)
        assert open_level(case.stack, branch) == -1 and descend(*core, item) and open_level(case.stack, branch) == 0
        tidy(case.cuts, branch, np.zeros(5, bool))
        for route in (used := case.rng.choices(range(5), k=3)):
            use_route(case.pool, route)
        gains = np.array([[case.edges[e].delay * (e in case.walks[route]) for e in range(EDGES)] for route in used])
        rivals = (gains > gains[:, [item]]).any(axis=0)
        count = mark_rivals(case.pool, item, case.pool.now["clock"], case.stack.stamps, -1, case.stack.rivals)
        assert sorted(case.stack.rivals[:count]) == np.flatnonzero(rivals).tolist()
        with pytest.raises(SolverError, match="no refuted branch"):
            backtrack(*core)
        branch.now["refuted"] = 1
        backtrack(*core)
        barred = ~rivals & (branch.cost[:EDGES] >= branch.cost[item]) & (branch.state[:EDGES] != TAKEN)
        assert (case.allowed() == before & ~PLANS[:, barred].any(axis=1)).all()
        assert (
            (case.table()[0] == table).all() and (case.table()[1] == need).all() and (branch.purse[LEFT] == left).all()
        )
        swapped += barred.sum() > 1
    assert swapped > CASES / 4
