"""Finding the node that a user means: by id, by a unique label, or as the nearest to a coordinate."""

import re
import unicodedata
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from bdam.errors import InputError, suggestion
from bdam.formats.courses import cut_at
from bdam.formats.draft import Draft
from bdam.formats.geometry import Atlas, Point, ground
from bdam.model.instance import Node

NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)\s*"
COORDINATE = re.compile(rf"@?\(?{NUMBER},{NUMBER}\)?")
REACH = 0.1  # of the network's diagonal: how far a coordinate may lie from the nearest node
SUGGESTED_FROM = 50_000  # names; comparing more takes seconds


def coordinate(name: Any) -> Point | None:
    """The point that "X,Y", "@X,Y" or a pair of numbers stands for."""
    match = COORDINATE.fullmatch(",".join(map(str, name)) if isinstance(name, list | tuple) else str(name).strip())
    return (float(match[1]), float(match[2])) if match else None


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class NodeFinder:
    def __init__(self, draft: Draft, labelled: bool) -> None:
        self.draft, self.labelled = draft, labelled
        self.ids = {node.id for node in draft.nodes}

    def find_all(self, names: Any, role: str) -> list[str]:
        """A list names several nodes, unless it is one networkx id such as (0, 1), or a pair of numbers for a place."""
        if not isinstance(names, list | tuple) or str(names) in self.ids:
            return [self.find(names, role)]
        if (point := coordinate(names)) and not any(isinstance(each, str) for each in names):
            if not all(str(each) in self.ids for each in names):
                return [self.find(names, role)]
            if self._points and self._covers(point):
                raise InputError(f"the {role} {names!r} could be two nodes or a place: give the ids as text, or '@X,Y'")
        return list(dict.fromkeys(self.find(name, role) for name in names))

    def find(self, name: Any, role: str) -> str:
        """The id of the node. An id or a label wins over a coordinate."""
        text = str(name)
        if text in self.ids:
            if self.labelled and (other := self._labels.get(text)):
                raise InputError(
                    f"the {role} {text!r} is the id of one node, and the label of the node with the id {other!r}: give "
                    "the id that you mean, with --label-column none"
                )
            return text
        found = self.called(text)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"the {role} {text!r} could be any of {len(found)} nodes: give one of the ids "
                f"{', '.join(map(repr, found[:8]))}{', …' if len(found) > 8 else ''}"
            )
        if point := coordinate(name):
            return self._nearest(point, f"the {role} {text!r}")
        raise InputError(f"the {role} {text!r} is not a node of the network{self.hint(text)}")

    def called(self, text: str) -> list[str]:
        """The nodes with this label, or else those whose id or label differs from it in case and spacing alone."""
        alike = self._by_folded.get(folded(text), [])
        return [node.id for node in alike if node.name == text] or [node.id for node in alike]

    def hint(self, text: str) -> str:
        names = list(dict.fromkeys(name for node in self.draft.nodes for name in (node.id, node.name) if name))
        if len(names) > SUGGESTED_FROM:
            names = [name for name in names if name[:2] == text[:2] or name[-2:] == text[-2:]][:SUGGESTED_FROM]
        containing = [name for name in names if len(text) > 2 and text.casefold() in name.casefold()][:3]
        if hint := suggestion(text, names):
            return hint
        if containing:
            return f" (did you mean {' or '.join(map(repr, containing))}?)"
        return f": its ids are {', '.join(repr(node.id) for node in self.draft.nodes[:3])} and so on"

    @cached_property
    def _by_folded(self) -> dict[str, list[Node]]:
        found = defaultdict(list)
        for node in self.draft.nodes:
            for name in {folded(node.id), folded(node.name or node.id)}:
                found[name].append(node)
        return found

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {node.name: node.id for node in self.draft.nodes if node.name and node.name != node.id}

    @cached_property
    def _points(self) -> dict[str, Point]:
        """Nodes on no edge are left out, since no route could use them."""
        nodes, ends = self.draft.nodes, self.draft.ends()
        points = {n.id: (n.x, n.y) for n in nodes if n.x is not None and n.y is not None and n.id in ends}
        return (
            points if len(points) == len(ends) else {n: at for n, at in ground(self.draft).places.items() if n in ends}
        )

    def _covers(self, point: Point) -> bool:
        atlas = Atlas(list(self._points.values()))
        return atlas.nearest(point)[1] <= self._reach(atlas)

    def _nearest(self, point: Point, what: str) -> str:
        if not self._points:
            raise InputError(f"{what} is not a node, and the nodes have no coordinates to search: see --nodes")
        placed = Atlas(list(self._points.values())).placed(point, self.draft.crs)
        if self.draft.cut_within is not None:
            cut_at(self.draft, placed, self.draft.cut_within, what)
            del self._points
        atlas = Atlas(list(self._points.values()))
        position, distance = atlas.nearest(placed)
        reach = self._reach(atlas)
        if distance > reach:
            (west, south), (east, north) = atlas.corners
            swapped = atlas.nearest(atlas.placed((point[1], point[0]), self.draft.crs))[1] <= reach
            order = "longitude,latitude" if atlas.on_globe else "x,y"
            raise InputError(
                f"{what} is far from the network, which spans {west:.7g},{south:.7g} to {east:.7g},{north:.7g}. "
                f"The order is {order}" + (f": they look swapped, so try @{point[1]},{point[0]}" if swapped else "")
            )
        node = list(self._points)[position]
        if twins := [other for other, place in self._points.items() if place == self._points[node] and other != node]:
            raise InputError(f"{what} could be node {node!r} or {twins[0]!r}, which are in one place: name one by id")
        if distance > 1e-6:
            self.draft.notes.append(f"{what} is node {node!r}, {distance:.3g}{' km' if atlas.on_globe else ''} away")
        return node

    def _reach(self, atlas: Atlas) -> float:
        """A share of the whole network, or half a usual edge where the network has so few that this is more."""
        points = self._points
        spans = np.array([(points[e.u], points[e.v]) for e in self.draft.edges if e.u in points and e.v in points])
        usual = float(np.median(atlas.distances(spans[:, 0], spans[:, 1]))) if len(spans) else 0.0
        return max(REACH * float(atlas.distances(*map(np.array, atlas.corners))), usual / 2)
