"""The scripts that start bdam, with stand-ins for the programs that they would run."""

import os
import platform
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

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
    environment = {"PATH": f"{tmp_path}:{os.defpath}", "RAY_AUTH_TOKEN": "x", "HOME": str(tmp_path)}
    said = subprocess.check_output([ROOT / "docker" / "node.sh", "head", f"{host}:6379"], env=environment, text=True)
    assert f"--node-ip-address {advertised} --port 6379" in said
    shutil.rmtree(said.partition("--temp-dir")[2].split()[0])


def test_each_node_has_a_folder_of_its_own_and_runs_get_the_users_home(tmp_path):
    for name, answer in {"python": "127.0.0.1", "ray": '"$HOME" "$BDAM_HOME" "$@"'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\necho {answer}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.defpath}", "RAY_AUTH_TOKEN": "x", "HOME": str(tmp_path)}
    head, worker = (
        subprocess.check_output([ROOT / "docker" / "node.sh", role, "localhost:1"], env=environment, text=True).split()
        for role in ("head", "worker")
    )
    folders = {Path(words[words.index("--temp-dir") + 1]) for words in (head, worker)}
    assert [folder.stat().st_mode & 0o777 for folder in folders] == [0o700] * 2
    assert Path(head[0]) in folders and head[1] == worker[0] == str(tmp_path)
    for folder in folders:
        shutil.rmtree(folder)


def test_the_citation_has_the_version_of_the_package():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == version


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
