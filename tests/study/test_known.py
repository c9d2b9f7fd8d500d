import json
from dataclasses import replace

import pytest

import bdam
from bdam.model import grids
from bdam.model.documents import instance_document
from runners import known
from runners.known.__main__ import main
from runners.report.text import summary
from runners.study.sections import findings
from tests import brute_force
from tests.study.records import recorded, rows_of

FIRST = known.content_id(instance_document(grids.benchmark(1)))
SWARM = "+parts.own={instances:{one:{benchmark:1}},arms:{swarm:{method:genetic,seeds:2,options:{evaluations:300}}}}"


def test_every_shipped_plan_has_its_value_and_every_certificate_its_bound():
    instances = [make(number) for make in (grids.benchmark, grids.fitted) for number in range(1, 37)]
    assert [entry["name"] for entry in known.shipped().values()] == [instance.name for instance in instances]
    for instance in instances:
        entry = known.shipped()[known.content_id(instance_document(instance))]
        for name in known.OBJECTIVES:
            best, plan = entry[name], bdam.Plan(**entry[name]["plan"])
            score = bdam.evaluate(instance, plan, name.replace("H", "corridor"), best.get("seed", 0))
            value = brute_force.shortest(instance, plan.wards, plan.destroyed) if name == "H" else score.F
            assert value == pytest.approx(best["value"], rel=1e-12) and (name == "H" or not score.unsupplied)
            assert value <= best["bound"] * (1 + 1e-9) <= entry["H"]["bound"] * (1 + 1e-9)
            assert best["certified"] == (best["bound"] <= value * (1 + 1e-6))


def test_the_key_is_the_content_and_not_the_name():
    instance = grids.benchmark(1)
    same = replace(instance, name="x", family="y", edge_budget=3.0, protected=instance.protected[::-1])
    assert known.content_id(instance_document(same)) == FIRST
    for change in ({"g1": 0.6}, {"w": 0.002}, {"edge_budget": 4}, {"edges": instance.edges[::-1]}):
        assert known.content_id(instance_document(replace(instance, **change))) not in known.shipped()


def test_merging_takes_better_plans_and_bounds_and_refuses_a_contradiction(tmp_path, capsys):
    data, poor, good = tmp_path / "data.jsonl", tmp_path / "poor.json", tmp_path / "good.json"
    bdam.solve(grids.benchmark(1), "random", evaluations=1).save(poor)
    bdam.solve(grids.benchmark(1), "best", time_limit=300, threads=1).save(good)
    assert main([str(poor), "--data", str(data)]) == 0 and not known.read(data)[FIRST]["H"]["certified"]
    weak = data.read_text()
    assert main([str(tmp_path), "--data", str(data)]) == main([str(poor), "--data", str(data)]) == 0
    best = known.read(data)[FIRST]["corridor"]
    assert (best["value"], best["certified"]) == (pytest.approx(6.031120), True)
    assert capsys.readouterr().out.endswith("Nothing is better.\n")

    entry = json.loads(weak)
    entry["H"]["bound"] = 6.1
    data.write_text(false := json.dumps(entry))
    assert main([str(good), "--data", str(data)]) == 2 and data.read_text() == false
    good.write_text(good.read_text().replace('"certified": true', '"certified": false'))
    assert main([str(good), "--data", str(data)]) == 2
    errors = capsys.readouterr().err
    assert "beats a bound of 6.1" in errors and "has been edited" in errors


@pytest.mark.parametrize(("keys", "words"), [(["value"], {"NEW BEST"}), (["value", "bound"], {"NEW BEST", "FAULT"})])
def test_a_better_run_is_announced_and_one_past_a_bound_is_a_fault(tmp_path, monkeypatch, keys, words):
    record = recorded(tmp_path, "name=own", SWARM)
    assert not findings(record).notices
    for key in keys:
        monkeypatch.setitem(known.shipped()[FIRST]["corridor"], key, 5.0)
    found = findings(record)
    assert {notice.partition(":")[0] for notice in found.notices} == words
    assert [(row["Objective"], row["Best known before"]) for row in rows_of(found, "overview-records")] == [
        ("corridor F", 5)
    ]
    assert "NEW BEST" in summary(findings(record))


def test_a_certificate_elsewhere_in_the_folder_is_the_measure(tmp_path):
    instances = "instances:{one:{grids:3x3,grid_seeds:[2]}}"
    swarm = f"+parts.own={{{instances},arms:{{swarm:{{method:random,options:{{evaluations:3}}}}}}}}"
    [alone] = rows_of(findings(recorded(tmp_path, "name=own", swarm)), "own-quality")
    assert not alone["Certified"]
    record = recorded(
        tmp_path, "name=own", f"+parts.exact={{{instances},arms:{{best:{{method:best,time_limit:300}}}}}}"
    )
    [row], [exact] = (rows_of(findings(record), f"{part}-quality") for part in ("own", "exact"))
    assert (row["Best known F"], row["Certified"]) == (exact["Best F"], True)
    assert row["Mean gap (%)"] == pytest.approx(100 * (1 - row["Mean F"] / exact["Best F"])) and row["Mean gap (%)"] > 0
