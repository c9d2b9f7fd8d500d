import statistics

import pytest

import bdam
from runners import report
from runners.planning.config import load_config
from runners.planning.jobs import expand
from runners.report.text import summary
from runners.study.sections import findings
from tests import brute_force
from tests.study.records import recorded, rows_of


@pytest.fixture(scope="module")
def found(smoke):
    return findings(smoke)


def results(record, part, arm, instance):
    entries = record.manifest()["planned"][part]
    return [record.result(one["run_id"]) for one in entries if (one["arm"], one["instance"]) == (arm, instance)]


def test_published_gives_the_papers_figures_from_table_4(tmp_path):
    record = recorded(tmp_path, "+experiment=published")
    tests, gaps = (rows_of(findings(record), f"published-{name}") for name in ("tests", "mean-gaps"))
    assert [row["W/T/L"] for row in tests] == ["13/0/5", "16/0/2", "18/0/0", "18/0/0", "31/0/5"]
    assert [row["p"] for row in tests] == pytest.approx([0.003466, 1.928e-4, 1.070e-4, 1.070e-4, 5.80e-7], rel=5e-4)
    assert [row["p (Holm)"] for row in tests[:4]] == pytest.approx([0.003466, 3.856e-4, 2.141e-4, 2.141e-4], rel=5e-4)
    assert [round(row["Median Δ"], 3) for row in tests[:4]] == [0.176, 0.344, 2.287, 2.912]
    assert (round(tests[0]["Exact p"], 4), tests[2]["Exact p"]) == (0.0024, 2**-18)
    assert [round(row["Mean gap (%)"], 2) for row in gaps] == [3.55, 1.40, 5.70]
    parts = [gaps[0][key] for key in ("MILP-DA's mean advantage (%)", "iSSOD's shortfall (%)", "Supply paid (%)")]
    assert parts == pytest.approx([3.35, 3.75, 0.397], abs=0.005)
    assert all(words in summary(findings(record)) for words in ("13/0/5", "0.003466", "3.55"))
    assert not record.ids() and report.build(record)[0].exists()


def test_paper_keeps_the_papers_protocol():
    study = expand(load_config(["+experiment=paper"]))
    assert list(study.planned) == ["anchors", "comparison", "frontier", "ties", "repair", "published"]
    for part in ("anchors", "comparison", "ties", "repair"):
        assert {entry["time_limit"] for entry in study.planned[part]} == {900}
    scan = {one["instance"]: one["time_limit"] for one in study.planned["frontier"] if one["engine"] == "cbc"}
    assert list(scan.values()) == [120] * 5 + [900]
    requests = [job.request for job in study.jobs.values()]
    assert {request.engine for request in requests if request.method == "milp-da"} == {"cbc"}
    assert all((request.concurrency == "shared") == (request.method == "issod") for request in requests)
    assert sum(request.method == "issod" for request in requests) == 2 * 1080


def test_smoke_has_every_method_and_part(smoke, found):
    assert {smoke.result(run_id).method for run_id in smoke.ids()} == {"anchor", "milp-da", "best", "issod"}
    parts = ["verdict", "overview", "anchors", "comparison", "frontier", "ties", "repair", "published"]
    assert ([section.name for section in found.sections], found.notices) == (parts, [])


def test_gaps_are_the_mean_under_issods_own_rule_against_the_anchor(smoke, found):
    gaps = []
    for number, optimum in enumerate([6.121320, 6.414214, 6.535534], start=1):
        runs = results(smoke, "anchors", "issod", f"benchmark-{number}")
        gaps.append(100 - 100 * statistics.mean(run.scores["single-path"].F for run in runs) / optimum)
    assert [row["Gap (%)"] for row in rows_of(found, "anchors-gaps")] == pytest.approx(gaps, abs=1e-4)
    assert rows_of(found, "anchors-mean-gaps")[0]["Mean gap (%)"] == pytest.approx(statistics.mean(gaps), abs=1e-4)


def test_every_plan_is_scored_under_both_referees(smoke, found):
    rows = rows_of(found, "comparison-runs")
    for row in rows:
        result = smoke.result(row["Run id"])
        for rule, header in (("corridor", "F, corridor"), ("single-path", "F, single path")):
            score = bdam.evaluate(result.instance, result.plan, rule, row["Seed"])
            assert row[header] == (None if score.unsupplied else pytest.approx(score.F, rel=1e-12))
    assert any(row["F, corridor"] != row["F, single path"] for row in rows if row["Arm"] == "milp-da")


@pytest.mark.parametrize(
    ("table", "rules"),
    [
        ("tests", ["corridor", "single-path"]),
        ("tests-corridor", ["corridor"] * 2),
        ("tests-single-path", ["single-path"] * 2),
    ],
)
def test_each_table_of_tests_pairs_by_instance_under_its_referee(smoke, found, table, rules):
    def values(arm, number, rule):
        runs = results(smoke, "comparison", arm, f"benchmark-{number}")
        scores = [bdam.evaluate(run.instance, run.plan, rule, run.settings["seed"]) for run in runs]
        return [score.F for score in scores if not score.unsupplied] or [-float("inf")]

    rows = {row["Claim"]: row for row in rows_of(found, f"comparison-{table}")}
    for word, statistic in (("best", max), ("mean", statistics.mean)):
        gains = [
            round(values("milp-da", n, rules[0])[0] - statistic(values("issod", n, rules[1])), 9) for n in (1, 2, 3)
        ]
        row = rows[f"milp-da > issod {word} of 3"]
        assert row["W/T/L"] == f"{sum(g > 0 for g in gains)}/{gains.count(0)}/{sum(g < 0 for g in gains)}"
        assert row["Median Δ"] == pytest.approx(statistics.median(gains), abs=1e-6)
    assert len(rows) == 10 and not any(" > ".join(claim.split(" > ")[::-1]) in rows for claim in rows)


def test_the_comparison_leads_with_one_rule(found):
    tests = [table for table in found.tables if table.name.startswith("comparison-tests")]
    assert [(table.name, table.headline) for table in tests[:2]] == [
        ("comparison-tests-corridor", True),
        ("comparison-tests", False),
    ]
    leader = rows_of(found, "verdict-arms")[0]
    assert (leader["Arm"], leader["Hit rate (%)"]) == ("best", 100)
    assert found.sections[0].lines[-1] == "All arms are scored under the corridor rule, though issod optimised another."


def test_table_4_stands_side_by_side_with_its_winner_marked(smoke, found):
    [table] = [table for table in found.tables if table.name == "comparison-side-by-side"]
    for number, row in enumerate(rows_of(found, table.name)):
        runs = results(smoke, "comparison", "issod", f"benchmark-{number + 1}")
        values = [run.scores["single-path"].F for run in runs]
        assert (row["issod best"], row["issod mean"]) == pytest.approx((max(values), statistics.mean(values)))
        assert row["milp-da ≥ issod best"] == (row["milp-da F"] > max(values) - 1e-9)
        bests = {key: row[key] for key in ("milp-da F", "best F", "issod-corridor best", "issod best")}
        winners = {key for key, value in bests.items() if value > max(bests.values()) - 1e-9}
        assert {table.headers[column] for at, column in table.marked if at == number} == winners


def test_section_5_3_adds_up(smoke, found):
    ours = [results(smoke, "comparison", "milp-da", f"benchmark-{number}")[0] for number in (1, 2, 3)]
    means = [row["issod mean"] for row in rows_of(found, "comparison-side-by-side")]
    [row] = [row for row in rows_of(found, "comparison-advantage") if row["Against"] == "issod"]
    paid = [100 * run.instance.w * run.D_U / mean for run, mean in zip(ours, means, strict=True)]
    assert row["Supply paid (%)"] == pytest.approx(statistics.mean(paid)) and row["H given up (%)"] > 0
    assert row["Advantage (%)"] == pytest.approx(
        row["iSSOD's shortfall (%)"] - row["Supply paid (%)"] - row["H given up (%)"]
    )

    gains = [bdam.evaluate(run.instance, run.plan, "single-path", 0).F - run.F for run in ours]
    row = rows_of(found, "comparison-rules")[0]
    assert (row["Mean difference"], row["Largest"]) == pytest.approx((statistics.mean(gains), max(gains)), rel=1e-6)
    assert row["F differs"] == sum(gain > 1e-9 for gain in gains) > 0

    [row] = rows_of(found, "comparison-selection-totals")
    steps = [(run.details["selection"]["first_D_U"], run.D_U) for run in ours if len(run.repair) == 1]
    assert row["Total saving"] == pytest.approx(sum(first - last for first, last in steps if first is not None))
    assert (row["Repaired"], row["Exhausted"] + row["Reached the cap"] + row["Stopped by the clock"]) == (1, 3)


def test_section_5_5_hands_back_each_deficit_and_the_mean_one(found):
    rows, printed = rows_of(found, "comparison-side-by-side"), [6.1829 / 6.328, 6.4143 / 6.450, 6.5625 / 6.621]
    deficits = [share * row["Anchor"] - row["issod mean"] for share, row in zip(printed, rows, strict=True)]
    mean = statistics.mean(deficits)
    for test, added in zip(rows_of(found, "comparison-bias"), ([0] * 3, deficits, [mean] * 3), strict=True):
        gains = [row["milp-da F"] - row["issod best"] - more for row, more in zip(rows, added, strict=True)]
        assert test["Median Δ"] == pytest.approx(statistics.median(gains), abs=1e-6)
    [row] = rows_of(found, "comparison-published-issod")
    assert row["Gap of the published mean (%)"] == pytest.approx(100 - 100 * statistics.mean(printed))


def test_the_frontier_stands_beside_the_papers_verdicts(smoke, found):
    [row] = rows_of(found, "frontier-certificates")
    assert (row["H"], row["H certified"]) == (pytest.approx(9.414214), "yes")
    assert row["Certified in the paper"] == "yes, in 0.5 s" and "yes, in 0.5 s" in summary(findings(smoke))


def test_ties_move_the_single_path_and_not_the_corridor(smoke, found):
    rows = rows_of(found, "ties-spreads")
    for row in rows:
        [run] = results(smoke, "ties", row["Arm"], row["Instance"].split()[0])
        costs = [bdam.evaluate(run.instance, run.plan, "single-path", seed).D_U for seed in range(20)]
        assert row["D_U spread, single-path"] == pytest.approx(max(costs) - min(costs))
        assert (row["F spread, corridor"], row["D_U spread, corridor"], row["Supplied, corridor"]) == (0, 0, 20)
    assert any(row["D_U spread, single-path"] for row in rows)
    draws = [(row["Rule"], row["Supply cost"], row["Draws"]) for row in rows_of(found, "ties-draws")[:3]]
    assert draws == [("single-path", 7, 29), ("single-path", 9, 31), ("corridor", 9, 60)]
    table_1 = [(row["From s to u"], row["From v to t"]) for row in rows_of(found, "ties-orientation")]
    assert table_1 == [(0, 1), (0, 1), (1, 0), (1, 0), (0, 2), (1, 1), (2, 0)]


def test_the_reshaped_corridor_is_what_frees_the_other_ward(smoke, found):
    trace = [row for row in rows_of(found, "repair-trace") if row["Instance"] == "repair"]
    assert [(row["Wards"], round(row["H"], 4), row["Unsupplied"]) for row in trace] == [
        (4, 7.4142, "2_1, 3_2"),
        (3, 6.9142, "none"),
    ]
    assert trace[0]["F"] is trace[0]["D_U"] is None
    [row] = [row for row in rows_of(found, "repair-counterfactuals") if row["Instance"] == "repair"]
    [run] = results(smoke, "repair", "milp-da", "repair")
    blocked = brute_force.corridor(run.instance, run.plan.wards, run.plan.destroyed)
    steps = [step for step in brute_force.arcs(run.instance, (), run.plan.destroyed) if step[2] not in blocked]
    routes = [pytest.approx(brute_force.distances(run.instance, steps, hub)["3_2"]) for hub in run.instance.supply]
    assert row["Corridor worked out again"] in routes and row["Corridor held"] == "blocked"
