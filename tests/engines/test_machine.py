"""What the machine offers, by the control groups that containers, Slurm and systemd set."""

import os

import pytest

from bdam.engines import limits

JOB = "system.slice/slurmstepd.scope/job_7"
LAYOUTS = {
    "a job's limit above its task": (
        f"0::/{JOB}/task_0",
        {f"{JOB}/memory.max": 3000, f"{JOB}/cpu.max": "300000 100000", f"{JOB}/task_0/memory.max": "max"}
        | {f"{JOB}/task_0/cpu.max": "max 100000", "system.slice/memory.max": 5000, "other/memory.max": 10},
    ),
    "a service's soft limit": ("0::/a.service", {"a.service/memory.high": 3000, "cpu.max": "350000 100000"}),
    "version 1, seen from a container": (
        "5:memory:/docker/abc\n4:cpu,cpuacct:/slurm/job\n1:name=systemd:/x",
        {"memory/memory.limit_in_bytes": 3000, "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}
        | {"cpu/slurm/job/cpu.cfs_quota_us": 300000, "cpu/slurm/job/cpu.cfs_period_us": 100000},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_least_limit_of_any_enclosing_group_holds(layout, tmp_path, monkeypatch):
    membership, files = LAYOUTS[layout]
    for name, content in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(limits, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(limits, "CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (limits.available_memory(), limits.available_cores()) == (3000, 3)
