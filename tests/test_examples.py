import pytest

import bdam
from bdam import dag, examples


def draws(name, rule):
    return [bdam.evaluate(examples.load(name), examples.plan(name), rule, seed) for seed in range(60)]


def test_fig_1_costs_7_or_9_by_the_tie_break_and_9_under_the_corridor():
    for rule in ("single-path", "single-path-priced"):
        outcomes = {(score.H, score.D_U, score.route.nodes[1]) for score in draws("fig1", rule)}
        assert outcomes == {(10, 7, "i_n"), (10, 9, "i_s")}
    assert {(score.H, score.D_U) for score in draws("fig1", "corridor")} == {(10, 9)}


def test_the_manhattan_grid_flips_between_supplied_and_not():
    assert {score.unsupplied for score in draws("manhattan", "single-path")} == {(), ("2_0",)}
    assert {score.unsupplied for score in draws("manhattan", "corridor")} == {("2_0",)}


def test_fig_2_is_oriented_as_in_table_1():
    instance = examples.load("fig2")
    assert [arc.tail + arc.head for arc in dag.orientation(instance)] == ["sa", "sb", "at", "bt"]
    assert (dag.common_nodes(instance), dag.most_vital_node(instance), dag.most_vital_edge(instance)) == (
        [],
        None,
        None,
    )


def test_the_layered_graph_mixes_at_m():
    instance = examples.load("layered")
    assert (dag.count_paths(instance), dag.common_nodes(instance)) == (4, ["m"])
    assert dag.count_paths(instance, bdam.Plan({"a": None})) == 2
    assert bdam.solve(instance, "anchor", engine="cbc", threads=1).plan.wards == {"m": None}


def test_one_release_repairs_the_only_optimum_of_the_repair_example():
    instance = examples.load("repair")
    result, raw = (
        bdam.solve(instance, "milp-da", engine="cbc", threads=1),
        bdam.evaluate(instance, examples.plan("repair")),
    )
    assert result.certificates["H"].certified and result.details["selection"]["optima"] == 1
    assert result.certificates["H"].value == pytest.approx(raw.H)
    assert [(step.dropped, step.unsupplied) for step in result.repair] == [(None, raw.unsupplied), ("2_1", ())]
    assert len(raw.unsupplied) == 2


@pytest.mark.parametrize("function", [examples.load, examples.plan])
def test_an_unknown_example_lists_the_known_ones(function):
    with pytest.raises(bdam.InputError, match="fig1, fig2, layered"):
        function("fig3")
