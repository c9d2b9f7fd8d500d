"""Maps with demands."""

from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import bdam
from bdam.drawing.page import render
from tests import trip_cases
from tests.model.test_wording import commuters


def test_a_picture_marks_closures_origins_and_gains_and_gives_their_figures():
    bdam.plot(bdam.solve(commuters()), axis := Figure().add_subplot())
    counts = {line.get_gid(): len(line.get_xdata()) for line in axis.lines}
    assert (counts["destroyed-marks"], counts["origin-marks"]) == (3, 3) and "loaded" in counts
    assert "4  Worst hit: Farm: 1,500 min added to 102 trips" in [text.get_text() for text in axis.texts]


def test_a_page_is_the_same_wherever_the_unharmed_trips_go():
    pages = set()
    for rest in ([("Reef", "Rock", 7), ("Rock", "Reef", 4)], [("Reef", "Rock", 1), ("Rock", "Reef", 10)]):
        instance = commuters(demands=[("Farm", "Clinic", 100), *rest], edge_budget=1)
        pages |= {render(bdam.solve(instance), columns="all"), render(instance, columns="all")}
    assert len(pages) == 2


@pytest.mark.parametrize("seed", range(12))
def test_any_problem_with_demands_can_be_told_and_drawn(seed):
    result = bdam.solve(trip_cases.mixed(seed), threads=1)
    assert "Congestion is not modelled." in result.summary() and "Congestion is not modelled." in render(result)
    bdam.plot(result if seed % 3 else replace(result.instance, edge_budget=0), Figure().add_subplot())
