import numpy as np

from bdam.scoring.dijkstra import adjacency, quick_tree, shortest_tree


def test_the_queue_gives_dijkstras_distances_bit_for_bit():
    """Lengths of one size keep the queue short, and lengths of many sizes fill it."""
    rng = np.random.default_rng(0)
    for case in range(300):
        nodes = int(rng.integers(2, 60))
        tail, head = rng.integers(nodes, size=(2, nodes * int(rng.integers(1, 12))))
        length = rng.choice([0, 0.1, 0.2, 0.3, np.inf], len(tail)) if case % 2 else 10 ** rng.uniform(-9, 9, len(tail))
        given = adjacency(nodes, tail, head), length, rng.random(nodes) < 0.9, 0
        distance, last_arc = quick_tree(*given)
        assert (distance == shortest_tree(*given)[0]).all()
        reached = np.flatnonzero(last_arc >= 0)
        assert (distance[reached] == distance[tail[last_arc[reached]]] + length[last_arc[reached]]).all()
