"""The checker accepts every "no" of the label engine, and nothing false. BDAM_CASES sets the number of networks."""

import dataclasses
import functools
import math
import os
import random
from collections import Counter

import numpy as np
import pytest

import bdam
from bdam.engines.evidence import Evidence
from bdam.engines.labels.core.acyclic import forward_part
from bdam.engines.labels.strategy.proof import flow_evidence
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions
from bdam.engines.limits import Limits
from bdam.engines.team import Team
from bdam.model import grids
from bdam.model.instance import Edge, Instance, Node
from bdam.scoring.network import Network
from bdam.verification.claims import Fault
from bdam.verification.proofs.labels import dominance, layers
from bdam.verification.proofs.means import Means, Unfinished
from tests import brute_force
from tests.engines.labels.test_questions import Short, covers, swept
from tests.verification.proving import EAGER, accepts, altered, asked, check, evidence_of, questioner, varied

CASES = int(os.environ.get("BDAM_CASES", 40))
ABOVE = 1 + 5e-7


@functools.cache
def small(seed):
    instance = varied(seed)
    return instance, brute_force.largest_h(instance)


def optima(cases):
    return ((seed, *small(seed)) for seed in range(cases) if 0 < small(seed)[1] < math.inf)


@functools.cache
def long_grid(seed):
    """Long enough for reserves, and for later prices that stop short of the target. HiGHS gives the optimum."""
    instance = grids.grid(2, 9 + seed % 3, seed, g1=1, g2=(0.5, 1)[seed % 2])
    witness = bdam.solve(instance, "anchor", engine="highs", threads=1)
    assert witness.certificates["H"].certified
    return instance, witness.H


def test_it_accepts_each_no_and_rejects_the_same_steps_at_the_optimum():
    seen = Counter()
    for seed, instance, optimum in optima(CASES):
        asker, rng = questioner(instance), random.Random(seed)
        if asker.flow.bound < asker.ceiling:
            flow = flow_evidence(Network(instance), asker.graph, asker.flow)
            assert accepts(instance, flow) and not accepts(instance, flow._replace(threshold=optimum * (1 - 1e-12))), (
                seed
            )
            seen["flow"] += 1
        for unit in (None, optimum / rng.uniform(0.5, 30)):
            for threshold in (optimum, optimum * ABOVE):
                question = asked(asker, threshold, unit, priced=rng.random() < 0.5)
                if evidence := evidence_of(instance, question):
                    assert accepts(instance, evidence) >= question.refuted, seed
                    assert threshold > optimum or not accepts(instance, evidence), seed
                    seen["rounded" if unit else "exact", question.refuted, question.effort > 0] += 1
    assert len(seen) >= 6 and min(seen["flow"], seen["exact", False, True], seen["rounded", True, True]) > CASES / 10


def test_it_accepts_orders_that_hold_a_node_twice():
    linked = 0
    for seed in range(CASES // 2):
        instance = dataclasses.replace(varied(seed), node_budget=0)
        network, optimum = Network(instance), brute_force.largest_h(instance)
        order, rng = questioner(instance).graph.node.tolist(), random.Random(seed)
        for _ in range(2):
            place = rng.randrange(1, len(order))
            order.insert(place, rng.choice(order[:place]))
        graph = forward_part(network, np.array(order))
        for more in (1, ABOVE, 1.05) if 0 < optimum < math.inf else ():
            question = asked(Questions(graph, 2 * optimum, Team(Limits()), EAGER), more * optimum, priced=seed % 2)
            if evidence := evidence_of(instance, question):
                assert question.refuted <= accepts(instance, evidence) <= (more > 1), seed
                linked += question.refuted and (evidence.arrays["arc"] < 0).any()
    assert linked >= CASES // 60


@functools.cache
def true_and_false(seed, rounded):
    """The same search just above the optimum, and at it. It has reserves, and later prices that stop short."""
    instance, optimum = long_grid(seed)
    asker, proofs = questioner(instance), []
    for more in (1 + 1e-6, 1):
        question = PricedQuestion(asker.graph, optimum * more, 100_000, optimum / 200 if rounded else None)
        question.begin(asker, None)
        search = question.search(keeps_trail=True).search
        sweep = functools.partial(swept, search, question.relaxation, asker.tuning, guide=Short)
        for forward, surveys in [(True, True), (False, True), (False, False)]:
            sweep(search.allowance // 8, forward, surveys)
        search.trail.behind.cap, search.trail.behind.shifts = (
            search.cap,
            search._sweep.shifts,
        )  # even if it found a plan
        sweep(search.allowance + 1 - search.behind, True)
        search.trail.ahead.shifts = search._sweep.shifts
        assert question.refuted == (more > 1) and search.trail.behind.shifts
        proofs.append(evidence_of(instance, question))
    return instance, *proofs


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("seed", range(2, 2 + max(1, CASES // 40)))
def test_reserves_and_later_prices_together_in_small_pieces_on_two_threads(seed, rounded, monkeypatch):
    for module, name, value in [(layers, "MOVES_A_PIECE", 200), (layers, "SIFT_ALWAYS", 10), (dominance, "BLOCK", 8)]:
        monkeypatch.setattr(module, name, value)
    instance, true, false = true_and_false(seed, rounded)
    assert accepts(instance, true, Means(threads=2)) and not accepts(instance, false, Means(threads=2))


def test_a_proof_with_a_part_missing_is_rejected():
    instance, true, _ = true_and_false(2, False)
    for name, array in true.arrays.items():
        assert not accepts(instance, altered(true, **{name: array[:-1]})), name
        without = true._replace(arrays={other: each for other, each in true.arrays.items() if other != name})
        assert accepts(instance, without) == (name == "ends"), name  # with one end alone, the search is only longer
    fewer = {name: true.arrays[name][:-1] for name in ("arc", "tail", "head", "cost")}
    with pytest.raises(Fault):
        check(instance, altered(true, **fewer))


@pytest.mark.parametrize("name", ["drop", "rate"])
def test_raising_prices_or_reserves_proves_nothing_false(name):
    instance, _, false = true_and_false(2, False)
    array = false.arrays[name].astype(np.int64)
    for raised in (2 * array, array + 2**16 * (np.arange(len(array)) % 7 == 0), array + 2**30):
        with pytest.raises(Fault, match="leaves plans unrefuted"):
            check(instance, altered(false, **{name: raised}))


def test_no_caps_middle_or_pool_prove_anything_false():
    """The proof is at the optimum, under weak prices, so a plan with little to spare is all that stands in its way."""
    for seed in range(2, 2 + max(2, CASES // 20)):
        instance, _, false = true_and_false(seed, False)
        rng, count, sets = random.Random(seed), len(false.arrays["node"]), len(false.arrays["rate"])
        for _ in range(6):
            ends = [*(rng.randrange(6 * 2**16) for _ in range(3)), rng.randrange(count + 2), rng.randrange(sets)]
            pool = {"pooled": [1], "rate": [2**16] * sets} if rng.random() < 0.3 else {}
            with pytest.raises(Fault, match=r"leaves plans unrefuted|too many sets"):
                check(instance, altered(false, ends=ends, **pool))


def test_it_accepts_sweeps_from_both_ends_and_a_pool():
    seen = Counter()
    for seed in range(2, 2 + max(3, CASES // 12)):
        (instance, optimum), rng = long_grid(seed), random.Random(seed)
        for pool_within, more in [(0, ABOVE), (0, ABOVE), (math.inf, 1.03)]:
            asker = questioner(instance, pool_within=pool_within, middle=rng.uniform(0.3, 0.7))
            question = asker.pose(optimum * more)
            search = question.search(keeps_trail=True).search
            if not covers(search, question.relaxation, asker.tuning, rng):
                evidence = evidence_of(instance, question)
                assert question.refuted and accepts(instance, evidence), seed
                seen.update(
                    pooled=search.pooled,
                    later=len(search.trail.behind.shifts),
                    both=bool(search.trail.ahead.cap and search.trail.behind.cap),
                )
    assert min(seen["pooled"], seen["later"], seen["both"]) > 0


def test_a_lower_threshold_or_a_larger_budget_is_rejected():
    instance, true, false = true_and_false(2, False)
    assert accepts(instance, true)
    with pytest.raises(Fault, match="goal lies above"):
        check(instance, true._replace(threshold=false.threshold))
    lowered = altered(true, goal=[int(false.threshold / true.arrays["unit"][0])])._replace(threshold=false.threshold)
    hub, room = next(iter(instance.supply.items()))
    richer = [
        {"edge_budget": instance.edge_budget + 1},
        {"supply": {**instance.supply, hub: room + 1}, "node_budget": None},
    ]
    for problem, evidence in [(instance, lowered), *((dataclasses.replace(instance, **each), true) for each in richer)]:
        with pytest.raises(Fault, match="leaves plans unrefuted"):
            check(problem, evidence)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("cost", lambda cost: 2 * cost, "overstates a cost"),
        ("cost_scale", lambda scale: scale / 2, "overstates a cost"),
        ("arc", lambda arc: arc ^ 1, "an arc that the network has not"),
        ("arc", lambda arc: 0 * arc - 1, "an arc that the network has not"),
        ("head", lambda head: head[::-1], "out of order"),
        ("unit", lambda unit: 2 * unit, "goal lies above"),
        ("unit", lambda unit: unit * math.nan, "must be finite"),
        ("drop", lambda drop: -drop.astype(int), "must lie between"),
        ("gap", lambda gap: gap + 50, "runs past its last arc"),
        ("ends", lambda ends: ends / 2, "wrong kind of array"),
    ],
)
def test_a_false_statement_is_named(name, change, words):
    instance, true, _ = true_and_false(2, False)
    with pytest.raises(Fault, match=words):
        check(instance, altered(true, **{name: change(true.arrays[name])}))


def test_one_ward_is_not_counted_at_two_places():
    """A ward on m makes both routes 3 long. With a place of m for each route, it would seem to take two."""
    edges = tuple(Edge(u, v, 1, destroyable=False) for u, v in ["sm", "sm", "mt"])
    budgets = {"edge_budget": 0, "node_budget": 1}
    instance = Instance(nodes=tuple(map(Node, "smt")), edges=edges, source="s", target="t", g1=1, **budgets)
    arrays = {"node": [0, 1, 1], "arc": [0, 2], "tail": [0, 0], "head": [1, 2], "unit": [1.0], "goal": [3]}
    with pytest.raises(Fault, match="one ward at two places"):
        check(instance, Evidence("labels", 3.0, arrays))


def test_it_stops_at_its_memory_limit():
    instance, true, _ = true_and_false(2, False)
    with pytest.raises(Unfinished, match="memory-limit"):
        check(instance, altered(true, drop=0 * true.arrays["drop"]), Means(memory=300_000))


def scrambled(evidence, rng):
    """A few arrays with some or all of their numbers changed, a little or a lot."""
    arrays = dict(evidence.arrays)
    hints = [
        name
        for name in ("drop", "drop", "gap", "rate", "ends", "ends", "start", "stop", "width", "exact")
        if name in arrays
    ]
    for name in rng.choice(hints if hints and rng.random() < 0.7 else list(arrays), rng.integers(1, 3)):
        old = arrays[name] if arrays[name].dtype.kind == "f" else arrays[name].astype(np.int64)
        new = [old + rng.integers(-1, 2, len(old)), old * rng.uniform(0, 3, len(old)), rng.permutation(old), 0 * old]
        chosen = rng.random(len(old)) < rng.choice([0.1, 0.5, 1])
        arrays[name] = np.where(chosen, new[rng.integers(len(new))], old).astype(old.dtype)
    return evidence._replace(arrays=arrays)


def test_no_altered_proof_is_accepted_at_or_below_the_optimum():
    searched = 0
    for seed, instance, optimum in optima(CASES):
        asker, rng = questioner(instance), np.random.default_rng(seed)
        question = asked(asker, optimum, optimum / 20 if seed % 2 else None, priced=seed % 4 < 2)
        proofs = [evidence_of(instance, question), flow_evidence(Network(instance), asker.graph, asker.flow)]
        for evidence in 4 * [each._replace(threshold=optimum * (1 - 1e-12)) for each in proofs if each]:
            with pytest.raises(Fault) as fault:
                check(instance, scrambled(evidence, rng))
            searched += "leaves plans" in str(fault.value)
    assert searched > CASES
