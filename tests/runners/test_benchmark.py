import json
import math
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import bdam
from bdam.engines.choose import ENGINES
from bdam.engines.limits import Limits
from bdam.engines.milp.model import AnchorModel, unit_for
from bdam.model.certificate import Certificate
from bdam.model.grids import benchmark
from bdam.model.layered import layered
from bdam.model.roads import roads
from bdam.scoring.network import Network
from runners import peers
from runners.benchmark import arguments, command
from runners.benchmark.table import Timing, report
from runners.execution.orders import Answer
from runners.peers.engines import plain
from runners.peers.whole import in_whole_numbers

STAMPS = {"peak_bytes": 2**27, "cpu": "a processor", "cores": 2, "source": "abc"}


def row(instance, engine, seconds, stop="optimal", threads=1, value=5.0, bound=5.0):
    certificates = {"H": Certificate(value, bound)}
    return Timing(instance, engine, threads, 120, "", engine, "anchor", stop, seconds, certificates, STAMPS)


def cells(text, first):
    """The other cells of the last table row that starts with this one."""
    lines = [[cell.strip() for cell in line.strip("|").split("|")] for line in text.splitlines()]
    return [line[1:] for line in lines if line[0] == first][-1]


def test_it_runs_stores_and_resumes(tmp_path, capsys):
    def run():
        words = ["--benchmark", "1", "--engines", "cbc", "--threads", "1,2", "--baseline-limit", "300"]
        assert command.run([*words, "-o", str(tmp_path)]) == 0
        return capsys.readouterr().out

    assert run().count("6.121320") == 2
    first, second = tmp_path.glob("runs/*.json")
    assert bdam.read_result(first).settings["time_limit"] == 300
    kept = first.read_bytes()
    assert json.loads(kept)["run"]["peak_bytes"] > 2**25
    second.write_text('{"cut off')
    again = run()
    assert "1 of the 2 solves were stored earlier" in again
    assert again == (tmp_path / "table.md").read_text()
    assert first.read_bytes() == kept and bdam.read_result(second).stop == "optimal"


def test_a_failed_solve_names_its_cause_and_is_tried_again(tmp_path, monkeypatch, capsys):
    for cause in ("it crashed", "it hung"):
        monkeypatch.setattr(command, "supervise", lambda order, cause=cause: Answer(error=cause))
        assert command.run(["--benchmark", "1", "--engines", "auto", "-o", str(tmp_path)]) == 1
        assert cause in capsys.readouterr().out


def test_it_replaces_no_table_of_the_users_and_no_result_by_a_failure(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).with_name("released") / "benchmark", tmp_path / "benchmark")
    words = ["--benchmark", "1", "--engines", "highs", "--threads", "1", "-o", str(folder)]
    monkeypatch.setattr(command, "supervise", lambda order: Answer(error="it crashed"))
    assert [command.run([*words, *more]) for more in ([], ["--fresh"])] == [0, 1]
    assert bdam.read_result(*folder.glob("runs/*.json")).stop == "optimal"
    (folder / "table.md").write_text("my notes")
    with pytest.raises(bdam.InputError, match="bdam did not write"):
        command.run(words)
    assert (folder / "table.md").read_text() == "my notes"


def test_ratios_take_the_better_baseline_and_count_a_time_out_as_the_cap():
    rows = [row("a", "auto", 1), row("a", "cbc", 8), row("a", "highs", 2)]
    rows += [row("b", "auto", 15), row("b", "cbc", 125, "time-limit", bound=6), row("b", "highs", 3, "memory-limit")]
    text = report(rows, "abc")
    assert cells(text, "Geometric mean") == ["8.00×", "4.00×", "4.00×"]
    assert cells(text, "cbc") == ["1", "120", "1 of 2", "128.0", "31.0"]
    assert "20%" in text
    assert "Contradiction" not in text


def test_every_baseline_counts_and_a_better_plan_or_bound_is_named():
    def meeting(name, ours, *theirs):
        return [
            row(name, engine, *rest)
            for engine, rest in zip(("auto", "cbc", "highs", "scip"), (ours, *theirs), strict=True)
        ]

    def late(value, bound):
        return 120, "time-limit", 1, value, bound

    rows = meeting("a", [2], [50], late(4, 9), [18])
    rows += meeting("b", late(5, 7), late(6, 8), late(5, 7.000001), late(4, 6.5))
    text = report(rows, "abc")
    assert cells(text, "Geometric mean")[-1] == "3.00×"
    assert "on 1 of 2: b (cbc, scip). Over the 1 that any of them certifies, the fastest baseline takes 9.00×" in text


def test_the_numbered_and_layered_families_take_seeds():
    def names(words):
        return [instance.name for instance in arguments.instances(arguments.parse(words.split()))]

    assert names("--fitted 1-2 --jittered 3 --layered 4-5") == ["fitted-1", "fitted-2", "jittered-3", "layered-4-5"]
    assert names("--fitted 1 --layered 4-5 --seeds 7") == ["fitted-1@7", "layered-4-5@7"]


def test_a_peer_runs_only_where_it_is_installed(monkeypatch):
    monkeypatch.setattr(peers, "installed", lambda: ["scip"])
    assert arguments.engines(arguments.parse([]), []) == ["auto", "cbc", "highs", "scip"]
    with pytest.raises(bdam.InputError, match="pip install ortools"):
        arguments.parse(["--engines", "cp-sat"])


@pytest.mark.parametrize("peer", peers.ENGINES)
@pytest.mark.parametrize(
    "instance", [benchmark(1), layered(4, 6), bdam.grid(2, 2, g2=math.inf, edge_budget=1)], ids=repr
)
def test_a_peer_certifies_what_our_engines_do(peer, instance, monkeypatch):
    if peer not in peers.installed():
        pytest.skip(f"{peer} is not installed")
    ours = bdam.solve(instance, "anchor")
    monkeypatch.setitem(ENGINES, peer, peers.ENGINES[peer])
    theirs = bdam.solve(instance, "anchor", engine=peer, threads=1, time_limit=300)
    assert theirs.stop == "optimal" and theirs.H == pytest.approx(ours.H)


@pytest.mark.parametrize(("instance", "excess"), [(bdam.grid(2, 2), 1e-7), (layered(3, 4), 1e-12)], ids=repr)
def test_whole_numbers_never_lower_the_optimum_and_hardly_raise_it(instance, excess):
    H = bdam.solve(instance, "anchor").H
    model = AnchorModel(Network(instance), 2 * H, unit_for(H))
    whole, scale = in_whole_numbers(plain(model.problem, Limits()))
    rows = np.array([[row.terms.get(k, 0) for k in range(len(whole.upper))] for row in whole.rows])
    assert rows.dtype.kind == "i" and all(isinstance(row.limit, int) for row in whole.rows)
    objective = [-whole.objective.get(k, 0) for k in range(len(whole.upper))]
    limits = LinearConstraint(rows, ub=[row.limit for row in whole.rows])
    found = milp(
        objective,
        integrality=whole.binary,
        bounds=Bounds(0, whole.upper),
        constraints=limits,
        options={"mip_rel_gap": 0},
    )
    assert H * (1 - 1e-12) <= -found.fun / scale * model.unit <= H * (1 + excess)


def test_by_default_all_meet_on_one_thread_and_the_gain_from_cores_is_apart():
    options = arguments.parse(["--benchmark", "1", "--engines", "auto,highs"])
    asked = command._requests(options, SimpleNamespace(cores=20))
    assert [(each.engine, each.threads) for each in asked] == [("auto", 1), ("highs", 1), ("auto", 20)]
    rows = [row("a", "auto", 8), row("a", "highs", 24), row("a", "auto", 2, threads=20)]
    rows += [row("b", each.engine, 120, "time-limit", each.threads, bound=6.0) for each in asked]
    text = report(rows, "abc")
    assert cells(text, "a") == ["3.00×", "4.00×"] and "the fastest baseline takes 3.00×" in text
    assert "threads 20 over 1: over the 1 that either certifies, the gain is 4.00×" in text


def test_threads_are_compared_with_the_fewest():
    assert cells(report([row("a", "auto", 9), row("a", "auto", 5, threads=2)], "abc"), "a") == ["1.80×"]


def test_a_failure_gives_no_ratio():
    text = report([row("a", "auto", 1), Timing("a", "cbc", 1, 120, error="it crashed")], "abc")
    assert cells(text, "Geometric mean") == [""]
    assert "it crashed" in text


def test_a_plan_above_another_engines_bound_is_reported():
    assert "Contradiction" in report([row("a", "auto", 1), row("a", "cbc", 2, value=5.1, bound=5.1)], "abc")


def test_instances_come_from_every_source(tmp_path):
    bdam.export(roads(600), tmp_path / "my roads.json")
    (tmp_path / "list.txt").write_text("# two budgets\n'my roads.json' --edge-budget 1\n\n'my roads.json'\n")
    words = "--benchmark 2-3 --frontier 3x6 --grid 2x3 --roads 600 --seeds 4,5 --edge-budget 7 --list".split()  # noqa: SIM905
    found = arguments.instances(arguments.parse([*words, str(tmp_path / "list.txt")]))
    assert [instance.name for instance in found[:7]] == [
        *("benchmark-2", "benchmark-3", "frontier-3x6", "grid-2x3-seed4", "grid-2x3-seed5"),
        *("roads-600-seed4", "roads-600-seed5"),
    ]
    assert [instance.edge_budget for instance in found] == [7] * 7 + [1, 7]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "name some instances"),
        ("--benchmark 37", "1 to 36"),
        ("--benchmark 3-1", "must rise"),
        ("--layered 10x20", "such as 10-20"),
        ("--grid 3by4", "5x10"),
        ("--benchmark 1 --engines gurobi", "unknown engine"),
        ("--benchmark 1 --seeds 2", "--seeds needs"),
        ("--benchmark 1 --treads 2", "--threads"),
        ("--list missing.txt", "cannot read the list"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, words, cause):
    with pytest.raises(bdam.InputError, match=cause):
        command.run([*words.split(), "-o", str(tmp_path / "out")])
    assert not (tmp_path / "out").exists()
