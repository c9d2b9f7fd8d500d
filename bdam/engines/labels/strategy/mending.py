"""Handing plans to the referee, and learning an order from the routes that spoil them."""

import logging

import numpy as np

from bdam.compiled import Flags, Floats, Ints
from bdam.engines.labels.core.acyclic import Acyclic, forward_part, open_counts
from bdam.engines.labels.pricing.flow import whole_flow
from bdam.engines.labels.strategy.order import Shape
from bdam.engines.labels.strategy.reordering import Line, anneal
from bdam.engines.labels.strategy.rungs import Rungs
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.scoring.dijkstra import adjacency
from bdam.scoring.network import Interdiction

log = logging.getLogger(__name__)


class Mender:
    """A plan is *spoilt* if it beats the incumbent on the forward arcs, and not on the whole network.

    Arcs earn weight by lying on the short routes of good plans, and far more by spoiling one.
    """

    def __init__(self, rungs: Rungs) -> None:
        self.rungs, self.questions, self.incumbent = rungs, rungs.questions, rungs.incumbent
        self.network, self.tuning, self._mends = self.incumbent.network, self.questions.tuning, 0
        self._spoilt: list[Interdiction] = []
        self._use, self._need = np.zeros((2, len(self.network.tail)))
        self._seen = 0

    def take(self, plans: list[Interdiction], *, decisive: bool) -> bool:
        """Say whether that raised the least threshold or mended the order.

        A whole search's plans are `decisive`, since it would only find them again. A beam's may not matter in the end.
        Mending gives up the second places of nodes, so only a decisive plan mends an order that has any.
        """
        graph, before, allowed = self.questions.graph, self.rungs.least(), list(filter(self.network.allows, plans))
        for plan in allowed:
            self.incumbent.offer(plan)
        for plan in plans[:2] if self.questions.typical_arc else []:
            self._note(plan, self.tuning.use_spread * self.questions.typical_arc)
        least = self.rungs.least()
        spoilt = [plan for plan in allowed if graph.length_under(plan) >= least and not self.incumbent.certified]
        if spoilt and self._mends < self.tuning.mends and (decisive or graph.arc.min() >= 0):
            mended = self._mended(graph, spoilt, least, self.tuning.mending_attempts[decisive])
            if max(map(mended.length_under, spoilt)) < (least if decisive else max(map(graph.length_under, spoilt))):
                self.questions.use(mended)
                return True
        return least > before

    def _note(self, plan: Interdiction, spread: float) -> None:
        """Credit the arcs on the plan's routes, less with each `spread` by which they miss the shortest."""
        network, lengths = self.network, self.network.attacker_lengths(plan)
        before, after = network.from_source(lengths), network.to_target(lengths)
        if before[network.target] < np.inf:
            detour = before[network.tail] + lengths + after[network.head] - before[network.target]
            self._use += np.exp(-np.minimum(detour, 30 * spread) / spread)
            self._seen += 1

    def follow_flow(self) -> bool:
        """If even the relaxation's plan is spoilt, take an order for the flow on the whole network, and say so."""
        network, questions, tuning = self.network, self.questions, self.tuning
        graph, flow = questions.graph, questions.flow
        if graph.arc.min() < 0:
            return False
        ward, edge = np.zeros(network.node_count), np.zeros(network.edge_count)
        ward[graph.node], edge[graph.edge] = flow.shares
        by_ward, by_edge = (np.minimum(each, questions.ceiling) for each in (network.ward_delay, network.edge_delay))
        lengths = network.attacker_lengths(Interdiction()) + ward[network.head] * by_ward + edge[network.edge] * by_edge
        if network.from_source(lengths)[network.target] > flow.level[-1] - tuning.spoilt_flow * flow.per_ward:
            return False
        shape = Shape(network, self.incumbent.bound)
        order, seconds = graph.node[np.isin(graph.node, shape.nodes)], questions.team.limits.remaining() / 4
        amount = whole_flow(network, shape.arcs, shape.places(order), questions.ceiling, seconds)
        self._need[shape.arcs] = tuning.flow_weight * np.sqrt(amount)
        order = annealed(shape, order, self._need, tuning)
        log.debug("followed the flow: %d open", widest := shape.open_counts(order).max())
        if widest <= tuning.most_open:
            questions.use(forward_part(network, order))
        return questions.graph is not graph

    def _mended(self, graph: Acyclic, plans: list[Interdiction], least: float, attempts: int) -> Acyclic:
        """Anneal until no spoilt plan so far reaches `least` on the forward arcs."""
        network, tuning, shape = self.network, self.tuning, Shape(self.network, self.incumbent.bound)
        self._spoilt, self._mends = self._spoilt + plans, self._mends + 1
        inner = graph.node[np.isin(graph.node, shape.nodes) & (graph.node != network.target)]
        order = np.array([*dict.fromkeys(inner), network.target])
        graph = graph if graph.arc.min() >= 0 else forward_part(network, order)
        for _ in range(attempts):
            place = shape.places(order)
            backward = place[network.tail] > place[network.head]
            routes = [self._route(plan, backward) for plan in self._spoilt if graph.length_under(plan) >= least]
            if not (needed := list({arc for route in routes for arc in route if backward[arc]})):
                break
            self._need[needed] = 2 * self._need[needed] + tuning.need_weight
            weight = self._need + tuning.use_weight * self._use / max(1, self._seen)
            order = annealed(shape, order, weight, tuning)
            if shape.open_counts(order).max() > tuning.most_open:
                break
            graph = forward_part(network, order)
            log.debug("mended for %d plans and %d arcs: %d open", len(routes), len(needed), graph.most_open())
        return graph

    def _route(self, plan: Interdiction, backward: Flags) -> list[int]:
        """A shortest route. Of equal ones, it has the fewest backward arcs."""
        return self.network.shortest_path(self.network.attacker_lengths(plan) * (1 + 1e-9 * backward))[1]


def annealed(shape: Shape, order: Ints, weight: Floats, tuning: Tuning) -> Ints:
    """`weight` is by arc of the network. Parallel arcs count as one."""
    count, place = len(order), shape.places(order)
    pairs, pair = np.unique(place[shape.tail] * count + place[shape.head], return_inverse=True)
    tail, head = np.divmod(pairs, count)
    line = Line(np.arange(count), np.arange(count), open_counts(tail, head, count))
    effort = tuning.effort_a_node ** np.minimum(np.arange(count + 1.0), 2 * tuning.most_open)
    heats = np.geomspace(*tuning.heats, tuning.passes) / count
    arcs = adjacency(count, tail, head), adjacency(count, head, tail)
    anneal(line, *arcs, np.bincount(pair, weight[shape.arcs]).astype(float), effort, heats, 2 * int(line.open.max()))
    return order[line.order]
