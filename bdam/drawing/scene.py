"""Where all that a map shows lies, as plain geometry."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from bdam.drawing.layout import Points, layout
from bdam.drawing.pictures import LINE_WORDS, MARK_WORDS, short_name
from bdam.errors import InputError
from bdam.model.frontier import Tradeoff
from bdam.model.hardening import Hardening
from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.ranking import Ranking
from bdam.model.result import Result
from bdam.model.score import Route, Score
from bdam.model.spending import Cheapest
from bdam.model.summary import counted, instance_title
from bdam.model.wording import plans
from bdam.model.wording.briefing import Briefing, Mark, View
from bdam.scoring.network import Network
from bdam.scoring.referee import score_plan

Subject = Instance | Result | Ranking | Hardening | Tradeoff | Cheapest | Sequence[Result]

MOST_TO_DETAIL = 400  # edges: a network up to this size is shown whole, with parallel edges bent apart
BEND = 0.14  # the room between two parallel edges, as a share of their span
ZOOM_BELOW = 0.45  # a plan that spans less than this share of the network is shown close up
ALONG = np.linspace(0, 1, 9)


def briefing(subject: Subject) -> Briefing:
    if isinstance(subject, Instance):
        return plans.of_network(subject)
    if isinstance(subject, Result):
        return plans.of_result(subject)
    if isinstance(subject, Ranking | Hardening | Tradeoff | Cheapest):
        return subject.briefing()
    if isinstance(subject, list) and subject and all(isinstance(point, Result) for point in subject):
        return plans.of_curve(subject)
    raise InputError(f"plot takes a result, such as bdam.solve returns, not {type(subject).__name__}")


class Scene:
    """`lines` holds each edge as a polyline from its u to its v. `box` is the part to show: low and high corner."""

    def __init__(self, subject: Subject) -> None:
        self.briefing = briefing(subject)
        self.instance = self.briefing.names.instance
        self.network = Network(self.instance)
        self.before = None if self.instance.demands else score_plan(self.network, Plan()).route
        self.view = self.scored(self.briefing.view)
        self.layout = layout(self.instance)
        self.points, self.ends = self.layout.points, self.layout.ends
        self.detailed = len(self.ends) <= MOST_TO_DETAIL
        self.lines: list[Points] = list(self._bent_lines() if self.detailed else self.points[self.ends])
        for edge, course in self.layout.courses.items():
            self.lines[edge] = course
        self.whole = _box(np.vstack([self.points, *self.layout.courses.values()]), margin=0.07)
        focus = self.focus(self.view)
        self.zoomed = not self.detailed and np.ptp(focus, axis=0).max() < ZOOM_BELOW * np.ptp(self.whole, axis=0).max()
        self.box = focus if self.zoomed else self.whole

    def scored(self, view: View) -> View:
        return view if view.plan is None else view.scored(self.briefing.names, score_plan(self.network, view.plan))

    def title(self) -> str:
        title = f"{short_name(instance_title(self.instance), 44)}: {self.briefing.title}"
        if self.layout.guessed == len(self.points):
            return f"{title} (schematic)"
        return title + (f" ({counted(self.layout.guessed, 'place')} guessed)" if self.layout.guessed else "")

    def layers(self, view: View) -> dict[str, list[Points]]:
        """The polylines of each kind that there is, from the lowest up."""
        layers: dict[str, list[Points]] = {kind: [] for kind in LINE_WORDS}
        for mark in view.marks:
            for edge in mark.edges:
                layers[mark.kind].append(self.lines[edge])
        if self.before:
            layers["before"] = [self.path(self.before)]
        if score := view.score:
            layers["corridor"] = [self.lines[edge] for edge in score.corridor]
            layers["after"] = [self.path(score.route)] if score.route else []
            layers["supply"] = self._supply_stretches(score)
        return {kind: lines for kind, lines in layers.items() if lines}

    def marks(self, view: View) -> dict[str, Points]:
        """The places of each kind of symbol that there is, from the lowest up."""
        instance = self.instance
        marks = {kind: [self.place_of(mark) for mark in view.marks if mark.kind == kind] for kind in MARK_WORDS}
        for kind, nodes in (("hub", instance.supply), ("source", instance.sources), ("target", instance.targets)):
            marks[kind] += list(self.places(nodes))
        return {kind: np.array(points) for kind, points in marks.items() if points}

    def focus(self, view: View) -> Points:
        """The box around all that a plan touches, and wide enough to show some streets about it."""
        if not (view.marks or (view.score and self.before)):
            return self.whole
        lines = (line for lines in self.layers(view).values() for line in lines)
        touched = np.vstack([*lines, *self.marks(view).values()])
        nearest = np.argsort(np.hypot(*(self.points - touched.mean(axis=0)).T))[:30]
        return _box(np.vstack([touched, self.points[nearest]]), margin=0.12)

    def places(self, nodes: Iterable[str]) -> Points:
        return self.points[[self.instance.index[node] for node in nodes]].reshape(-1, 2)

    def place_of(self, mark: Mark) -> Points:
        return self.on_edges(mark.edges) if mark.node is None else self.places([mark.node])[0]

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
        return int(((self.points >= self.box[0]) & (self.points <= self.box[1])).all(axis=1).sum())

    def _supply_stretches(self, score: Score) -> list[Points]:
        """The supply routes with each edge once. Dashes drawn twice would merge into a solid line."""
        stretches: list[Points] = []
        drawn: set[int] = set()
        for route in score.supply_routes.values():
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


def _box(points: Points, margin: float) -> Points:
    low, high = points.min(axis=0), points.max(axis=0)
    pad = margin * ((high - low).max() or 1)
    return np.array([low - pad, high + pad])
