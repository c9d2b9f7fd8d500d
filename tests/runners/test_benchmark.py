import json

import pytest

import bdam
from bdam.model.certificate import Certificate
from bdam.model.roads import roads
from runners.benchmark import arguments, command
from runners.benchmark.table import Row, report
from runners.execution.orders import Answer

STAMPS = {"peak_bytes": 2**27, "cpu": "a processor", "cores": 2, "source": "abc"}


def row(instance, engine, seconds, stop="optimal", threads=1, value=5.0, bound=5.0):
    certificates = {"H": Certificate(value, bound)}
    return Row(instance, engine, threads, 120, "", engine, "anchor", stop, seconds, certificates, STAMPS)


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


def test_ratios_take_the_better_baseline_and_count_a_time_out_as_the_cap():
    rows = [row("a", "auto", 1), row("a", "cbc", 8), row("a", "highs", 2)]
    rows += [row("b", "auto", 15), row("b", "cbc", 125, "time-limit", bound=6), row("b", "highs", 3, "memory-limit")]
    text = report(rows, "abc")
    assert cells(text, "Geometric mean") == ["8.00×", "4.00×", "4.00×"]
    assert cells(text, "cbc") == ["1", "120", "1 of 2", "128.0", "31.0"]
    assert "20%" in text
    assert "Contradiction" not in text


def test_threads_are_compared_with_the_fewest():
    assert cells(report([row("a", "auto", 9), row("a", "auto", 5, threads=2)], "abc"), "a") == ["1.80×"]


def test_a_failure_gives_no_ratio():
    text = report([row("a", "auto", 1), Row("a", "cbc", 1, 120, error="it crashed")], "abc")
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
