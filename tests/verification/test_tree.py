"""The checker of the path engine's proofs, against brute force. It accepts each "no" in tests/engines/paths too."""

import dataclasses
import random
from collections import Counter
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

import bdam
from bdam.engines.evidence import Evidence
from bdam.engines.paths.core.branch import BARRED, DEAREST, FREE, LEFT, TAKEN, decide
from bdam.engines.paths.log import note
from bdam.scoring.network import Network
from bdam.verification.claims import Fault
from bdam.verification.proofs import tree
from bdam.verification.proofs.file import ProofFile, read_proof
from bdam.verification.proofs.kinds import proved_bound
from bdam.verification.proofs.means import Means, Unfinished
from bdam.verification.proofs.problem import Problem
from bdam.verification.proofs.tree import AIM, BACK, CUT, NOTHING, SHELF, TAKE, WEIGH
from bdam.verification.roads import Roads
from tests.engines.paths.networks import BLUNT, CASES, braid, checked, searched, town

SEEDS = range(CASES // 10)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(tree, "PIECE", 1)


def parsed(evidence):
    """Each step as a list of numbers, by the manual."""
    numbers, number, shift = [], 0, 0
    for byte in evidence.arrays["steps"].tobytes():
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            numbers.append(number)
            number = shift = 0
    steps = []
    while numbers:
        size = {NOTHING: 1, BACK: 1, AIM: 2, SHELF: 2, TAKE: 2}.get(numbers[0]) or 4 + numbers[3]
        if numbers[0] == WEIGH:
            size += numbers[3] + 1 + numbers[size + numbers[3]]
        steps.append(numbers[:size])
        del numbers[:size]
    return [step for step in steps if step != [NOTHING]]


def rewritten(evidence, steps):
    text = bytearray()
    for number in (number for step in steps for number in step):
        groups = [number >> shift & 127 for shift in range(0, max(1, number.bit_length()), 7)]
        text += bytes([*(group | 128 for group in groups[:-1]), groups[-1]])
    return evidence._replace(arrays={**evidence.arrays, "steps": np.frombuffer(text + bytes(-len(text) % 8), "<i8")})


def lowered(evidence, threshold):
    """With each aim made to match."""
    aim = [AIM, int(np.float64(threshold * (1 - 2e-9)).view(np.int64))]
    steps = [aim if step[0] == AIM else step for step in parsed(evidence)]
    return rewritten(evidence, steps)._replace(threshold=threshold)


@cache
def proof_for(seed):
    instance, optimum = braid(seed)
    return searched(Network(instance), optimum * (1 + 1e-6), BLUNT, 3)


def assert_rejected(instance, evidence, words=None):
    for threads in (1, 3):
        with pytest.raises(Fault, match=words):
            checked(instance, evidence, threads)


def test_a_solve_writes_a_proof_of_its_whole_bound(tmp_path):
    for instance in map(town, range(4)):
        result = bdam.solve(instance, "anchor", engine="paths", proof=tmp_path / "proof", threads=2)
        assert proved_bound(Roads(instance), read_proof(tmp_path / "proof"), Means()) == pytest.approx(result.H)


def test_a_true_proof_is_accepted_however_it_is_divided():
    kinds = Counter()
    for seed in SEEDS:
        evidence = rewritten(proof_for(seed), parsed(proof_for(seed)))
        assert {checked(braid(seed)[0], evidence, threads) for threads in (1, 2, 7)} == {evidence.threshold}
        kinds.update(step[0] for step in parsed(evidence))
    assert min(kinds[step] for step in (AIM, SHELF, CUT, WEIGH, TAKE, BACK)) > len(SEEDS)


def test_a_lowered_threshold_is_rejected():
    for seed in SEEDS:
        instance, optimum = braid(seed)
        assert_rejected(instance, proof_for(seed)._replace(threshold=optimum), "aims above its threshold")
        assert_rejected(instance, lowered(proof_for(seed), optimum * (1 - 1e-12)))


@pytest.mark.parametrize("budget", ["edge_budget", "node_budget"])
def test_a_larger_budget_is_rejected(budget):
    rejected = 0
    for seed in SEEDS:
        instance, evidence = braid(seed)[0], proof_for(seed)
        richer = dataclasses.replace(instance, **{budget: getattr(instance, budget) + 1})
        if not isinstance(plan := searched(Network(richer), evidence.threshold * (1 + 1e-6)), Evidence):
            assert Network(richer).shortest_length(plan) > evidence.threshold
            assert_rejected(richer, evidence)
            rejected += 1
    assert rejected > len(SEEDS) / 3


def test_no_raised_weight_mends_a_false_proof():
    for seed in SEEDS:
        instance, optimum = braid(seed)
        steps, rng = parsed(false := lowered(proof_for(seed), optimum * (1 - 1e-12))), random.Random(seed)
        for factor in (1.1, 2, 1000):
            for step in (step for step in steps if step[0] == WEIGH and step[3]):
                place = 5 + 2 * rng.randrange(step[3])
                step[place] = min(int(step[place] * factor) + 1, 2**62)
            assert_rejected(instance, rewritten(false, steps))


def test_each_stretch_of_a_divided_proof_is_checked():
    """A refutation is left out, in turn. What one thread rejects, several do."""
    verdicts = Counter()
    for seed in SEEDS[:4]:
        steps = parsed(proof_for(seed))
        for place in [place for place, step in enumerate(steps[:-1]) if [step[0], *steps[place + 1]] == [WEIGH, BACK]]:
            accepted = []
            for threads in (1, 2, 5):
                with suppress(Fault):
                    altered = rewritten(proof_for(seed), steps[:place] + steps[place + 1 :])
                    accepted.append(checked(braid(seed)[0], altered, threads))
            verdicts[len(accepted)] += 1
    assert verdicts[0] > 10 and set(verdicts) <= {0, 3}


def altered(evidence, rng):
    steps, arrays = parsed(evidence), {name: array.copy() for name, array in evidence.arrays.items()}
    for _ in range(rng.choice([1, 1, 2, 5])):
        place, way = rng.randrange(len(steps)), rng.randrange(6)
        if way == 0:
            steps[place : place + rng.choice([1, 2, 10])] = [[NOTHING]]
        elif way == 1:
            steps.insert(place, list(rng.choice(steps)))
        elif way == 2 and len(array := arrays[rng.choice(["arcs", "cited", "sizes"])]):
            array[rng.randrange(len(array))] = rng.choice([*array, 0, 2**31])
        else:
            word = rng.randrange(len(steps[place]))
            old = steps[place][word]
            steps[place][word] = rng.choice([0, old + 1, old // 2, 2 * old, rng.getrandbits(rng.choice([5, 63, 70]))])
    return rewritten(evidence._replace(arrays=arrays), steps)


def test_no_altered_proof_is_accepted_for_a_length_that_a_plan_reaches():
    accepted = 0
    for seed in SEEDS:
        (instance, optimum), rng = braid(seed), random.Random(seed)
        false = lowered(proof_for(seed), optimum * (1 - 1e-12))
        for _ in range(20):
            with pytest.raises(Fault):
                checked(instance, altered(false, rng), rng.choice([1, 2]))
            with suppress(Fault):
                accepted += checked(instance, altered(proof_for(seed), rng)) > optimum
    assert 0 < accepted < 15 * len(SEEDS)


def test_noise_is_rejected():
    rng = np.random.default_rng(0)
    for size in range(CASES):
        steps = rng.integers(0, rng.choice([7, 12, 256]), 8 * size, np.uint8).view("<i8")
        assert_rejected(braid(0)[0], proof_for(0)._replace(arrays={**proof_for(0).arrays, "steps": steps}))


def test_a_route_may_not_jump_or_run_against_a_one_way_street():
    instance, evidence = braid(0)[0], proof_for(0)
    first = evidence.arrays["arcs"][: evidence.arrays["sizes"][0]]
    for extra in (np.delete(first, 1), first[1:], first[:-1], np.concatenate([first[:2], first[1:2] + 1, first[1:]])):
        arrays = {
            "arcs": np.append(evidence.arrays["arcs"], extra),
            "sizes": np.append(evidence.arrays["sizes"], len(extra)),
        }
        assert_rejected(instance, evidence._replace(arrays=evidence.arrays | arrays), "does not lead")


def test_a_check_keeps_to_its_memory():
    proof = ProofFile("paths", proof_for(0).threshold, "", proof_for(0).arrays)
    problem, outcomes = Problem(Roads(braid(0)[0])), []
    for memory in range(0, 40_000, 250):
        try:
            outcomes.append(tree.check_tree(problem, proof, Means(memory=memory)))
        except Unfinished as error:
            outcomes.append("GB" in str(error))
    assert list(dict.fromkeys(outcomes)) == [True, False, proof.threshold]


def free_items(worker):
    return np.flatnonzero(worker.branch.state == FREE)


def cuts_ask_too_much(proof, worker):
    worker.cuts.need[: worker.cuts.now["count"]] += 0.3


def routes_are_too_short(proof, worker):
    worker.pool.length[: worker.pool.now["count"]] *= 0.99


def weights_count_too_little_budget(proof, worker):
    worker.branch.purse[LEFT, 0] -= 0.1


def an_item_is_barred_for_nothing(proof, worker):
    for item in free_items(worker)[:1]:
        decide(worker.branch, item, BARRED)


def an_item_is_forced_for_nothing(proof, worker):
    for item in free_items(worker)[:1]:
        decide(worker.branch, item, TAKEN)
        for word in (WEIGH, 0, 0, 0, 1, item):
            note(worker.search.separator.log, word)


def unseen_items_are_barred(proof, worker):
    worker.branch.purse[DEAREST] = 0.5 if len(free_items(worker)) else np.inf


def the_swap_forgets_routes(proof, worker):
    worker.stack.levels["since"] = 2**60


def a_dear_item_counts_as_free(proof, worker):
    worker.branch.cost[worker.stack.levels["item"][: worker.stack.now["depth"]]] = 0


def debts_are_forgiven(proof, worker):
    for debt in proof.debts.values():
        debt.suspects = debt.suspects[:0]


def a_piece_is_missing(proof, worker):
    while proof.waiting:
        proof._open.remove(proof.waiting.pop().name)
    proof._settle()


@pytest.mark.parametrize(
    ("fault", "workers"),
    [
        (cuts_ask_too_much, 1),
        (routes_are_too_short, 1),
        (weights_count_too_little_budget, 1),
        (an_item_is_barred_for_nothing, 1),
        (an_item_is_forced_for_nothing, 1),
        (unseen_items_are_barred, 1),
        (the_swap_forgets_routes, 1),
        (a_dear_item_counts_as_free, 1),
        (debts_are_forgiven, 4),
        (a_piece_is_missing, 4),
    ],
)
def test_a_false_no_from_a_broken_rule_is_rejected(fault, workers):
    false = 0
    for seed in range(2 * CASES):
        if false and seed >= CASES // 5:
            break
        instance, optimum = braid(seed)
        outcome = searched(Network(instance), optimum * (1 - 1e-8), BLUNT, workers, fault)
        if isinstance(outcome, Evidence):
            assert_rejected(instance, outcome)
            false += 1
    assert false
