"""A real Ray cluster of two nodes on loopback."""

import os
import secrets
import subprocess
import sys
import tempfile
from pathlib import Path

from bdam.compiled import cache_root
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

# It prints the cluster's address. After one line of input it waits until an autoscaler would see waiting runs, says how
# many, and kills the second node. It kills the head when the input ends.
TWO_NODES = """
import sys, time
from ray.autoscaler.v2.sdk import get_cluster_status
from ray.cluster_utils import Cluster

size = {"num_cpus": 1, "object_store_memory": 2**27}
alert = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 1000}
cluster = Cluster(initialize_head=True, head_node_args={**size, "include_dashboard": False, "_system_config": alert})
try:
    second = cluster.add_node(**size)
    print(cluster.address, second.node_id, flush=True)
    if sys.stdin.readline():
        for _ in range(100):
            demands = get_cluster_status(cluster.address).resource_demands.ray_task_actor_demand
            if waiting := sum(size.count for demand in demands for size in demand.bundles_by_count):
                break
            time.sleep(0.1)
        print(waiting, flush=True)
        cluster.remove_node(second, allow_graceful=False)
    sys.stdin.read()
finally:
    cluster.shutdown()
"""


def _both_at_once(record):
    """Whether each node has had a solo run of its own at the same time."""
    return overlapping([record.document(run_id)["run"] | {"node": "either"} for run_id in record.ids()])


def test_a_sweep_outlives_a_node_and_breaks_off_without_its_head(tmp_path):
    arms = {
        "solo": {"method": "mine.steady", "concurrency": "solo", "seeds": 12},
        "endless": {"method": "mine.hangs"},
    }
    record = write_study(tmp_path, arms, mlflow={"enabled": False})
    with tempfile.TemporaryDirectory() as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        shared = QUIET | LOCAL | {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": home}
        shared |= {"RAY_gcs_rpc_server_reconnect_timeout_s": "5", "NUMBA_CACHE_DIR": str(cache_root())}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command, environment = [sys.executable, "-c", TWO_NODES], {**os.environ, **shared, "HOME": home}
        with subprocess.Popen(command, cwd=home, env=environment, **pipes) as cluster:
            address, second = cluster.stdout.readline().split()
            with Sweep(tmp_path, f"ray.address={address}", "ray.nodes=2", environment=shared) as sweep:
                sweep.until(lambda: _both_at_once(record))
                print("kill", file=cluster.stdin, flush=True)
                assert int(cluster.stdout.readline()) > 2
                sweep.until(lambda: len(record.ids()) == 24)
                cluster.stdin.close()
                assert sweep.finish() == 3, sweep.output
    assert "start the cluster again" in sweep.output and "the same command runs the rest" in sweep.output
    rows = csv_rows(record)
    assert [row["status"] for row in rows] == ["ok"] * 24
    assert "Retry 1 of 2" in sweep.output
    retried = [row for row in rows if row["attempts"] != "1"]
    assert [(row["attempts"], second.startswith(row["node"])) for row in retried] == [("2", False)]
    assert not overlapping(rows)


def test_an_address_without_a_cluster_is_an_error_at_once(tmp_path, capsys):
    write_study(tmp_path, {"anchor": {"method": "anchor"}}, mlflow={"enabled": False})
    assert main(arguments(tmp_path, f"ray.address=127.0.0.1:{free_port()}")) == 2
    assert "no Ray cluster answers at 127.0.0.1" in capsys.readouterr().err
