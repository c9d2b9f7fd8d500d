"""The whole label engine on grids. BDAM_GRIDS, such as 1-21, sets the benchmark grids that are proved several ways."""

import dataclasses
import os
import random

import numpy as np
import pytest

import bdam
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.core.acyclic import open_counts
from bdam.engines.labels.engine import LabelEngine
from bdam.engines.labels.strategy.order import frontier_width
from bdam.engines.labels.strategy.questions import PricedQuestion
from bdam.engines.labels.strategy.reordering import Line, anneal
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.engines.limits import Limits
from bdam.model import grids
from bdam.model.grids import benchmark
from bdam.model.instance import Edge, Instance, Node
from bdam.model.layered import layered
from bdam.scoring.network import Network

# CBC proves 1 to 18. It reaches the values of 19 and 21 without a proof.
OPTIMA = {
    **dict(enumerate([6.121320, 6.414214, 6.535534, 7.914214, 9.035534, 9.0, 9.035534, 9.449747, 9.914214], 1)),
    **dict(enumerate([10.414214, 11.449747, 11.414214, 12.949747, 13.742641, 14.328427, 15.949747], 10)),
    **dict(enumerate([16.485281, 16.571068, 19.849242, 21.142136, 22.656854], 17)),
}
FIRST, LAST = map(int, os.environ.get("BDAM_GRIDS", "14-15").split("-"))
# so that narrow searches reach every rule
NARROW = Tuning(trifle=300, states_a_label=0.02, reach=2)


def certified_value(instance, engine=None, threads=2):
    incumbent = Incumbent(Network(instance))
    (engine or LabelEngine()).maximise(incumbent, Limits(threads=threads))
    assert incumbent.certified
    return incumbent.value


def disguised(instance, seed):
    """The same network with other names, no coordinates, and its nodes and edges in another order."""
    rng = random.Random(seed)
    name = dict(zip(instance.index, map(str, rng.sample(range(10**6), len(instance.nodes))), strict=True))
    ends = [rng.sample([name[edge.u], name[edge.v]], 2) for edge in instance.edges]
    edges = [edge._replace(u=u, v=v) for edge, (u, v) in zip(instance.edges, ends, strict=True)]
    return dataclasses.replace(
        instance,
        nodes=tuple(map(Node, sorted(name.values()))),
        edges=tuple(rng.sample(edges, len(edges))),
        source=name[instance.source],
        target=name[instance.target],
        supply={name[hub]: room for hub, room in instance.supply.items()},
        protected=tuple(name[node] for node in instance.protected),
    )


@pytest.mark.parametrize("number", OPTIMA)
def test_it_certifies_the_benchmark_whatever_the_names_and_order(number):
    assert certified_value(disguised(benchmark(number), number)) == pytest.approx(OPTIMA[number], abs=1e-6)


@pytest.mark.parametrize("rule", ["clusters", "balancing", "most_backward_degree"])
@pytest.mark.parametrize("number", range(FIRST, LAST + 1))
def test_no_rule_changes_the_optimum(number, rule):
    engine = LabelEngine(dataclasses.replace(NARROW if number < 19 else Tuning(), **{rule: 0}))
    assert certified_value(benchmark(number), engine) == pytest.approx(OPTIMA[number], abs=1e-6)


def test_another_order_agrees():
    assert certified_value(benchmark(19), LabelEngine(skip=1)) == pytest.approx(OPTIMA[19], abs=1e-6)


def test_the_number_of_threads_does_not_change_the_plan():
    one, two = (bdam.solve(benchmark(21), "anchor", engine="labels", threads=threads) for threads in (1, 2))
    assert one.plan == two.plan


def test_it_finds_the_columns_of_a_disguised_grid():
    network = Network(disguised(bdam.grid(8, 20, seed=3), 0))
    assert frontier_width(network, network.shortest_length(network.everything())) == 10


def test_lengths_with_too_many_sums_are_certified():
    assert certified_value(grids.jittered(13)) == pytest.approx(13.058507, abs=1e-6)  # as HiGHS proves


def test_a_network_whose_routes_run_both_up_and_down_is_certified():
    assert certified_value(layered(10, 20)) == 31  # as HiGHS proves


@pytest.mark.parametrize("seed", range(6))
def test_a_poor_order_is_mended_until_it_certifies(seed):
    """The target is in the middle, so that routes reach it from all sides."""
    instance = dataclasses.replace(bdam.grid(4, 5, seed, g2=2, edge_budget=5, supply={}), target="2_3", protected=())
    witness = bdam.solve(instance, "anchor", engine="highs", threads=1)
    assert certified_value(instance, LabelEngine(skip=seed % 3)) == pytest.approx(witness.H)


def test_annealing_keeps_count_of_the_open_nodes_and_narrows_a_shuffled_order():
    network, rng = Network(bdam.grid(3, 9)), np.random.default_rng(0)
    count, tail, head = network.node_count, network.tail, network.head
    order = np.array([0, *rng.permutation(np.arange(1, count - 1)), count - 1])
    line = Line(order, place := np.argsort(order), open_counts(place[tail], place[head], count))
    widest, effort = line.open.max(), 1.35 ** np.arange(count + 1.0)
    anneal(line, network.outgoing, network.incoming, np.zeros(len(tail)), effort, np.full(40, 1e-3), 12)
    assert (line.place[line.order] == np.arange(count)).all() and (order[0], order[-1]) == (0, count - 1)
    assert (line.open == open_counts(line.place[tail], line.place[head], count)).all()
    assert line.open.max() < widest / 2


def test_the_memory_limit_ends_it_with_a_plan_and_a_bound():
    used = -Limits(memory=0).free_memory() / 2**30
    result = bdam.solve(benchmark(36), "anchor", engine="labels", memory_limit=used + 0.002)
    assert result.stop == "memory-limit"
    assert 50 < result.H <= 53.5 < result.certificates["H"].bound < 55


def test_a_search_that_runs_out_of_memory_is_followed_by_smaller_ones(monkeypatch):
    incumbent, settle, bounds = Incumbent(Network(benchmark(21))), PricedQuestion.settle, []

    def cramped(question, *given):
        if question.slack > 1:
            bounds.append(incumbent.bound)
            raise MemoryError
        return settle(question, *given)

    monkeypatch.setattr(PricedQuestion, "settle", cramped)
    with pytest.raises(MemoryError):
        LabelEngine().maximise(incumbent, Limits(threads=2))
    assert OPTIMA[21] < incumbent.bound < bounds[0] - 0.02


def test_a_wide_network_is_declined_with_advice():
    edges = tuple(Edge(u, v, 1.0) for middle in map(str, range(100)) for u, v in (("s", middle), (middle, "t")))
    instance = Instance(edges=edges, source="s", target="t", edge_budget=3)
    with pytest.raises(bdam.InputError, match="use the engine paths or highs"):
        bdam.solve(instance, "anchor", engine="labels")
