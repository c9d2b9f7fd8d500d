"""The scripts that start bdam, with stand-ins for the programs that they would run."""

import os
import platform
import runpy
import subprocess
import sys
from types import SimpleNamespace

import pytest

from bdam import processes
from bdam.processes import ROOT
from runners.sweep import main


@pytest.mark.parametrize(
    ("host", "resolved", "advertised"),
    [("big1", "127.0.1.1", "192.0.2.7"), ("big1", "192.0.2.9", "192.0.2.9"), ("localhost", "127.0.0.1", "127.0.0.1")],
)
def test_a_head_advertises_an_address_that_other_nodes_can_reach(tmp_path, host, resolved, advertised):
    for name, answer in {"python": resolved, "hostname": "2001:db8::7 192.0.2.7", "ray": '"$@"'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\necho {answer}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.defpath}", "RAY_AUTH_TOKEN": "x", "TMPDIR": str(tmp_path)}
    said = subprocess.check_output([ROOT / "docker" / "node.sh", "head", f"{host}:6379"], env=environment, text=True)
    assert f"--node-ip-address {advertised} --port 6379" in said


def test_an_unsupported_platform_is_refused_before_anything_is_installed(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "riscv64")
    monkeypatch.setattr(subprocess, "run", None)
    monkeypatch.setattr(sys, "argv", ["launch.py", "bdam"])
    with pytest.raises(SystemExit, match=r"not \w+ riscv64"):
        runpy.run_path(str(ROOT / "launch.py"), run_name="__main__")


def test_a_sweep_on_windows_is_refused(monkeypatch, capsys):
    monkeypatch.setattr(processes, "os", SimpleNamespace(name="nt"))
    assert main(["+experiment=smoke"]) == 2
    assert "need Linux or macOS" in capsys.readouterr().err
