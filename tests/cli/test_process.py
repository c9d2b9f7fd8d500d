"""What only a real process shows: signals, streams, imports and the clock."""

import json
import os
import pty
import re
import signal
import subprocess
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

import pytest

from bdam.cli import solving
from bdam.model.grids import benchmark

BDAM = [sys.executable, "-m", "bdam"]
QUICK = "solve grid.json --method issod --evaluations 100"
needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")


def finish(words, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    return subprocess.run([*BDAM, *words.split()], text=True, check=False, **streams)


def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    return os.fdopen(writing, "w")


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_best_plan(run, sign):
    run("generate --benchmark 34 -o large.json")
    with subprocess.Popen(
        [*BDAM, "solve", "large.json", "--engine", "highs", "--threads", "1", "--time-limit", "500", "-o", "kept.json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits SIG_IGN
    ) as process:
        shown = float(re.search(r"H ([\d.]+)", process.stderr.readline())[1])
        os.killpg(process.pid, sign)  # as a terminal does, to the solver's process too
        out, err = process.communicate()
    assert process.returncode == 130 and "interrupted" in out and "Traceback" not in err
    result = json.loads(Path("kept.json").read_text())
    assert result["stop"] == "interrupted" and result["certificates"]["H"]["value"] >= shown - 1e-6
    assert run("verify kept.json --search-time 0").status == 0


def test_closed_pipes_lose_no_result(run):
    with closed_pipe() as pipe:
        assert finish(f"{QUICK} -o result.json", stdout=pipe, stderr=pipe).returncode == 141
        assert run("verify result.json").status == 0
        assert finish("verify result.json", stdout=pipe).stderr == ""


@needs_full_device
@pytest.mark.parametrize(("words", "place"), [("-o /dev/full", "/dev/full"), ("--json", "standard output")])
def test_a_result_that_meets_a_full_disk_is_kept_elsewhere(run, tmp_path, words, place):
    with Path("/dev/full").open("w") as full:
        done = finish(f"{QUICK} {words}", stdout=full, env={**os.environ, "TMPDIR": str(tmp_path)})
    assert done.returncode == 2 and done.stderr.endswith(f"bdam: error: {place}: No space left on device\n")
    assert run("verify", re.search(r"is kept in (.*)", done.stderr)[1]).status == 0


def test_a_result_that_no_file_can_take_is_printed(run, monkeypatch):
    def full(path):
        raise OSError(28, "No space left on device", str(path))

    monkeypatch.setattr("bdam.files.replacing", full)
    status, _, err = run(f"{QUICK} -q -o result.json")
    assert status == 2 and json.loads(err[err.index("{") : err.rindex("}") + 1])["method"] == "issod"


def test_a_terminal_gets_one_line_that_is_redrawn_and_cleared(run):
    terminal, device = pty.openpty()
    shown = b""
    with subprocess.Popen([*BDAM, *QUICK.split()], stderr=device, stdout=subprocess.DEVNULL) as process:
        os.close(device)
        with suppress(OSError):
            while chunk := os.read(terminal, 4096):
                shown += chunk
    os.close(terminal)
    assert process.returncode == 0 and b"\n" not in shown and shown.endswith(b"\r\x1b[K")


def test_a_name_that_the_terminal_cannot_encode_is_escaped(run):
    Path("net.csv").write_text("from,to,length\nKöln,東京,1\n", encoding="utf-8")
    done = finish("inspect net.csv --source Köln", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and r"K\xf6ln" in done.stdout


@pytest.mark.parametrize(
    ("words", "also_unwanted"),
    [("solve grid.json --method anchor -o result.json", set()), ("generate 3 3 -o out.json", {"numba", "scipy"})],
)
def test_a_command_imports_only_what_it_needs(run, words, also_unwanted):
    script = "import sys; from bdam.cli.main import main; assert main(sys.argv[1:]) == 0; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script, *words.split()], text=True).split())
    assert "bdam.cli.main" in loaded
    assert not loaded & {"ray", "mlflow", "hydra", "runners", "matplotlib", "pandas", *also_unwanted}


@pytest.mark.parametrize(("spent", "least", "most"), [(0, 9, 10), (4, 5, 6), (9.9, 0.01, 0.1), (30, 0.001, 0.02)])
def test_the_solve_gets_what_start_up_and_reading_left(monkeypatch, spent, least, most):
    monkeypatch.setattr(solving, "clock", Namespace(now=lambda: 100 + spent))
    assert least < solving.seconds_to_solve(Namespace(started=100, time_limit=10, plot=None), benchmark(1)) < most


def test_a_limit_that_start_up_uses_up_still_gives_a_verifiable_result(run):
    run("generate --benchmark 34 -o large.json")
    result = run("solve large.json --time-limit 0.001 --threads 1 -o result.json --json").document
    assert result["stop"] == "time-limit" and not result["certificates"]["H"]["certified"]
    assert run("verify result.json --search-time 0").status == 0
