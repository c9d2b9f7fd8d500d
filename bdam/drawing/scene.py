"""What a map of a result shows, as plain geometry."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from bdam.drawing.layout import Points, layout
from bdam.model.plan import Plan
from bdam.model.result import Result
from bdam.model.score import Route
from bdam.scoring.network import Interdiction, Network

MOST_TO_DETAIL = 400  # edges: a network up to this size is shown whole, with parallel edges bent apart
BEND = 0.14  # the room between two parallel edges, as a share of their span
ZOOM_BELOW = 0.45  # a plan that spans less than this share of the network is shown close up
ALONG = np.linspace(0, 1, 9)


class Scene:
    """`lines` holds each edge as a polyline from its u to its v. `view` is the box to show: low and high corner."""

    def __init__(self, result: Result) -> None:
        self.instance, self.score = result.instance, result.score
        self.plan: Plan = result.plan
        self.points, self.ends, self.guessed = layout(self.instance)
        self.detailed = len(self.ends) <= MOST_TO_DETAIL
        self.lines: Points = self._bent_lines() if self.detailed else self.points[self.ends]
        network = Network(self.instance)
        length, arcs = network.shortest_path(network.attacker_lengths(Interdiction()))
        self.before = network.route(arcs, length)
        self.whole = _box(self.points, margin=0.07)
        focus = self._focus()
        self.zoomed = not self.detailed and np.ptp(focus, axis=0).max() < ZOOM_BELOW * np.ptp(self.whole, axis=0).max()
        self.view = focus if self.zoomed else self.whole

    def places(self, nodes: Iterable[str]) -> Points:
        return self.points[[self.instance.index[node] for node in nodes]].reshape(-1, 2)

    def path(self, route: Route) -> Points:
        """One polyline, so that its dashes run on across the nodes."""
        forwards = [self.instance.edges[edge].u == node for node, edge in zip(route.nodes, route.edges, strict=False)]
        pieces = [
            self.lines[edge][:: 1 if ahead else -1][1:] for edge, ahead in zip(route.edges, forwards, strict=True)
        ]
        return np.vstack([self.places(route.nodes[:1]), *pieces])

    def marks(self, edges: Iterable[int]) -> Points:
        """A point on each edge. It is off the middle where there is room, since a grid's diagonals cross there."""
        lines = self.lines[list(edges)]
        return lines[:, 3] if self.detailed else lines.mean(axis=1)

    def visible_nodes(self) -> int:
        return int(((self.points >= self.view[0]) & (self.points <= self.view[1])).all(axis=1).sum())

    def _bent_lines(self) -> Points:
        bundles = defaultdict(list)
        for edge, (u, v) in enumerate(self.ends.tolist()):
            bundles[min(u, v), max(u, v)].append(edge)
        bends = np.zeros(len(self.ends))
        for edges in bundles.values():
            bends[edges] = (np.arange(len(edges)) - (len(edges) - 1) / 2) * min(BEND, 4 * BEND / len(edges))
        start, span = self.points[self.ends[:, 0]], self.points[self.ends[:, 1]] - self.points[self.ends[:, 0]]
        aside = span[:, ::-1] * [1, -1] * (bends * np.sign(self.ends[:, 1] - self.ends[:, 0]))[:, None]
        return start[:, None] + ALONG[:, None] * span[:, None] + (4 * ALONG * (1 - ALONG))[:, None] * aside[:, None]

    def _focus(self) -> Points:
        """The box around all that the plan touches, and wide enough to show some streets about it."""
        routes = [self.before, *self.score.supply_routes.values()]
        edges = [*self.score.corridor, *self.plan.destroyed, *(edge for route in routes for edge in route.edges)]
        touched = np.vstack(
            [self.points[self.ends[edges].ravel()], self.places([*self.plan.wards, *self.instance.supply])]
        )
        nearest = np.argsort(np.hypot(*(self.points - touched.mean(axis=0)).T))[:30]
        return _box(np.vstack([touched, self.points[nearest]]), margin=0.12)


def _box(points: Points, margin: float) -> Points:
    low, high = points.min(axis=0), points.max(axis=0)
    pad = margin * ((high - low).max() or 1)
    return np.array([low - pad, high + pad])
