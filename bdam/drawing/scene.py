"""Where all that a map shows lies, as plain geometry."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from bdam.drawing.briefing import Item, Subject, briefing
from bdam.drawing.layout import Points, layout
from bdam.model.score import Route
from bdam.model.summary import counted

MOST_TO_DETAIL = 400  # edges: a network up to this size is shown whole, with parallel edges bent apart
BEND = 0.14  # the room between two parallel edges, as a share of their span
ZOOM_BELOW = 0.45  # a plan that spans less than this share of the network is shown close up
ALONG = np.linspace(0, 1, 9)


class Scene:
    """`lines` holds each edge as a polyline from its u to its v. `view` is the box to show: low and high corner."""

    def __init__(self, subject: Subject) -> None:
        self.briefing = briefing(subject)
        self.instance, self.score = self.briefing.instance, self.briefing.score
        self.layout = layout(self.instance)
        self.points, self.ends = self.layout.points, self.layout.ends
        self.detailed = len(self.ends) <= MOST_TO_DETAIL
        self.lines: list[Points] = list(self._bent_lines() if self.detailed else self.points[self.ends])
        for edge, course in self.layout.courses.items():
            self.lines[edge] = course
        self.whole = _box(np.vstack([self.points, *self.layout.courses.values()]), margin=0.07)
        focus = self._focus() if self.score else self.whole
        self.zoomed = not self.detailed and np.ptp(focus, axis=0).max() < ZOOM_BELOW * np.ptp(self.whole, axis=0).max()
        self.view = focus if self.zoomed else self.whole

    def title(self) -> str:
        if self.layout.guessed == len(self.points):
            return f"{self.briefing.title} (schematic)"
        guessed = f" ({counted(self.layout.guessed, 'place')} guessed)" if self.layout.guessed else ""
        return self.briefing.title + guessed

    def layers(self) -> dict[str, list[Points]]:
        """The polylines of each kind that there is, from the lowest up."""
        score, items = self.score, self.briefing.items
        layers = {
            "corridor": [self.lines[edge] for edge in (score.corridor if score else ())],
            **{
                kind: [self.lines[edge] for item in items if item.kind == kind for edge in item.edges]
                for kind in ("hardened", "ranked")
            },
            "destroyed": [self.lines[edge] for edge in (score.plan.destroyed if score else ())],
            "after": [self.path(score.route)] if score and score.route else [],
            "before": [self.path(self.briefing.before)],
            "supply": self._supply_stretches(),
        }
        return {name: lines for name, lines in layers.items() if lines}

    def marks(self) -> dict[str, Points]:
        """The places of each kind of mark that there is, from the lowest up."""
        instance, score = self.instance, self.score
        hardened = [item.edges for item in self.briefing.items if item.kind == "hardened"]
        marks: dict[str, Points | list[Points]] = {
            "hardened": [self.on_edges(group) for group in hardened],
            "destroyed": [self.on_edges(group) for group in instance.grouped(score.plan.destroyed if score else ())],
            "hub": self.places(instance.supply),
            "ward": self.places(ward for ward in score.plan.wards if ward not in score.unsupplied) if score else [],
            "unsupplied": self.places(score.unsupplied if score else ()),
            "target": self.places(instance.targets),
            "source": self.places(instance.sources),
        }
        return {name: np.array(points) for name, points in marks.items() if len(points)}

    def places(self, nodes: Iterable[str]) -> Points:
        return self.points[[self.instance.index[node] for node in nodes]].reshape(-1, 2)

    def place_of(self, item: Item) -> Points:
        return self.on_edges(item.edges) if item.node is None else self.places([item.node])[0]

    def on_edges(self, edges: Sequence[int]) -> Points:
        """A point on the most central of them. It is off the middle on a small network, whose diagonals cross there."""
        points = np.array([self.along(edge, 3 / 8 if self.detailed else 1 / 2) for edge in edges])
        return points[np.hypot(*(points - points.mean(axis=0)).T).argmin()]

    def along(self, edge: int, share: float) -> Points:
        """The point after this share of an edge's course."""
        line = self.lines[edge]
        travelled = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
        return np.array([np.interp(share * travelled[-1], travelled, axis) for axis in line.T])

    def path(self, route: Route) -> Points:
        """One polyline, so that its dashes run on across the nodes."""
        forwards = [self.instance.edges[edge].u == node for node, edge in zip(route.nodes, route.edges, strict=False)]
        pieces = [
            self.lines[edge][:: 1 if ahead else -1][1:] for edge, ahead in zip(route.edges, forwards, strict=True)
        ]
        return np.vstack([self.places(route.nodes[:1]), *pieces])

    def visible_nodes(self) -> int:
        return int(((self.points >= self.view[0]) & (self.points <= self.view[1])).all(axis=1).sum())

    def _supply_stretches(self) -> list[Points]:
        """The supply routes with each edge once. Dashes drawn twice would merge into a solid line."""
        stretches: list[Points] = []
        drawn: set[int] = set()
        for route in self.score.supply_routes.values() if self.score else ():
            start = 0
            for old, run in groupby(route.edges, drawn.__contains__):
                edges = tuple(run)
                if not old:
                    stretches.append(self.path(route._replace(nodes=route.nodes[start:], edges=edges)))
                start += len(edges)
            drawn.update(route.edges)
        return stretches

    def _bent_lines(self) -> Points:
        bundles = defaultdict(list)
        for edge, (u, v) in enumerate(self.ends.tolist()):
            if edge not in self.layout.courses:
                bundles[min(u, v), max(u, v)].append(edge)
        bends = np.zeros(len(self.ends))
        for edges in bundles.values():
            bends[edges] = (np.arange(len(edges)) - (len(edges) - 1) / 2) * min(BEND, 4 * BEND / len(edges))
        start, span = self.points[self.ends[:, 0]], self.points[self.ends[:, 1]] - self.points[self.ends[:, 0]]
        aside = span[:, ::-1] * [1, -1] * (bends * np.sign(self.ends[:, 1] - self.ends[:, 0]))[:, None]
        return start[:, None] + ALONG[:, None] * span[:, None] + (4 * ALONG * (1 - ALONG))[:, None] * aside[:, None]

    def _focus(self) -> Points:
        """The box around all that the plan touches, and wide enough to show some streets about it."""
        touched = np.vstack([*(line for lines in self.layers().values() for line in lines), *self.marks().values()])
        nearest = np.argsort(np.hypot(*(self.points - touched.mean(axis=0)).T))[:30]
        return _box(np.vstack([touched, self.points[nearest]]), margin=0.12)


def _box(points: Points, margin: float) -> Points:
    low, high = points.min(axis=0), points.max(axis=0)
    pad = margin * ((high - low).max() or 1)
    return np.array([low - pad, high + pad])
