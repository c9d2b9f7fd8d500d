"""The options that state a real problem: several ends, groups, and what is closed or protected."""

import math

import networkx as nx
import pytest

import bdam
from bdam.formats import with_options
from tests import brute_force

TOWN = """u,v,length,street,kind,bridge_id,lanes
s,a,1,Gate Road,minor,,2
a,s,1,Gate Road,minor,,2
a,b,2,Old Bridge,"['bridge', 'minor']",7,1
b,a,9,Ferry,ferry,,1
b,a,2,Old Bridge,bridge,7,1
b,c,4,High Street,Main,,4
c,t,1,Quay,minor,,2.0
"""


@pytest.fixture
def town(load):
    return lambda **options: load(TOWN, **{"directed": True} | options)


def protected(instance):
    return [position for position, edge in enumerate(instance.edges) if not edge.destroyable]


def test_several_ends(town, refusal):
    instance = town(source=["s", "B"], target=("t", "c"))
    assert (instance.sources, instance.targets) == (("s", "b"), ("t", "c"))
    assert brute_force.shortest(instance) == 4
    assert town(source=["s"]) == town()
    assert "same node, 'c'" in refusal(TOWN, directed=True, source=["s", "c"], target=["t", "c"])


def test_two_numbers_are_two_ids_where_they_can_be_and_a_place_otherwise(load):
    content = "u,v,length,u_x,u_y,v_x,v_y\n1,3,1,5,5,1,2\n2,4,1,6,6,9,9\n3,4,1,1,2,9,9\n"
    assert load(content, source=["1", "2"], target=4).sources == ("1", "2")
    assert load(content, source=[5.0, 5.0], target=4).sources == ("1",)
    with pytest.raises(bdam.InputError, match="two nodes or a place"):
        load(content, source=[1, 2], target=4)


def test_streets_pair_each_arc_with_its_own_opposite(town, load):
    assert list(town(group="streets").groups.values()) == [(0, 1), (2, 4)]
    assert list(town(group="streets", directed=False).groups.values()) == [(0, 1), (2, 4)]
    rows = "u,v,cost,reverse_cost\ns,t,1,5\ns,t,5,1\nt,s,3,-1\n"
    assert list(load(rows, group="streets").groups.values()) == [(0, 3), (1, 4)]


def test_a_column_groups_equal_values_and_leaves_blanks_alone(town, refusal):
    assert town(group="bridge_id").groups == {"7": (2, 4)}
    assert town(group="name").groups == town(group="STREET").groups
    assert "did you mean 'bridge_id'" in refusal(TOWN, directed=True, group="brige_id")


@pytest.mark.parametrize(
    ("conditions", "positions"),
    [
        ("kind=bridge", [2, 4]),
        (["kind=main", "street=Quay"], [5, 6]),
        ({"lanes": [2, 4]}, [0, 1, 5, 6]),
        ("name=old bridge", [2, 4]),
        ("bridge_id=", [0, 1, 3, 5, 6]),
    ],
)
def test_conditions_pick_edges(town, conditions, positions):
    assert protected(town(protect_edges=conditions)) == positions


def test_closed_edges_are_left_out_in_both_directions(town, load, refusal):
    assert [edge.name for edge in town(closed="kind=ferry").edges].count("Ferry") == 0
    rows = "u,v,length,oneway,works\ns,t,1,no,True\ns,t,2,no,False\n"
    assert [edge.length for edge in load(rows, oneway_column="oneway", closed="works=yes").edges] == [2, 2]
    assert "no route" in refusal(TOWN, directed=True, closed="kind=bridge")
    assert "COLUMN=VALUE" in refusal(TOWN, closed="bridge")
    assert "no edge has (did you mean 'ferry'" in refusal(TOWN, directed=True, closed="kind=fery")


@pytest.mark.parametrize(
    "listed", ["(2:path,steps)", "{path,steps}", "path;steps", "path, steps", 'c("path", "steps")', '["path","steps"]']
)
def test_a_value_is_found_in_any_spelling_of_a_list(load, listed):
    cell = listed.replace('"', '""')
    instance = load(f'u,v,length,kind\ns,t,1,"{cell}"\ns,t,9,doorsteps\n', closed="kind=steps")
    assert brute_force.shortest(instance) == 9


def test_a_doubtful_status_is_the_users_to_settle(load, refusal):
    rows = "u,v,length,status,kind\ns,t,1,Under construction,a\ns,t,5,,b\ns,t,9,open,c\n"
    assert "--closed 'status=Under construction'" in refusal(rows, directed=True, closed="kind=b")
    for closed, length in (("status=under construction", 5), ("none", 1)):
        assert brute_force.shortest(load(rows, directed=True, closed=closed)) == length


def test_protecting_what_is_near_the_ends(town):
    assert (protected(near := town(protect_near=0.5)), near.protected) == ([0, 6], ())
    assert (protected(near := town(protect_near=1)), near.protected) == ([0, 1, 2, 5, 6], ("a", "c"))


def test_what_is_near_agrees_with_distances_that_avoid_zones():
    some = 0
    for seed in range(60):
        instance = brute_force.random_instance(seed)
        arcs = [edge[:3] for edge in instance.edges]
        arcs += [] if instance.directed else [(v, u, length) for u, v, length in arcs]
        zones = {node.id for node in instance.nodes if not node.through}
        near = set()
        for end, listed in ((instance.source, arcs), (instance.target, [(v, u, d) for u, v, d in arcs])):
            graph = nx.MultiDiGraph()
            graph.add_weighted_edges_from(arc for arc in listed if arc[0] == end or arc[0] not in zones)
            distances = nx.single_source_bellman_ford_path_length(graph, end)
            near |= {node for node, distance in distances.items() if distance <= 2.25 and node != end}
        assert set(with_options(instance, protect_near=2.25).protected) == near | set(instance.protected)
        some += bool(near)
    assert some > 20


def test_connectors_ward_delays_and_walls(load, saved):
    zones = saved("id,through\ns,no\n", "zones.csv")
    instance = load(TOWN, directed=True, nodes=zones, protect_connectors=True, ward_delay=60, g1=math.inf)
    assert (protected(instance), {node.delay for node in instance.nodes}, instance.g1) == ([0, 1], {60}, math.inf)


def test_a_result_keeps_the_columns_that_the_options_name(town, tmp_path):
    bdam.solve(town(), lambda instance, **_: bdam.Plan()).save(path := tmp_path / "result.json")
    assert protected(bdam.read(path, protect_edges="kind=ferry")) == [3]


TNTP = """<NUMBER OF ZONES> {}
<FIRST THRU NODE> {}
<END OF METADATA>
1 3 0 1 ;
3 4 0 1 ;
4 2 0 1 ;
"""


@pytest.mark.parametrize(("zones", "first_through", "connectors"), [(2, 3, [0, 2]), (2, 1, [0, 2]), (4, 1, [])])
def test_connectors_cannot_be_destroyed_unless_asked(load, zones, first_through, connectors):
    content, ends = TNTP.format(zones, first_through), {"source": 1, "target": 2}
    assert protected(load(content, **ends)) == connectors
    assert protected(load(content, **ends, protect_connectors=False)) == []


@pytest.mark.parametrize("suffix", ["json", "csv", "graphml"])
def test_a_stored_problem_keeps_its_connectors_and_its_protected_nodes(load, tmp_path, suffix):
    instance = load(TNTP.format(2, 3), source=1, target=2, protect=[3], protect_connectors=False)
    bdam.export(instance, path := tmp_path / f"stored.{suffix}")
    assert protected(bdam.read(path)) == protected(with_options(instance)) == []
    assert bdam.read(path, protect=[4]).protected == ("3", "4")


def test_routes_may_be_let_through_zones_whose_connectors_stay_protected(load, refusal):
    assert "no route" in refusal(TNTP.format(3, 4), source=1, target=2)
    instance = load(TNTP.format(3, 4), source=1, target=2, cross_zones=True)
    assert (brute_force.shortest(instance), protected(instance)) == (3, [0, 1, 2])
