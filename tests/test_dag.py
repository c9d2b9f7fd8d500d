import doctest
import itertools
import math
import random
from dataclasses import replace

import pytest

import bdam
from bdam import dag, examples
from bdam.model.instance import Edge, Instance
from tests import brute_force


def cases():
    for seed in range(300):
        instance = brute_force.random_instance(seed)
        for wards, destroyed in random.Random(seed).choices(list(brute_force.plans(instance)), k=2):
            yield instance, bdam.Plan(dict.fromkeys(wards), destroyed)


def simple_paths(instance, plan):
    """(length, nodes, edges) of every route that repeats no node and crosses no zone."""
    arcs = list(brute_force.arcs(instance, plan.wards, plan.destroyed))
    zones = {node.id for node in instance.nodes if not node.through} - {instance.source}
    waiting = [(0.0, (instance.source,), ())]
    while waiting:
        length, nodes, edges = waiting.pop()
        if nodes[-1] == instance.target:
            yield length, nodes, edges
        elif nodes[-1] not in zones:
            steps = [(v, edge, step) for u, v, edge, step in arcs if u == nodes[-1] and v not in nodes]
            waiting += [(length + step, (*nodes, v), (*edges, edge)) for v, edge, step in steps]


def shortest_of(routes):
    least = min((length for length, _, _ in routes), default=math.inf)
    return least, sorted((nodes, edges) for length, nodes, edges in routes if length <= least * (1 + 1e-9))


def test_theorem_1_the_paths_of_the_dag_are_the_shortest_paths():
    tied = refused = 0
    for instance, plan in cases():
        least, expected = shortest_of(list(simple_paths(instance, plan)))
        taken = {arc for nodes, edges in expected for arc in zip(nodes, nodes[1:], edges, strict=False)}
        try:
            found = list(dag.paths(instance, plan))
        except bdam.InputError:
            lengths = {arc[:3]: arc[3] for arc in brute_force.arcs(instance, plan.wards, plan.destroyed)}
            assert sum(lengths[arc] == 0 for arc in dag.orientation(instance, plan)) >= 2
            assert taken <= set(dag.orientation(instance, plan))
            refused += 1
            continue
        assert sorted((route.nodes, route.edges) for route in found) == expected
        assert [route.length for route in found] == pytest.approx([least] * len(found))
        assert dag.count_paths(instance, plan) == len(expected)
        assert set(dag.orientation(instance, plan)) == taken
        tied += len(expected) > 1
    assert tied > 30 and 0 < refused < 60


def test_common_and_vital_parts_equal_brute_force():
    for instance, plan in cases():
        routes = list(simple_paths(instance, plan))
        least, shortest = shortest_of(routes)
        inner = shortest[0][0][1:-1] if shortest else ()
        assert dag.common_nodes(instance, plan) == [n for n in inner if all(n in nodes for nodes, _ in shortest)]
        between = [node.id for node in instance.nodes if node.id not in (instance.source, instance.target)]
        for function, items, kind in (
            (dag.most_vital_node, between, 1),
            (dag.most_vital_edge, range(len(instance.edges)), 2),
        ):
            left = {item: shortest_of([route for route in routes if item not in route[kind]])[0] for item in items}
            most = max(left.values())
            first = next(item for item in items if left[item] >= most * (1 - 1e-9))
            assert function(instance, plan) == ((first, pytest.approx(most)) if most > least * (1 + 1e-9) else None)


def test_paths_are_counted_exactly_and_listed_lazily():
    square = bdam.grid(40, 40)
    manhattan = replace(square, edges=tuple(edge for edge in square.edges if edge.length == 1))
    assert dag.count_paths(manhattan) == math.comb(80, 40)
    assert len({route.edges for route in itertools.islice(dag.paths(manhattan), 5)}) == 5


def test_a_long_route_needs_no_recursion():
    line = Instance(
        edges=tuple(Edge(str(k), str(k + 1), 1) for k in range(3000)), source="0", target="3000", edge_budget=0
    )
    assert (dag.count_paths(line), len(dag.common_nodes(line)), next(dag.paths(line)).length) == (1, 2999, 3000)


@pytest.mark.parametrize("function", [dag.count_paths, dag.paths])
def test_a_cycle_of_zero_length_is_refused_by_name(function):
    instance = Instance(
        edges=(Edge("s", "a", 1), Edge("a", "b", 0), Edge("b", "t", 1)), source="s", target="t", edge_budget=0
    )
    with pytest.raises(bdam.InputError, match="cycle of zero length through 'a', 'b'"):
        function(instance)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("fig2",), "an instance"), ((examples.load("fig2"), bdam.Plan({}, [0])), "edge budget")],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(bdam.InputError, match=message):
        dag.orientation(*arguments)


@pytest.mark.parametrize(("number", "answer"), [("01", 3860), ("02", 18), ("06", 12284)])
def test_the_corridor_gives_the_contest_answers(data, number, answer):
    counts, *lines = (data / "contest" / f"flowerytrails_test{number}.in").read_text().strip().splitlines()
    edges = tuple(Edge(u, v, int(length)) for u, v, length in map(str.split, lines))
    instance = Instance(edges=edges, source="0", target=str(int(counts.split()[0]) - 1), edge_budget=0)
    assert int((data / "contest" / f"flowerytrails_test{number}.out").read_text()) == answer
    assert 2 * sum(edges[edge].length for edge in bdam.evaluate(instance, bdam.Plan()).corridor) == answer
    assert 2 * sum(edges[arc.edge].length for arc in dag.orientation(instance)) == answer


@pytest.mark.parametrize("module", [dag, examples])
def test_the_docstrings_are_right(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed
