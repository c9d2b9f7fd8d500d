"""A real Ray cluster of two nodes on loopback."""

import os
import secrets
import subprocess
import sys
import tempfile
from pathlib import Path

from runners.execution.cluster import LOCAL, QUIET
from runners.sweep import main
from tests.runners.sweeping import (
    Sweep,
    arguments,
    csv_rows,
    free_port,
    overlapping,
    write_study,
)

# It prints the cluster's address, kills the second node after one line of input, and shuts down when the input ends.
TWO_NODES = """
import sys
from ray.cluster_utils import Cluster

size = {"num_cpus": 1, "object_store_memory": 2**27}
alert = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 1000}
cluster = Cluster(initialize_head=True, head_node_args={**size, "include_dashboard": False, "_system_config": alert})
try:
    second = cluster.add_node(**size)
    print(cluster.address, second.node_id, flush=True)
    if sys.stdin.readline():
        cluster.remove_node(second, allow_graceful=False)
    sys.stdin.read()
finally:
    cluster.shutdown()
"""


def _both_at_once(record):
    """Whether each node has had a solo run of its own at the same time."""
    return overlapping([record.document(run_id)["run"] | {"node": "either"} for run_id in record.ids()])


def test_a_sweep_outlives_one_of_two_nodes(tmp_path, tmp_path_factory):
    arms = {
        "solo": {"method": "mine.steady", "concurrency": "solo", "seeds": 20},
        "anchor": {"method": "anchor", "engine": "highs"},
    }
    record = write_study(tmp_path, arms, mlflow={"enabled": False})
    with tempfile.TemporaryDirectory() as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        shared = QUIET | LOCAL | {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": home}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command, environment = [sys.executable, "-c", TWO_NODES], {**os.environ, **shared, "HOME": home}
        with subprocess.Popen(command, cwd=home, env=environment, **pipes) as cluster:
            address, second = cluster.stdout.readline().split()
            with Sweep(tmp_path, f"ray.address={address}", "ray.nodes=2", environment=shared) as sweep:
                sweep.until(lambda: _both_at_once(record))
                print("kill", file=cluster.stdin, flush=True)
                assert sweep.finish() == 0, sweep.output
    rows = csv_rows(record)
    assert [row["status"] for row in rows] == ["ok"] * 42
    assert "Retry 1 of 2" in sweep.output
    retried = [row for row in rows if row["attempts"] != "1"]
    assert [(row["attempts"], second.startswith(row["node"])) for row in retried] == [("2", False)]
    assert not overlapping(rows)


def test_an_address_without_a_cluster_is_an_error_at_once(tmp_path, capsys):
    write_study(tmp_path, {"anchor": {"method": "anchor"}}, mlflow={"enabled": False})
    assert main(arguments(tmp_path, f"ray.address=127.0.0.1:{free_port()}")) == 2
    assert "no Ray cluster answers at 127.0.0.1" in capsys.readouterr().err
