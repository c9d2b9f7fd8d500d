"""A strategy that lies to the core is refused, or proves nothing false."""

import ast
import copy
import math
from pathlib import Path

import numpy as np
import pytest

from bdam.engines import paths
from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.engines.paths import remote
from bdam.engines.paths.core.branch import BARRED
from bdam.engines.paths.core.cuts import add_cut
from bdam.engines.paths.core.problem import Problem
from bdam.engines.paths.core.stack import backtrack
from bdam.engines.paths.core.tree import Piece, SearchTree
from bdam.engines.paths.engine import PathEngine
from bdam.engines.paths.rung import Rung
from bdam.engines.paths.strategy import worker as workers
from bdam.engines.paths.strategy.ladder import Ladder
from bdam.engines.paths.strategy.search import FINISHED, run
from bdam.errors import SolverError
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance, Node
from bdam.scoring.network import Interdiction, Network
from tests.engines.paths.networks import BLUNT, braid, reached, searched, started
from tests.engines.paths.test_pieces import AWAY, SLOW, Processes


def ends_at_once(patch):
    patch.setattr(workers, "run", lambda search, until: FINISHED)


def ends_with_levels_open(patch):
    def hasty(search, until):
        outcome = run(search, until)
        return FINISHED if search.stack.now["depth"] > search.stack.now["floor"] else outcome

    patch.setattr(workers, "run", hasty)


def backtracks_unrefuted(patch):
    def hasty(search, until):
        if search.stack.now["depth"] > search.stack.now["floor"]:
            backtrack(search.stack, search.branch, search.cuts, search.pool)
        return run(search, until)

    patch.setattr(workers, "run", hasty)


def with_each_rung(patch, change):
    choose = Ladder.choose
    patch.setattr(Ladder, "choose", lambda ladder: change(rung := choose(ladder)) or rung)


def lowers_the_target(patch):
    with_each_rung(patch, lambda rung: rung.raise_target(rung.target / 2))


def drops_a_waiting_piece(patch):
    with_each_rung(patch, lambda rung: rung.waiting.clear())


def aims_higher_than_it_says(patch):
    def ambitious(search, until):
        search.branch.now["target"] *= 2
        return run(search, until)

    patch.setattr(workers, "run", ambitious)


def searches_another_problem(patch):
    def poorer(rung):
        network = rung.problem.network
        return Rung(Problem(network.protecting(range(network.edge_count)), rung.problem), rung.target)

    with_each_rung(patch, poorer)


def passes_a_part_for_the_whole(patch):
    with_each_rung(patch, lambda rung: rung.lend(1)[0])


def drops_a_lent_piece(patch):
    patch.setattr(Rung, "take_back", lambda rung, part: None)


def returns_a_part_twice(patch):
    take_back = Rung.take_back
    patch.setattr(Rung, "take_back", lambda rung, part: take_back(rung, part) or take_back(rung, part))


def with_each_task(patch, work):
    """`work` gets the part that a task is sent, and gives its stored form."""
    problems, lend = [], Rung.lend
    patch.setattr(Rung, "lend", lambda rung, most: problems.append(rung.problem) or lend(rung, most))
    patch.setattr(remote, "search_pieces", lambda _, task: (work(Rung.restored(problems[-1], *task[0])), None))


def empties_a_lent_part(patch):
    with_each_task(patch, lambda part: part.waiting.clear() or part.stored())


def raises_the_target_of_a_lent_part(patch):
    with_each_task(patch, lambda part: part.raise_target(2 * part.target) or part.stored())


def returns_a_part_of_its_own(patch):
    with_each_task(patch, lambda part: Rung(part.problem, part.target).stored())


@pytest.mark.parametrize(
    ("lie", "refusal"),
    [
        (ends_at_once, "not yet refuted"),
        (ends_with_levels_open, "not yet refuted"),
        (backtracks_unrefuted, "no refuted branch"),
        (lowers_the_target, "was lowered"),
        (drops_a_waiting_piece, "gone missing"),
        (aims_higher_than_it_says, "another target"),
        (searches_another_problem, "not of this problem"),
        (passes_a_part_for_the_whole, "not of this problem"),
        (drops_a_lent_piece, "has not come back"),
        (returns_a_part_twice, "not on loan"),
        (empties_a_lent_part, "gone missing"),
        (raises_the_target_of_a_lent_part, "higher target"),
        (returns_a_part_of_its_own, "not on loan"),
    ],
)
def test_a_lie_is_refused_and_the_bound_stays_true(lie, refusal, monkeypatch):
    lends = lie.__name__.endswith(("lent_piece", "lent_part", "twice", "its_own"))
    (instance, optimum), limits = braid(9), Limits(cluster=Processes(None) if lends else None).within(60)
    lie(monkeypatch)
    with pytest.raises(SolverError, match=refusal):
        PathEngine(AWAY if lends else SLOW).maximise(incumbent := Incumbent(Network(instance)), limits)
    assert incumbent.bound >= optimum and not incumbent.certified


def test_ending_at_once_certifies_nothing_on_benchmark_7(monkeypatch):
    ends_at_once(monkeypatch)
    with pytest.raises(SolverError):
        PathEngine().maximise(incumbent := Incumbent(Network(benchmark(7))), Limits())
    assert incumbent.bound > 9.04 > incumbent.value


def exhaust(tree, worker):
    while not tree.idle:
        if worker not in tree.active:
            worker.begin(tree)
        worker.advance(10**7)
        assert not worker.conclude()


def half_searched():
    """A rung that no plan reaches, as several pieces and debts."""
    rung, (worker,) = started(Network(braid(9)[0]), braid(9)[1] * (1 + 1e-6), BLUNT)
    while not (rung.debts and len(rung.waiting) > 2):
        worker.begin(rung)
        worker.advance(15_000)
        worker.conclude()
        rung.suspend()
    return rung, worker


def test_there_is_no_bound_until_the_last_part_is_back():
    rung, worker = half_searched()
    for part in (parts := rung.lend(3)):
        exhaust(part, worker)
    debts = set(rung.debts)
    for part in parts:
        assert rung.bound == part.bound == math.inf and set(rung.debts) == debts
        rung.take_back(part)
    exhaust(rung, worker)
    assert rung.bound == pytest.approx(braid(9)[1], rel=2e-6)


def test_a_search_within_one_piece_gives_no_bound():
    rung, (worker,) = started(Network(braid(9)[0]), braid(9)[1] / 1.001)
    exhaust(
        tree := SearchTree(rung.problem, rung.target, Piece().deciding(range(len(rung.problem.cost)), BARRED)), worker
    )
    assert tree.bound == math.inf


def test_a_refutation_in_one_tree_does_not_close_a_piece_of_another():
    easy, (worker,) = started(Network(braid(9)[0]), 2 * braid(9)[1])
    worker.begin(hard := Rung(easy.problem, braid(9)[1] / 1.001))
    exhaust(easy, worker)
    assert hard.idle and hard.bound == math.inf > easy.bound


def test_any_change_to_stored_pieces_is_refused():
    rung = half_searched()[0]
    facts, arrays = rung.stored()
    assert len(Rung.restored(rung.problem, facts, arrays).waiting) == len(rung.waiting)
    forged = [(facts, arrays | {name: arrays[name][:-1]}) for name in ("items", "states", "dearest", "suspects")]
    for place, change in enumerate([lambda target: target / 2, str.upper, lambda _: 0, *[lambda each: each[1:]] * 2]):
        forged.append((copy.deepcopy(facts), arrays))
        forged[-1][0]["tree"][place] = change(facts["tree"][place])
    for each in forged:
        with pytest.raises(SolverError, match="seal"):
            Rung.restored(rung.problem, *each)
    with pytest.raises(SolverError, match="seal"):
        Rung.restored(Problem(Network(braid(3)[0])), facts, arrays)


def test_no_target_is_so_high_that_a_cut_network_misses_it():
    edges = (Edge("s", "t", 1),)
    instance = Instance(
        name="one", nodes=(Node("s"), Node("t")), edges=edges, source="s", target="t", g2=math.inf, edge_budget=1
    )
    assert reached(instance, 1e9) == math.inf


def test_the_routes_of_a_piece_cannot_be_dropped_or_made_up():
    rung, worker = half_searched()
    worker.begin(rung)
    with pytest.raises(SolverError, match="routes were dropped"):
        worker.forget_routes(0)
    for route in (-1, int(worker.pool.now["count"])):
        assert not add_cut(worker.cuts, worker.branch, worker.pool, route, 0.0, worker.search.shares, 1.0, 0)


def test_any_weights_shares_and_kept_cuts_leave_the_best_plan_in():
    rng = np.random.default_rng(0)

    def meddle(rung, worker):
        worker.search.lp.inverse[:4, :4] += rng.normal(size=(4, 4)) * (rng.random() < 0.3)
        worker.search.lp.idle[:] = rng.integers(0, 4, len(worker.search.lp.idle))

    for seed in range(3):
        instance, optimum = braid(seed)
        assert isinstance(searched(Network(instance), optimum * (1 - 1e-8), BLUNT, 1, meddle), Interdiction)


CORE_OBJECTS = {"branch", "cuts", "stack", "pool", "arcs", "problem", "purse", "tree", "rung", "part", "furthest"}
CORE_FIELDS = {"waiting", "active", "debts", "since"}
RUNGS_OWN = {"work", "root_work", "nodes", "written", "transcripts"}


def trespasses(source):
    """Lines that assign to the core's state, reach its private names, decide an item or prove a bound."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute | ast.Subscript):
            names, inner = [], node
            while isinstance(inner, ast.Attribute | ast.Subscript):
                names, inner = [getattr(inner, "attr", "[]"), *names], inner.value
            *owners, last = getattr(inner, "id", ""), *names
            written = isinstance(node.ctx, ast.Store | ast.Del) and not RUNGS_OWN & {*names}
            if (
                (written and (CORE_OBJECTS & {*owners} or CORE_FIELDS & {*names}))
                or (CORE_FIELDS & {*owners} and last in ("pop", "clear", "append", "remove"))
                or last in ("prove", "_target", "_open", "_loans", "_origin", "_names", "_close", "_settle")
            ):
                yield node.lineno
        elif isinstance(node, ast.alias) and node.name in ("decide", "admit"):
            yield node.lineno


def test_nothing_outside_the_core_writes_its_state_or_proves_a_bound():
    assert (
        len(set(trespasses("cuts.now.count = 0\nx.branch.purse[0] -= 1\nx.prove(1)\nx.waiting.pop()\ny = cuts.a"))) == 4
    )
    outside = [path for path in Path(paths.__file__).parent.rglob("*.py") if path.parent.name != "core"]
    assert len(outside) > 10
    assert [(path.name, line) for path in outside for line in trespasses(path.read_text())] == []
