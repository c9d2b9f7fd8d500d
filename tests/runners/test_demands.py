"""Sweeps and benchmarks on instances with demands."""

import math

import pytest

import bdam
from bdam.errors import InputError
from bdam.samples import copy_samples
from runners.benchmark import command
from tests.runners.sweeping import study, write_study

ROADS = "from,to,length\na,b,1\nb,c,1\na,c,5\nc,d,1\nb,d,4\n"


@pytest.fixture
def town(tmp_path):
    streets, _, trips = copy_samples(tmp_path)
    options = {"demand": str(trips), "directed": False, "edge_budget": 1, "g2": math.inf}
    return {"town": {"files": str(streets), "options": options, "vary": {"give_up": [500, 2000]}}}


def test_a_run_is_known_by_its_trips_and_not_by_their_file(town, tmp_path):
    write_study(tmp_path, {"exact": {"method": "best"}, "own": {"method": "mine.steady"}}, town)
    before, trips = set(study(tmp_path).jobs), tmp_path / "wrenford-trips.csv"
    header, *rows = trips.read_text().splitlines()
    trips.write_text("\n".join([header, *reversed(rows)]))
    assert len(before) == 4 and set(study(tmp_path).jobs) == before
    trips.write_text("\n".join([header, *rows[1:]]))
    assert before.isdisjoint(study(tmp_path).jobs)


def test_a_generated_network_takes_demands(tmp_path):
    (trips := tmp_path / "homes.csv").write_text("node,population\n3,20\n7,5\n")
    options = {"demand": str(trips), "target": 11, "supply": {}, "g2": math.inf, "give_up": 9}
    write_study(tmp_path, {"exact": {"method": "best"}}, {"roads": {"roads": 100, "options": options}})
    (instance,) = (job.problem.instance for job in study(tmp_path).jobs.values())
    assert (instance.demands.origins, instance.targets, instance.give_up) == (("3", "7"), ("11",), 9)


@pytest.mark.parametrize(
    ("arm", "cause"),
    [
        ({"method": "issod"}, "the method issod is for one route"),
        ({"method": "mine.tuned"}, "asks for `fitness`"),
        ({"method": "anchor", "engine": "labels"}, "the engine labels is for one route"),
    ],
)
def test_an_arm_that_cannot_take_demands_says_so_before_any_run(arm, cause, town, tmp_path):
    write_study(tmp_path, {"one": arm}, town)
    with pytest.raises(InputError, match=f"parts.all.arms.one: .*{cause}"):
        study(tmp_path)


def test_the_benchmark_finds_trips_beside_its_list(tmp_path):
    (tmp_path / "roads.csv").write_text(ROADS)
    (tmp_path / "trips.csv").write_text("o,d,trips\na,d,10\nb,c,1\n")
    (tmp_path / "list.txt").write_text("roads.csv --undirected --demand trips.csv --g2 inf --give-up 3 --edge-budget 1")
    words = ["--list", str(tmp_path / "list.txt"), "--threads", "1", "-o", str(out := tmp_path / "out")]
    with pytest.raises(InputError, match="the engine paths is for one route"):
        command.run([*words, "--engines", "demands,paths"])
    assert not out.exists()
    assert command.run([*words, "--engines", "demands"]) == 0
    assert [bdam.read_result(path).H for path in out.glob("runs/*.json")] == [30]
