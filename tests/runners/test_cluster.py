"""A real Ray cluster of two nodes on loopback."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from bdam.cli.main import main as command
from bdam.processes import ROOT
from runners.execution.cluster import LOCAL, QUIET
from runners.execution.orders import REAL_HOME
from runners.sweep import main
from tests.engines.labels.test_engine import OPTIMA
from tests.runners.sweeping import (
    Sweep,
    arguments,
    client,
    csv_rows,
    free_port,
    mirrored,
    overlapping,
    write_study,
)

# It prints the cluster's address. After one line of input it kills the second node. If that line is "wishes", it first
# waits until an autoscaler would see waiting runs, and then says how many. It kills the head when the input ends.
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
    if line := sys.stdin.readline():
        for _ in range(100 if "wishes" in line else 1):
            demands = get_cluster_status(cluster.address).resource_demands.ray_task_actor_demand
            if waiting := sum(size.count for demand in demands for size in demand.bundles_by_count):
                break
            time.sleep(0.1)
        cluster.remove_node(second, allow_graceful=False)
        print(waiting, flush=True)
    sys.stdin.read()
finally:
    cluster.shutdown()
"""


# The label engine with tiny pieces. After some stretches it waits, for the second node to be killed.
IN_PIECES = """
import json, sys
from runners.execution.spread import connected
from tests.engines.labels.test_pieces import Limits, solved

with connected(sys.argv[1]) as cluster:
    bind, stretches = cluster.bind, []

    def announcing(*given):
        stretches.append(1)
        if len(stretches) == 3:
            print("midway", flush=True)
            sys.stdin.readline()
        return bind(*given)

    cluster.bind = announcing
    incumbent = solved(Limits(cluster=cluster))
    print("outcome:" + json.dumps([incumbent.certified, incumbent.value, len(stretches), cluster.stamps()]))
"""
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}


@contextmanager
def two_nodes():
    with tempfile.TemporaryDirectory() as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        shared = QUIET | LOCAL | {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": home}
        shared |= {"RAY_gcs_rpc_server_reconnect_timeout_s": "5", REAL_HOME: str(Path.home())}
        shared |= {"PYTHONPATH": str(ROOT)}
        command, environment = [sys.executable, "-c", TWO_NODES], {**os.environ, **shared, "HOME": home}
        with subprocess.Popen(command, cwd=home, env=environment, **PIPES) as cluster:
            yield cluster, *cluster.stdout.readline().split(), shared


def test_one_solve_outlives_a_node():
    with two_nodes() as (cluster, address, _, shared):
        words = [sys.executable, "-c", IN_PIECES, address]
        with subprocess.Popen(words, env=os.environ | shared, **PIPES) as solve:
            assert solve.stdout.readline() == "midway\n"
            print("kill", file=cluster.stdin, flush=True)
            cluster.stdout.readline()
            said = solve.communicate("\n")[0]  # Ray's word of the lost node is there too
    assert solve.returncode == 0, said
    certified, value, stretches, stamps = json.loads(said.partition("outcome:")[2].splitlines()[0])
    assert certified and value == pytest.approx(OPTIMA[15], abs=1e-6)
    assert stretches > 3 and stamps["pieces"] > stretches


@pytest.mark.slow
def test_a_sweep_records_a_solve_on_every_node_with_its_proof(tmp_path):
    arms = {name: {"method": "anchor", "engine": "labels", "concurrency": name} for name in ("solo", "cluster")}
    record = write_study(tmp_path, arms, {"one": {"benchmark": 15}}, proofs=True, mlflow={"pictures": False})
    with (
        two_nodes() as (_, address, _, shared),
        Sweep(tmp_path, f"ray.address={address}", "ray.nodes=2", environment=shared) as sweep,
    ):
        assert sweep.finish() == 0, sweep.output
    spread, solo = csv_rows(record)
    assert (spread["cluster_nodes"], spread["cluster_cores"], solo["cluster_nodes"]) == ("2", "2", "")
    assert float(spread["core_seconds"]) > 0 and spread["ended"] <= solo["started"] and spread["H"] == solo["H"]
    files = [str(path(spread["run_id"])) for path in (record.path, record.proof_path)]
    assert command(["verify", files[0], "--proof", files[1], "--search-time", "0.001"]) == 0
    (run,) = (run for run in mirrored(record) if run.data.params["concurrency"] == "cluster")
    assert run.data.metrics["cluster_nodes"] == 2
    assert "H.proof" in [file.path for file in client(record).list_artifacts(run.info.run_id)]


def _both_at_once(record):
    """Whether each node has had a solo run of its own at the same time."""
    return overlapping([record.document(run_id)["run"] | {"node": "either"} for run_id in record.ids()])


def test_a_sweep_outlives_a_node_and_breaks_off_without_its_head(tmp_path):
    arms = {
        "solo": {"method": "mine.steady", "concurrency": "solo", "seeds": 12},
        "endless": {"method": "mine.hangs"},
    }
    record = write_study(tmp_path, arms, mlflow={"enabled": False})
    with (
        two_nodes() as (cluster, address, second, shared),
        Sweep(tmp_path, f"ray.address={address}", "ray.nodes=2", environment=shared) as sweep,
    ):
        sweep.until(lambda: _both_at_once(record))
        print("wishes", file=cluster.stdin, flush=True)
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
