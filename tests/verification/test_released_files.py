"""Files that the first release wrote, for benchmark 2. They must never be written again."""

import json
from pathlib import Path

import pytest

import bdam
from bdam.model.documents import parse_plan, result_document
from bdam.model.grids import benchmark
from bdam.verification.bounds import Effort
from bdam.verification.verify import verify

FOLDER = Path(__file__).parents[1] / "released"


def test_a_result_opens_whole_and_its_prices_prove_its_bound():
    path = FOLDER / "result-with-prices.json"
    document, result = json.loads(path.read_text()), bdam.read_result(path)
    assert result.instance == benchmark(2) and result_document(result) == document
    verdict = verify(document, Effort(search_time=300))
    assert not verdict.faults and verdict.proofs["F"].proved
    assert verdict.proofs["H"].proved and "the saved prices prove by themselves" in verdict.proofs["H"].words


def test_the_plans_of_a_curve_still_attain_its_values():
    points, instance = json.loads((FOLDER / "curve.json").read_text())["points"], benchmark(2)
    scores = [bdam.evaluate(instance, parse_plan(instance, point["plan"])).H for point in points]
    assert len(points) == 4 and scores == pytest.approx([point["H"] for point in points], rel=1e-12)
