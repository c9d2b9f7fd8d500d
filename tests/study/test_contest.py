import math
import shutil
import statistics

import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from bdam.errors import InputError
from runners import known
from runners.report import contest
from runners.study import claims
from runners.study.ranking import Ranking
from runners.study.sections import findings
from runners.tracking.record import FAILURE_FORMAT, Record
from tests.study.records import recorded, rows_of

BUDGETS = {"long": 1500, "short": 30, "once": 1}
ARMS = ",".join(f"{arm}:{{method:genetic,seeds:3,options:{{evaluations:{n}}}}}" for arm, n in BUDGETS.items())
PART = f"+parts.own={{instances:{{small:{{benchmark:2-10}}}},arms:{{{ARMS}}}}}"


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("contest"), "name=own", PART)


@pytest.fixture(scope="module")
def found(record):
    return findings(record)


@pytest.fixture(scope="module")
def runs(record):
    """For each arm, a list for each instance of the optimum and a result."""
    optimum = {entry["name"]: entry["corridor"]["value"] for entry in known.shipped().values()}
    found = {arm: {} for arm in BUDGETS}
    for one in record.manifest()["planned"]["own"]:
        found[one["arm"]].setdefault(one["instance"], []).append(
            (optimum[one["instance"]], record.result(one["run_id"]))
        )
    return {arm: list(of_arm.values()) for arm, of_arm in found.items()}


def means(of_arm):
    values = [[run.F if run.supplied else 0 for _, run in seeds] for seeds in of_arm]
    return [statistics.mean(each) if any(each) else -math.inf for each in values]


def test_gaps_deviations_and_hits_are_against_the_known_optimum(found, runs):
    rows = [row for row in rows_of(found, "own-quality") if row["Arm"] == "long"]
    for row, seeds in zip(rows, runs["long"], strict=True):
        optimum, values = seeds[0][0], [run.F for _, run in seeds]
        assert (row["Best known F"], row["Certified"]) == (pytest.approx(optimum), True)
        assert row["SD"] == pytest.approx(statistics.stdev(values), abs=1e-12)
        assert row["Mean gap (%)"] == pytest.approx(100 - 100 * statistics.mean(values) / optimum, abs=1e-9)
        assert row["Hit rate (%)"] == pytest.approx(100 * statistics.mean(F > optimum - 1e-6 for F in values))
    assert 0 < sum(row["Hit rate (%)"] for row in rows) < 900


def test_the_verdict_names_the_winner_with_a_test_that_allows_for_choosing_it(found, runs):
    columns = [means(of_arm) for of_arm in runs.values()]
    assert rows_of(found, "own-friedman")[0]["p"] == pytest.approx(stats.friedmanchisquare(*columns).pvalue)
    first, second, _ = rows_of(found, "verdict-arms")
    p = stats.wilcoxon(*columns[:2], method="exact").pvalue
    assert (first["Arm"], second["Leader's W/T/L"], second["p (Holm)"]) == ("long", "9/0/0", pytest.approx(3 * p))
    line = found.sections[0].lines[0]
    assert line.startswith(f"small: long ranks first, with a mean gap of {first['Mean gap (%)']:.3f}%")
    assert "F*, which is certified on 9 of 9" in line and "significant against every other arm" in line


@pytest.mark.parametrize(("other", "words"), [(1, "may be chance"), (1500, "no arm wins")])
def test_the_verdict_claims_no_more_than_the_runs_show(tmp_path, other, words):
    change = ["parts.own.arms.once=null", f"parts.own.arms.short.options.evaluations={other}"]
    record = recorded(tmp_path, "name=own", PART, *change, "parts.own.instances.small.benchmark=2-3")
    assert words in findings(record).sections[0].lines[0]


@pytest.mark.parametrize("key", ["instance", "seed"])
def test_an_arm_that_fails_two_times_in_three_does_not_rank_first(record, tmp_path, key):
    crashed = Record(shutil.copytree(record.folder, tmp_path / "crashed"))
    for document in record.documents():
        stamps = document["run"]
        if stamps["arm"] == "long" and int(str(stamps[key]).removeprefix("benchmark-")) % 3:
            failure = {"format": FAILURE_FORMAT, "instance": document["instance"]}
            crashed.add(failure | {"run": stamps | {"status": "failed", "error": "it crashed"}})
    found = findings(crashed)
    rows = {row["Arm"]: row for row in rows_of(found, "verdict-arms")}
    assert [rows[arm]["Failed runs"] for arm in BUDGETS] == [18, 0, 0]
    assert rows["long"]["Mean rank"] == pytest.approx({"instance": (1 + 3 + 3) / 3, "seed": 3}[key])
    assert rows["long"]["Mean gap (%)"] > 66 and "short ranks first" in found.sections[0].lines[0]
    assert "18 of the 27 of long" in found.sections[0].lines[0]
    assert max(row["Reached (%)"] for row in rows_of(found, "own-targets") if row["Arm"] == "long") < 34


@pytest.mark.parametrize("fault", [{"unsupplied": ["1_2"]}, {"over_budget": True}])
def test_an_arm_whose_plans_are_mostly_not_supplied_does_not_rank_first(record, tmp_path, fault):
    careless = Record(shutil.copytree(record.folder, tmp_path / "careless"))
    for document in record.documents():
        if document["run"]["arm"] == "long" and document["run"]["seed"] % 3:
            careless.add(document | fault)
    found = findings(careless)
    [row] = [row for row in rows_of(found, "verdict-arms") if row["Arm"] == "long"]
    assert row["Mean gap (%)"] > 66 and row["Supplied (%)"] == pytest.approx(100 / 3)
    assert "short ranks first" in found.sections[0].lines[0]
    assert "not supplied count as the worst: 18 of the 27 of long" in found.sections[0].lines[0]


def test_a_plan_that_only_the_corridor_cannot_supply_counts_after_repair(tmp_path):
    arms = "swarm:{method:issod,seeds:6,options:{evaluations:1000}},once:{method:random,options:{evaluations:50}}"
    record = recorded(tmp_path, "name=own", f"+parts.own={{instances:{{one:{{benchmark:1}}}},arms:{{{arms}}}}}")
    results = [record.result(one["run_id"]) for one in record.manifest()["planned"]["own"] if one["arm"] == "swarm"]
    assert all(run.scores["single-path"].supplied for run in results) and not all(run.supplied for run in results)
    found, mean = findings(record), statistics.mean(run.certificates["F"].value for run in results)
    [beside] = rows_of(found, "own-side-by-side-corridor")
    assert rows_of(found, "own-quality")[0]["Mean F"] == beside["swarm mean"] == pytest.approx(mean)
    assert beside["F*, if certified"] == pytest.approx(6.031120)
    assert "count after repair" in found.sections[0].lines[0]


def test_a_gap_is_said_to_be_to_the_optimum_only_where_that_is_certified(tmp_path):
    group, arm = "{benchmark:1,vary:{supply_budget:[null,2]}}", "{method:random,options:{evaluations:50}}"
    found = findings(recorded(tmp_path, "name=own", f"+parts.own={{instances:{{two:{group}}},arms:{{once:{arm}}}}}"))
    shipped, limited = rows_of(found, "own-quality")
    assert "the best known F, which is the certified F* on 1 of 2 instances" in found.sections[0].lines[0]
    assert shipped["F* at most"] == pytest.approx(6.031120) and limited["F* at most"] > limited["Best known F"]
    assert rows_of(found, "verdict-arms")[0]["Where F* is known (%)"] == shipped["Mean gap (%)"]


def test_ten_wins_of_ten_among_five_arms_are_significant():
    means = pd.DataFrame({arm: [(5 - arm) * (1 + instance) for instance in range(10)] for arm in range(5)})
    pairs = Ranking(means, means, [], 0).pairs("tier")
    assert [pair["exact_holm"] for pair in pairs] == pytest.approx([10 * 2 / 2**10] * 10)


def test_time_to_target_and_convergence_follow_the_improvements(found, runs):
    courses = [
        [(count, 100 - 100 * F / optimum) for count, _, F in run.details["improvements"]]
        for seeds in runs["long"]
        for optimum, run in seeds
    ]
    needed = [min([count for count, gap in course if gap <= 5], default=math.inf) for course in courses]
    [row] = [row for row in rows_of(found, "own-targets") if (row["Arm"], row["Within (%)"]) == ("long", 5)]
    assert row["Median evaluations"] == statistics.median(needed) < math.inf
    assert row["Reached (%)"] == pytest.approx(100 * statistics.mean(map(math.isfinite, needed)))

    axis = Figure().subplots()
    assert contest.DRAWINGS["convergence"](found.sections[-1].runs, axis)
    evaluations, gaps = axis.lines[0].get_data()
    for step in (100, -1):
        reached = [
            min([gap for count, gap in course if count <= evaluations[step]] or [math.inf]) for course in courses
        ]
        assert gaps[step] == pytest.approx(statistics.median(reached))


def test_only_the_stated_claims_form_holms_family(record, found, monkeypatch):
    manifest = record.manifest() | {"holm": {"own": ["short > long", "long>once"]}}
    monkeypatch.setattr(record, "manifest", lambda: manifest)
    rows = rows_of(findings(record), "own-tests")
    firsts = [(row["Claim"].split()[0], row["p (Holm)"] is not None) for row in rows[::2]]
    assert firsts == [("short", True), ("long", True), ("short", False)]
    assert min(row["p (Holm)"] for row in rows[:4]) == pytest.approx(4 * min(row["p"] for row in rows[:4]))
    assert all(row["p (Holm)"] for row in rows_of(found, "own-tests"))


@pytest.mark.parametrize(("holm", "words"), [("a > b", "list"), (["a"], "two arms"), (["a > bb"], "did you mean 'b'")])
def test_a_bad_claim_is_refused(holm, words):
    with pytest.raises(InputError, match=words):
        claims.checked(holm, ["a", "b"])
