import math

from bdam.model.roads import roads


def test_roads_are_sparse_repeatable_and_no_shorter_than_the_crow_flies():
    instance = roads(2000, seed=1)
    assert instance == roads(2000, seed=1)
    assert instance.edges != roads(2000, seed=2).edges
    assert 2000 <= len(instance.nodes) < 2100
    assert 2.4 < 2 * len(instance.edges) / len(instance.nodes) < 2.8
    place = {node.id: (node.x, node.y) for node in instance.nodes}
    assert all(edge.length >= math.dist(place[edge.u], place[edge.v]) for edge in instance.edges)
    assert math.dist(place[instance.source], place[instance.target]) > 4000
