"""The scheduler's rules, on imagined clusters larger than this machine. Real Ray is in the tests beside this one."""

import itertools

import pytest

from bdam.errors import InputError
from runners.execution import schedule
from runners.execution.nodes import Machine, worst_case
from runners.execution.orders import Answer
from runners.execution.schedule import Policy, Scheduler
from runners.execution.stamps import machine
from runners.tracking.console import BrokenOff
from tests.runners.sweeping import study, write_study

LARGE, SMALL = Machine("a", "large", 20, 80.0), Machine("b", "small", 4, 16.0)
SOLO, SHARED = {"method": "anchor", "seeds": 5}, {"method": "issod", "seeds": 30}


class Imagined:
    """It answers the oldest order first. `seen` holds, for each run, its node and settings and what else was there."""

    def __init__(self, nodes, loses=lambda order, node: False):
        self.alive, self.open, self.seen, self._loses, self._numbers = list(nodes), {}, [], loses, itertools.count()
        self.wishes = []

    def nodes(self):
        return self.alive

    def send(self, order, node, cores):
        beside = [other for other, place in self.open.values() if place == node]
        if order.rehearsal:
            assert not beside and cores == node.cores
        else:
            self.seen.append((node, order.settings, beside))
        self.open[ticket := next(self._numbers)] = (order, node)
        return ticket

    def answers(self, seconds):
        ticket = next(iter(self.open))
        lost = self._loses(*self.open.pop(ticket))
        return [(ticket, Answer(error="gone", lost=True) if lost else Answer(document={}, stamps=machine()))]

    def wish(self, sizes, living):
        self.wishes.append(sizes)

    def cancel(self, ticket):
        del self.open[ticket]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "ROLL_CALL", -1)

    def run(cluster, nodes=1, **arms):
        write_study(tmp_path, arms)
        jobs, finished = list(study(tmp_path).jobs.values()), []
        scheduler = Scheduler(cluster, jobs, Policy(retries=2, grace=1, nodes=nodes, wait=0), print)
        while not scheduler.done:
            finished += scheduler.step()
        assert sorted(one.sent.job.id for one in finished) == sorted(job.id for job in jobs)
        return finished

    return run


def test_solo_runs_go_first_and_take_all_of_any_node(run):
    cluster = Imagined([LARGE, SMALL])
    run(cluster, shared=SHARED, solo=SOLO)
    assert [settings["method"] for _, settings, _ in cluster.seen] == ["anchor"] * 10 + ["issod"] * 60
    assert {(node, settings["threads"], len(beside)) for node, settings, beside in cluster.seen[:10]} == {
        (LARGE, 20, 0),
        (SMALL, 4, 0),
    }
    for _, settings, beside in cluster.seen[10:]:
        assert (settings["threads"], settings["memory_limit"]) == (1, 4.0)
        assert all(other.settings["method"] == "issod" for other in beside)
    assert max(len(beside) for node, _, beside in cluster.seen if node == LARGE) >= 19
    assert sorted(cluster.wishes[0]) == [(1, 0)] * 60 + [(20, 0)] * 10 and cluster.wishes[-1] == []


def test_a_large_request_goes_only_where_it_fits(run):
    cluster = Imagined([SMALL, LARGE])
    run(cluster, wide=SOLO | {"threads": 8}, heavy={"method": "issod", "seeds": 5, "memory_limit": 30})
    assert {node for node, _, _ in cluster.seen} == {LARGE}
    assert max(len(beside) for _, _, beside in cluster.seen) == 1


@pytest.mark.parametrize("request_", [{"threads": 21}, {"memory_limit": 81}])
def test_a_request_that_no_node_can_meet_is_refused(run, request_):
    cluster = Imagined([LARGE, SMALL])
    with pytest.raises(InputError, match=f"no node can run anchor .* {next(iter(request_))}=.*large has 20 cores"):
        run(cluster, solo=SOLO | request_)
    assert not cluster.seen


def test_a_run_that_is_always_lost_fails_after_the_stated_retries(run, capsys):
    cluster = Imagined([SMALL], lambda order, node: not order.rehearsal and order.settings["seed"] == 3)
    failed = [one for one in run(cluster, solo=SOLO) if one.answer.error]
    assert [(one.answer.error, len(one.lost)) for one in failed] == [("lost in 3 of 3 attempts: gone", 2)] * 2
    assert capsys.readouterr().out.count("Retry 2 of 2") == 2


def test_a_dead_node_that_ray_has_not_noticed_costs_each_run_one_attempt(run, capsys):
    cluster = Imagined([LARGE, SMALL], lambda order, node: node == SMALL and len(cluster.seen) > 3)
    finished = run(cluster, solo=SOLO, shared=SHARED)
    assert not any(one.answer.error for one in finished) and max(len(one.lost) for one in finished) == 1
    assert "Leaving out the node small" in capsys.readouterr().out


def test_a_sweep_without_nodes_breaks_off(run):
    with pytest.raises(BrokenOff, match="only 1 of 2 nodes joined"):
        run(Imagined([SMALL]), nodes=2, solo=SOLO)
    cluster = Imagined([SMALL], lambda order, node: len(cluster.seen) == 2 and cluster.alive.clear())
    with pytest.raises(BrokenOff, match="no node is left"):
        run(cluster, shared=SOLO)


def test_the_worst_case_is_solo_runs_in_turn_and_shared_runs_in_rounds(tmp_path):
    write_study(tmp_path, {"solo": SOLO | {"time_limit": 900}, "shared": SHARED | {"time_limit": 10}})
    jobs = study(tmp_path).jobs.values()
    assert worst_case(jobs, LARGE, 1) == 10 * 900 + 3 * 10
    assert worst_case(jobs, SMALL, 3) == 4 * 900 + 5 * 10
