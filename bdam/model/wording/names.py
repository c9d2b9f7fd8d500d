"""What a network's junctions, links and lengths are called, in the user's own names and unit."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property

from bdam.model.instance import Instance
from bdam.model.plan import Plan
from bdam.model.wording.untouched import untouched_length

MOST_ENDS = 3  # sources or targets that a sentence names one by one


def short_number(value: float) -> str:
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:,.6g}"


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:,.0%}"


class Names:
    """No two junctions get the same words, and no two links. A link is an edge, or a group of them.

    With demands, `baseline` is what an added length is set beside. `measure` and `heading` are words for H.
    """

    def __init__(self, instance: Instance, baseline: float | None = None) -> None:
        self.instance, self.baseline = instance, baseline
        self.measure = "length added to all trips" if instance.demands else "shortest route"
        self.heading = "Added" if instance.demands else "Route"
        self.noun = "link" if instance.groups else "edge"

    @cached_property
    def junctions(self) -> dict[str, str]:
        """Each node's name, by id. The id follows where several nodes have one name."""
        uses = Counter(self._plain.values())
        return {node: name if uses[name] == 1 else _with_id(name, node) for node, name in self._plain.items()}

    @cached_property
    def untouched(self) -> float:
        """H with no plan."""
        return 0.0 if self.instance.demands else untouched_length(self.instance)

    def length(self, value: float) -> str:
        return "no route" if value == math.inf else f"{short_number(value)} {self.instance.unit or ''}".rstrip()

    def route(self) -> str:
        source, target = (
            " or ".join(map(self.junctions.__getitem__, ends)) if len(ends) <= MOST_ENDS else f"{len(ends)} {noun}"
            for ends, noun in ((self.instance.sources, "sources"), (self.instance.targets, "targets"))
        )
        return f"route from {source} to {target}"

    def link(self, positions: Sequence[int]) -> str:
        """By its street and the junctions at its ends. One of several parallel edges also has its position."""
        edges = [self.instance.edges[position] for position in positions]
        edge = edges[0]
        if any({other.u, other.v} != {edge.u, edge.v} for other in edges):
            return f"{edge.group} ({len(edges):,} edges)"
        one_way = self.instance.directed and all(other.u == edge.u for other in edges)
        u, v = (self._along(edge.name, end) for end in (edge.u, edge.v))
        if edge.name:
            words = f"{edge.name} from {u} to {v}" if one_way else f"{edge.name} between {u} and {v}"
        else:
            words = f"{u} {'->' if one_way else '--'} {v}"
        ways = {(edge.u, edge.v)} if one_way else {(edge.u, edge.v), (edge.v, edge.u)}
        if sum(self._parallels[*way, edge.name] for way in ways) > sum(other.name == edge.name for other in edges):
            words += f" (edge {positions[0]}, length {self.length(edge.length)})"
        return words

    def plan(self, plan: Plan) -> list[str]:
        links = map(self.link, self.instance.grouped(plan.destroyed))
        return [*links, *(f"ward at {self.junctions[ward]}" for ward in plan.wards)]

    @cached_property
    def _plain(self) -> dict[str, str]:
        """Each node's own name, or else the two streets that it joins most often, or else its id.

        An id with no digit, such as Paris, is taken for a name.
        """
        streets = defaultdict(list)
        for edge in self.instance.edges:
            if edge.name:
                streets[edge.u].append(edge.name)
                streets[edge.v].append(edge.name)
        names = {node.id: node.name or node.id for node in self.instance.nodes}
        for node in self.instance.nodes:
            if not node.name and node.id in streets and any(map(str.isdigit, node.id)):
                first, *others = (street for street, _ in Counter(streets[node.id]).most_common(2))
                names[node.id] = " & ".join(sorted([first, *others])) if others else _with_id(first, node.id)
        return names

    @cached_property
    def _parallels(self) -> Counter[tuple[str, str, str | None]]:
        return Counter((edge.u, edge.v, edge.name) for edge in self.instance.edges)

    def _along(self, street: str | None, node: str) -> str:
        """A junction as it is known along one of its streets: by the street that crosses there."""
        plain = self._plain[node]
        if plain == f"{street} ({node})":
            return node
        crossing = plain.removeprefix(f"{street} & ").removesuffix(f" & {street}")
        return crossing if self.junctions[node] == plain else _with_id(crossing, node)


def _with_id(name: str, node: str) -> str:
    return name if name == node else f"{name} ({node})"
