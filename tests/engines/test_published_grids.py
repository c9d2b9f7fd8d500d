"""E. D. Allen's 90 layered grids, whose optima were found with Gurobi and published. BDAM_CASES says how many."""

import csv
import os
import random

import pytest

import bdam

CASES = int(os.environ.get("BDAM_CASES", 18))


@pytest.mark.filterwarnings("ignore:.delay. is read as")
def test_the_published_optima_are_certified(data):
    with (data / "allen" / "published.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 90
    for row in random.Random(0).sample(rows, min(CASES, len(rows))):
        ends = {"source": row["source"], "target": row["target"]}
        instance = bdam.read(data / "allen" / row["file"], **ends, directed=True, edge_budget=int(row["edge_budget"]))
        result = bdam.solve(instance, "anchor", threads=1, time_limit=300)
        assert (result.stop, result.H) == ("optimal", pytest.approx(int(row["H"]))), row["file"]
