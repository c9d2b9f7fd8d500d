"""The engines against each other, where lengths and delays run from 1e-12 to 1e20. BDAM_CASES sets how many cases."""

import dataclasses
import math
import os
import random
from pathlib import Path

import pytest

import bdam
from bdam.engines import choose
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.engine import LabelEngine
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.engines.limits import Limits
from bdam.engines.protocol import Declined
from bdam.engines.units import Steps
from bdam.scoring.network import Network
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 8))


@pytest.mark.parametrize("engine", ["auto", "labels", "paths"])
@pytest.mark.parametrize(
    ("name", "H"), [("huge-delay", 2.4640047498964682e17), ("mixed-scales", 1e12), ("wide-prices", 120073)]
)
def test_networks_whose_numbers_once_left_their_range(name, H, engine):
    instance = bdam.read(Path(__file__).parent / "cases" / f"{name}.json")
    hard = (engine, name) == ("labels", "wide-prices")
    result = bdam.solve(instance, "anchor", engine=engine, threads=1, time_limit=4 if hard else 120)
    certificate = result.certificates["H"]
    assert certificate.bound >= H * (1 - 1e-9) and result.stop != "memory-limit"
    assert hard or (certificate.certified and certificate.value == pytest.approx(H, rel=1e-6))


def mixed_magnitudes(seed):
    """A grid of 25 to 60 nodes. Most terms share one magnitude, and the others have any of up to four more."""
    rng = random.Random(seed)
    rows, columns = rng.choice([(4, 4), (3, 7), (4, 6), (2, 11), (5, 5), (4, 9), (3, 14), (5, 9)])
    powers, odd = [rng.randint(-12, 19) for _ in range(rng.randint(2, 5))], rng.choice([0.1, 0.3, 0.8])
    digits = rng.choice([lambda: 1, lambda: rng.randint(1, 10), lambda: rng.uniform(1, 10)])

    def term(usual):
        return digits() * 10.0 ** (rng.choice(powers) if rng.random() < odd else usual)

    grid, delays = bdam.grid(rows, columns, seed=seed, supply={}), rng.choice(powers)
    edges = tuple(edge._replace(length=term(powers[0]), delay=term(delays)) for edge in grid.edges)
    g1, g2 = rng.choice([0.5, 1, 1e-9, 1e9]), rng.choice([1, 1, 1, math.inf])
    budgets = {"edge_budget": rng.randint(1, 4), "node_budget": rng.randint(0, 3)}
    return dataclasses.replace(grid, edges=edges, g1=g1, g2=g2, directed=rng.random() < 0.3, **budgets)


def test_no_engine_states_a_bound_that_a_plan_of_another_beats():
    """Each starts from nothing. The label engine mostly has few labels, so that it rounds, and counted steps."""
    answered = dict.fromkeys(("paths", "labels", "highs"), 0)
    for seed in range(CASES):
        network, ends = Network(mixed_magnitudes(seed)), {}
        for name in list(answered)[: 2 if seed % 8 else 3]:
            ends[name] = Incumbent(network)
            try:
                if name == "labels":
                    engine = LabelEngine(Tuning(most_labels=1000) if seed % 16 else Tuning())
                    all(engine.take_turn(ends[name], Limits()) for _ in range(12))
                elif not ends[name].certified:
                    choose.make_engine(name).maximise(ends[name], Limits().within(60))
            except Declined:
                del ends[name]
        best = max(end.value for end in ends.values())
        for name, end in ends.items():
            assert end.bound >= best * (1 - 1e-9), (seed, name)
            answered[name] += end.bound <= 1.01 * best
    print(f"of {CASES} cases, an eighth also on HiGHS, within 1% of the best plan: {answered}")
    assert answered["paths"] == CASES and answered["labels"] >= 0.7 * CASES and answered["highs"] >= 0.5 * CASES / 8


def test_rounding_a_bound_down_keeps_every_value_that_h_can_take():
    units = 0
    for seed in range(10 * CASES):
        instance = brute_force.random_instance(seed)
        steps = Steps.of(Network(instance))
        values = sorted({brute_force.shortest(instance, *plan) for plan in list(brute_force.plans(instance))[:40]})
        for value, above in zip(values, [*values[1:], math.inf], strict=True):
            assert steps.rounded_down(value) >= value * (1 - 1e-12), seed
            assert above <= value * (1 + 1e-12) or above >= steps.after(value), seed
            assert not steps.unit or steps.rounded_down(steps.after(value)) <= value * (1 + 2e-9), seed
        units += steps.unit > 0
    assert units > CASES
