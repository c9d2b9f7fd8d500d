"""Folders that the first release wrote. `released/own` holds the experiment and the methods, which must not change."""

import shutil
from pathlib import Path

import pytest

from bdam.cli.main import main
from runners import sweep
from runners.benchmark import arguments, command
from runners.execution.nodes import this_machine
from runners.planning.config import load_config
from runners.planning.instances import group_instances
from runners.planning.jobs import Problem, expand
from runners.tracking.record import Record
from tests.runners.sweeping import csv_rows

RELEASED = Path(__file__).with_name("released")


def test_its_sweep_opens_reports_and_resumes_with_no_run_repeated(tmp_path, monkeypatch, capsys):
    record = Record(shutil.copytree(RELEASED / "sweep", tmp_path / "sweep"))
    monkeypatch.setattr(sweep, "execute", None)
    assert sweep.main(["-cd", str(RELEASED / "own"), "+experiment=old", f"output_dir={record.folder}"]) == 1
    assert "4 runs, of which 0 are to do" in capsys.readouterr().err
    rows = {row["arm"]: row for row in csv_rows(record)}
    assert rows.pop("broken")["error"] == "ValueError: no plan today"
    assert round(float(rows["exact"]["H"]), 6) == 6.121320
    assert [main(["verify", str(record.path(row["run_id"]))]) for row in rows.values()] == [0] * 3
    assert "6.121320" in (record.folder / "report" / "index.html").read_text()


def test_its_sweep_with_saved_prices_resumes(tmp_path, monkeypatch, capsys):
    record = Record(shutil.copytree(RELEASED / "priced", tmp_path / "priced"))
    monkeypatch.setattr(sweep, "execute", None)
    assert sweep.main(["-cd", str(RELEASED / "own"), "+experiment=priced", f"output_dir={record.folder}"]) == 0
    said = capsys.readouterr().err
    assert "1 runs, of which 0 are to do" in said and "proofs=true" in said
    assert main(["verify", str(record.path(*record.ids()))]) == 0
    config = load_config(["+experiment=priced"], [RELEASED / "own"])
    with pytest.warns(UserWarning, match="save_prices"):
        (job,) = expand(config).jobs.values()
    assert "save_prices" not in this_machine().order(job, grace=1).settings


@pytest.mark.parametrize(
    ("family", "member", "own_seed", "seed_3"),
    [
        ("benchmark", 2, "7e8ebb864be35630", None),
        ("fitted", 2, "3d422689aab9cfde", "17e00a6441feea1a"),
        ("jittered", 2, "380927653fe5cd13", "eac924d22c77e5a5"),
        ("layered", "3-4", "c41f84f6fafdb451", "eee80c45552e654e"),
        ("frontier", "3x6", "34e2c7cc796fb649", None),
        ("grids", "2x3", "9f42abc65928959d", "646a011c338c1146"),
        ("roads", 600, "315ab010f2b4f23e", "7351ed6dfbdd90cb"),
        ("examples", "fig1", "ce69d54482e51b86", None),
    ],
)
def test_a_family_has_its_released_ids_in_sweeps_and_benchmarks_alike(family, member, own_seed, seed_3):
    def ids(words, seeds):
        options = arguments.parse([arguments.OPTIONS[family], str(member), *words])
        return [Problem(one).id for one in arguments.instances(options) + group_instances({family: member} | seeds)]

    assert ids([], {}) == [own_seed] * 2
    if seed_3:
        assert ids(["--seeds", "3"], {"grid_seeds" if family == "grids" else "seeds": [3]}) == [seed_3] * 2


def test_its_benchmark_resumes_with_no_solve_repeated(tmp_path, monkeypatch, capsys):
    folder = shutil.copytree(RELEASED / "benchmark", tmp_path / "benchmark")
    monkeypatch.setattr(command, "supervise", None)
    for _ in range(2):
        assert command.run(["--benchmark", "1", "--engines", "highs", "--threads", "1", "-o", str(folder)]) == 0
        said = capsys.readouterr().out
        assert " 0.131 " in said and " 221 " in said and "stored earlier, 1 of them by other code" in said
