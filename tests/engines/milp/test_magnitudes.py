"""CBC and HiGHS where numbers lie many orders of magnitude apart, and the quirks of each."""

import dataclasses
import json
import os
import random

import pytest

import bdam
from bdam.cli.main import main
from bdam.engines.limits import Limits
from bdam.engines.milp import cbc, highs
from bdam.engines.milp.model import anchor_problem
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance, Node
from tests import brute_force

CASES = int(os.environ.get("BDAM_CASES", 12))


def scattered(seed):
    instance, draw = brute_force.random_instance(seed), random.Random(seed)
    instance = brute_force.featured(instance, seed) if seed % 2 else instance
    sizes = [10.0 ** draw.choice([-240, -12, -7, 0, 6, 15, 20, 90]) for _ in range(3)]
    prices = [10.0 ** draw.choice([-12, 0, 20]) for _ in range(2)]
    edges = [
        edge._replace(
            length=edge.length * draw.choice(sizes),
            delay=None if edge.delay is None else edge.delay * draw.choice(sizes),
            cost=edge.cost * draw.choice(prices),
        )
        for edge in instance.edges
    ]
    nodes = [node._replace(delay=node.delay and node.delay * draw.choice(sizes)) for node in instance.nodes]
    return dataclasses.replace(instance, nodes=nodes, edges=edges, edge_budget=instance.edge_budget * min(prices))


@pytest.mark.parametrize("engine", ["cbc", "highs"])
def test_no_bound_is_false_and_nearly_all_certify(engine):
    certified = 0
    for seed in range(CASES):
        instance = scattered(seed)
        found = bdam.solve(instance, "anchor", engine=engine, threads=1).certificates["H"]
        assert found.bound >= brute_force.largest_h(instance) * (1 - 1e-9), seed
        certified += found.certified
    assert certified >= 0.9 * CASES


@pytest.mark.parametrize("engine", ["cbc", "highs"])
def test_many_lengths_below_the_solvers_tolerance_still_count(engine, tiny=1e-9):
    chain = [Edge(str(k), str(k + 1), tiny, destroyable=False) for k in range(2000)]
    ways = [Edge("2000", "t", 1.0), Edge("2000", "t", 1.5)]
    nodes = [*(Node(str(k)) for k in range(2001)), Node("t")]
    instance = Instance(nodes=nodes, edges=chain + ways, source="0", target="t", g1=0, g2=1, edge_budget=1)
    found = bdam.solve(instance, "anchor", engine=engine, threads=1).certificates["H"]
    assert found.bound >= found.value == pytest.approx(1.5 + 2000 * tiny, rel=1e-12) and found.certified


def test_a_cbc_without_threads_says_so(monkeypatch):
    monkeypatch.setattr(cbc, "_banner", lambda: "Version: 2.10.3\nNo match for threads - ? for list of commands")
    assert bdam.solve(benchmark(1), "anchor", engine="cbc", threads=2).settings["threads"] == 1


def test_what_highs_prints_stays_out_of_json(tmp_path, monkeypatch, capfd):
    monkeypatch.setitem(highs.OPTIONS, "output_flag", True)
    bdam.export(benchmark(1), tmp_path / "grid.json")
    assert main(["solve", str(tmp_path / "grid.json"), "--method", "anchor", "--engine", "highs", "--json"]) == 0
    assert round(json.loads(capfd.readouterr().out)["H"], 6) == 6.121320


def test_a_search_that_cbcs_own_clock_ends_early_is_stopped_by_the_clock(monkeypatch):
    arguments = cbc._arguments
    monkeypatch.setattr(cbc, "_arguments", lambda files, limits, threads: arguments(files, limits.within(0.5), threads))
    list(cbc.CbcEngine().search(anchor_problem(benchmark(19)), limits := Limits().within(2)))
    assert limits.reason() == "time-limit"
