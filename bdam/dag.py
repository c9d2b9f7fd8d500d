"""The attacker's shortest-path DAG, the paper's Section 3.4.

Each function takes an instance and, optionally, the plan whose wards and destroyed edges set the lengths.

>>> from bdam import dag, examples
>>> dag.count_paths(examples.load("layered")), dag.common_nodes(examples.load("layered"))
(4, ['m'])
"""

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from bdam.compiled import Flags, Floats
from bdam.errors import InputError
from bdam.model.instance import TIE, Instance
from bdam.model.plan import Plan
from bdam.model.score import Route
from bdam.scoring.network import Network

__all__ = ["common_nodes", "count_paths", "most_vital_edge", "most_vital_node", "orientation", "paths"]


class Arc(NamedTuple):
    """The edge at position `edge`, in the direction in which a shortest path takes it."""

    tail: str
    head: str
    edge: int


def orientation(instance: Instance, plan: Plan | None = None) -> list[Arc]:
    """The arcs that meet Eq. 3.6, in the order of their edges. There are none where no route is left."""
    network, lengths = _attackers_view(instance, plan)
    ids = [node.id for node in instance.nodes]
    arcs = sorted(network.corridor_arcs(lengths), key=network.road.__getitem__)
    arcs = [arc for arc in arcs if network.road[arc] < len(instance.edges)]
    return [Arc(ids[network.tail[arc]], ids[network.head[arc]], int(network.road[arc])) for arc in arcs]


def count_paths(instance: Instance, plan: Plan | None = None) -> int:
    """The exact number of shortest paths, without listing them. Parallel edges make different paths."""
    network, lengths = _attackers_view(instance, plan)
    graph, prefixes = _acyclic(network, lengths), {network.source: 1}
    for node in nx.topological_sort(graph):
        if node != network.source:
            prefixes[node] = sum(prefixes[tail] for tail, _ in graph.in_edges(node))
    return prefixes[network.target]


def paths(instance: Instance, plan: Plan | None = None) -> Iterator[Route]:
    """The shortest paths, each made only when it is asked for."""
    network, lengths = _attackers_view(instance, plan)
    found = nx.all_simple_edge_paths(_acyclic(network, lengths), network.source, network.target)
    shortest = network.shortest_path(lengths)[0]
    return (network.route([arc for _, _, arc in path], shortest) for path in found)


def common_nodes(instance: Instance, plan: Plan | None = None) -> list[str]:
    """The nodes, other than sources and targets, that every shortest path crosses, in the order of travel."""
    return [instance.nodes[node].id for node in _common_nodes(*_attackers_view(instance, plan))]


def most_vital_node(instance: Instance, plan: Plan | None = None) -> tuple[str, float] | None:
    """The node whose removal lengthens the route most, and that length, which is infinite if no route is left.

    It is None where no removal lengthens the route. Protected nodes count too, and ties go by node order.
    """
    network, lengths = _attackers_view(instance, plan)
    nodes = sorted(_common_nodes(network, lengths))
    found = _most_vital(network, lengths, ((node, network.head == node) for node in nodes))
    return (instance.nodes[found[0]].id, found[1]) if found else None


def most_vital_edge(instance: Instance, plan: Plan | None = None) -> tuple[int, float] | None:
    """As `most_vital_node`, for the position of an edge, or of a group's first. Undestroyable edges count too."""
    network, lengths = _attackers_view(instance, plan)
    path = network.roads_of(network.shortest_path(lengths)[1])  # removing any other edge leaves this path
    edges = np.unique(network.item[path]).tolist()
    return _most_vital(network, lengths, ((edge, network.edge == edge) for edge in edges))


def _attackers_view(instance: Instance, plan: Plan | None) -> tuple[Network, Floats]:
    plan = Plan() if plan is None else plan
    if not isinstance(instance, Instance) or not isinstance(plan, Plan):
        raise InputError(f"expected an instance and a plan, not {type(instance).__name__}, {type(plan).__name__}")
    plan.check(instance)
    network = Network(instance)
    return network, network.attacker_lengths(network.interdiction(plan))


def _graph(network: Network, lengths: Floats) -> nx.MultiDiGraph:
    """The corridor, with the network's positions as nodes and its arcs as keys."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((network.source, network.target))
    for arc in network.corridor_arcs(lengths).tolist():
        graph.add_edge(int(network.tail[arc]), int(network.head[arc]), key=arc)
    return graph


def _acyclic(network: Network, lengths: Floats) -> nx.MultiDiGraph:
    graph = _graph(network, lengths)
    for part in nx.strongly_connected_components(graph):
        nodes = [network.instance.nodes[node].id for node in part if node < len(network.instance.nodes)]
        if len(nodes) > 1:
            raise InputError(
                f"the corridor has a cycle of zero length through {', '.join(map(repr, sorted(nodes)[:5]))}, "
                "so its shortest paths cannot be counted or listed: merge those nodes, or give their edges a length"
            )
    return graph


def _common_nodes(network: Network, lengths: Floats) -> list[int]:
    """They are the target's dominators in the corridor."""
    source, target = network.source, network.target
    dominator, chain = nx.immediate_dominators(_graph(network, lengths), source), [target]
    while dominator.get(chain[-1], source) != source:
        chain.append(dominator[chain[-1]])
    return [node for node in chain[:0:-1] if node not in network.sources + network.targets]


def _most_vital(network: Network, lengths: Floats, removals: Iterator[tuple[int, Flags]]) -> tuple[int, float] | None:
    found, longest = None, network.shortest_path(lengths)[0]
    for item, closed in removals:
        length = float(network.from_source(np.where(closed, np.inf, lengths))[network.target])
        if length > longest * (1 + TIE):
            found, longest = (item, length), length
    return found
