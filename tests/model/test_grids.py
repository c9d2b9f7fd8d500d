import csv
import dataclasses
import hashlib
import json
import math
import random
from importlib.resources import files

import pytest

import bdam
from bdam.model.documents import instance_document
from bdam.model.grids import benchmark, fitted, frontier, jittered
from bdam.model.instance import Edge
from bdam.model.layered import layered

DIGESTS = {
    "fitted-1": "b4c85b12c94f2552",
    "fitted-36": "95c4eb822114d094",
    "fitted-23@7": "27e5ef57cdb2b94a",
    "jittered-19": "80daf7a415dab7af",
    "jittered-10@3": "960c067bcc00ae40",
    "layered-10-20": "ec57c885909f366c",
    "layered-7-5@2": "09de4401078940c1",
}


def test_a_small_grid_is_exactly_as_the_recipe_says():
    """Seed 1 draws 0.134, 0.847, 0.764 and 0.255: one diagonal, both, both, one."""
    instance = bdam.grid(2, 2, seed=1)
    units = "00-01 00-10 01-02 01-11 02-12 10-11 10-20 11-12 11-21 12-22 20-21 21-22"
    diagonals = "00-11 01-12 11-02 10-21 20-11 11-22"
    assert instance.edges == tuple(
        Edge(f"{ends[0]}_{ends[1]}", f"{ends[3]}_{ends[4]}", length)
        for words, length in ((units, 1.0), (diagonals, math.sqrt(2)))
        for ends in words.split()
    )
    assert [node[:3] for node in instance.nodes] == [(f"{i}_{j}", j, -i) for i in range(3) for j in range(3)]
    assert (instance.source, instance.target, instance.supply) == ("0_0", "2_2", {"0_2": 2})
    assert set(instance.protected) == set(instance.index) - {"0_2", "2_0"}
    assert (instance.edge_budget, instance.g1, instance.g2, instance.w) == (2, 0.5, 0.5, 0.001)
    assert (instance.family, instance.directed, instance.node_budget) == ("reconstructed", False, None)


@pytest.mark.parametrize(("rows", "cols", "seed"), [(3, 5, 4), (10, 15, 1015), (15, 30, 36)])
def test_each_cell_takes_one_draw_in_row_major_order(rows, cols, seed):
    rng, expected = random.Random(seed), []
    for i, j in (divmod(cell, cols) for cell in range(rows * cols)):
        falling, rising = (f"{i}_{j}", f"{i + 1}_{j + 1}"), (f"{i + 1}_{j}", f"{i}_{j + 1}")
        expected += [[falling], [rising], [falling, rising]][int(3 * rng.random())]
    assert [edge[:2] for edge in bdam.grid(rows, cols, seed).edges[2 * rows * cols + rows + cols :]] == expected


@pytest.mark.parametrize(("number", "capacity", "hubs"), [(1, 2, 2), (10, 3, 3), (19, 5, 5), (34, 13, 8)])
def test_capacities_are_the_papers(number, capacity, hubs):
    assert list(benchmark(number).supply.values()) == [capacity] * hubs


def test_benchmarks_have_the_sizes_and_weights_of_table_4():
    table = list(csv.DictReader(files("runners.published").joinpath("table4.csv").read_text().splitlines()))
    assert len(table) == 36
    for number, row in enumerate(table, start=1):
        instance, rows, cols = benchmark(number), int(row["rows"]), int(row["cols"])
        assert instance.edges == bdam.grid(rows, cols, seed=number).edges
        assert (instance.g1, instance.g2, instance.edge_budget) == (float(row["g1"]), float(row["g2"]), rows)


def test_a_frontier_grid_takes_its_seed_from_its_size():
    assert frontier(7, 14).edges == bdam.grid(7, 14, seed=714).edges


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bdam.grid(0, 3), "rows"),
        (lambda: bdam.grid(3, 2.5), "cols"),
        (lambda: bdam.grid(3, 3, seed=-1), "seed"),
        (lambda: bdam.grid(10**5, 10**5), "at most"),
        (lambda: bdam.grid(3, 3, edge_budgte=1), "did you mean 'edge_budget'"),
        (lambda: benchmark(37), "1 to 36"),
    ],
)
def test_a_bad_request_is_refused(make, message):
    with pytest.raises(bdam.InputError, match=message):
        make()


def test_a_fitted_grid_differs_from_the_benchmark_in_three_things():
    base, instance = benchmark(13), fitted(13)
    assert (instance.name, instance.family, instance.target) == ("fitted-13", "fitted", "5_6")
    assert instance.edge_budget == math.ceil(len(base.edges) / 20) == 8
    assert instance.protected == ("0_0", "0_1", "1_0", "1_1", "4_5", "4_6", "4_7", "5_5", "5_6", "5_7")
    same = {key: getattr(base, key) for key in ("name", "family", "target", "edge_budget", "protected")}
    assert dataclasses.replace(instance, **same) == base


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("fitted-1", lambda: fitted(1)),
        ("fitted-36", lambda: fitted(36)),
        ("fitted-23@7", lambda: fitted(23, seed=7)),
        ("jittered-19", lambda: jittered(19)),
        ("jittered-10@3", lambda: jittered(10, seed=3)),
        ("layered-10-20", lambda: layered(10, 20)),
        ("layered-7-5@2", lambda: layered(7, 5, seed=2)),
    ],
)
def test_a_generated_network_is_the_one_that_the_known_values_belong_to(name, make):
    """The digests are of files from a separate program, which shares no code with these generators."""
    text = json.dumps(instance_document(make()), sort_keys=True)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == DIGESTS[name]
