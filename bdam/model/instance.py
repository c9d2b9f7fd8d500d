"""A network with its source, target, weights and budgets."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from bdam.errors import InputError, suggestion
from bdam.model import checks
from bdam.model.demands import Demands, checked_demands

if TYPE_CHECKING:
    import networkx as nx

TIE = 1e-9  # lengths, and sums of costs, within this relative distance are equal
SUPPLY_LIMITS = ("supply_budget", "supply_reach")


class Node(NamedTuple):
    """`through=False` makes a zone, where a route may start or end but which it never crosses.

    `delay` replaces g1·length as what a ward here adds to each arc into it.
    """

    id: str
    x: float | None = None
    y: float | None = None
    name: str | None = None
    through: bool = True
    delay: float | None = None


@dataclass(frozen=True, slots=True)
class Feature:
    """What an edge's file said of it besides: its columns, and its course from u to v in the nodes' coordinates.

    It is no part of the problem, so all features compare equal, and neither instance files nor digests hold them.
    """

    attributes: Mapping[str, Any] = field(default_factory=dict, compare=False)
    shape: tuple[tuple[float, float], ...] | None = field(default=None, compare=False)


class Edge(NamedTuple):
    """`delay` replaces g2·length as what destruction adds, and `cost` is its share of the edge budget.

    The edges of one `group` are destroyed together, for the largest of their costs. `harden_cost` is its share of the
    budget for hardening, which is 1 where it is not set.
    """

    u: str
    v: str
    length: float
    delay: float | None = None
    cost: float = 1.0
    destroyable: bool = True
    name: str | None = None
    group: str | None = None
    feature: Feature = Feature()
    harden_cost: float | None = None


def stated_fields(item: Node | Edge) -> dict[str, Any]:
    """The fields of a node or edge that differ from their defaults."""
    default = item._field_defaults.get
    return {key: value for key, value in zip(item._fields, item, strict=True) if value != default(key, ...)}


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance:
    """One interdiction problem. An edge is known by its position; without `nodes`, the edges' ends are the nodes.

    `source` and `target` are each an id, or several. `crs` is the coordinate system of the nodes and shapes.
    `unit` is the word that follows a length in print, such as "min", where that is known.

    `supply_budget` caps the length of all supply routes together, and `supply_reach` that of each.

    `demands` take the place of the source, and of the target too unless some go to the nearest one. H is then the
    length added to all their trips, of which each counts for `give_up` at most.
    """

    edges: tuple[Edge, ...]
    source: str | tuple[str, ...] = ()
    target: str | tuple[str, ...] = ()
    demands: Demands | None = None
    give_up: float = math.inf
    edge_budget: float
    nodes: tuple[Node, ...] = ()
    node_budget: int | None = None
    g1: float = 0.5
    g2: float = 0.5
    w: float = 0.001
    supply: Mapping[str, int] = field(default_factory=dict)
    supply_budget: float | None = None
    supply_reach: float | None = None
    protected: tuple[str, ...] = ()
    directed: bool = False
    name: str = "unnamed"
    family: str | None = None
    unit: str | None = None
    crs: str | None = field(default=None, compare=False)
    read_from: tuple[str, ...] = field(default=(), compare=False)  # files that no output of this problem may replace

    def __post_init__(self) -> None:
        edges, nodes = checked_edges(self.edges), checked_nodes(self.nodes)
        self.__dict__.update(
            checked_settings({key: getattr(self, key) for key in SETTING_CHECKS}),
            edges=edges,
            nodes=nodes or tuple(map(Node, dict.fromkeys(end for edge in edges for end in (edge.u, edge.v)))),
        )
        self._check_names()
        self._check_supply_limits()
        if self.demands is None:
            self._check_route()
        else:
            self._check_demands(self.demands)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.nodes)} nodes, {len(self.edges)} edges>"

    def check_solvable(self) -> None:
        """Raise InputError for a number so near to 0 that no bound can be trusted. Such an instance still opens."""
        for key in ("give_up", "edge_budget", "g1", "g2", "w", *SUPPLY_LIMITS):
            checks.solvable(getattr(self, key) or 0, key, unlimited=True)
        numbers = [("edge", self.edges, key) for key in ("length", "delay", "cost", "harden_cost")]
        for kind, items, key in [*numbers, ("node", self.nodes, "delay")]:
            values = list(map(attrgetter(key), items))
            if least := min(filter(None, values), default=0):
                checks.solvable(least, f"{kind} {values.index(least)}: {key}")

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each node's position, by id."""
        return {node.id: position for position, node in enumerate(self.nodes)}

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source,) if isinstance(self.source, str) else self.source

    @property
    def targets(self) -> tuple[str, ...]:
        return (self.target,) if isinstance(self.target, str) else self.target

    @cached_property
    def groups(self) -> Mapping[str, tuple[int, ...]]:
        """The positions of each group's edges, in order."""
        members = defaultdict(list)
        for position, edge in enumerate(self.edges):
            if edge.group is not None:
                members[edge.group].append(position)
        return {group: tuple(positions) for group, positions in members.items()}

    @cached_property
    def barred(self) -> frozenset[str]:
        """The nodes that cannot be wards."""
        ends = self.demands.ids if self.demands else self.sources
        return frozenset((*ends, *self.targets, *self.supply, *self.protected))

    @property
    def ward_limit(self) -> int:
        """The most wards that a plan may have."""
        if not self.supply:
            return self.node_budget or 0
        capacity = sum(self.supply.values())
        return capacity if self.node_budget is None else min(capacity, self.node_budget)

    @property
    def spend_limit(self) -> float:
        """The most that destroyed edges may cost. It allows a tie, so that costs 0.1 and 0.2 fit a budget of 0.3."""
        return self.edge_budget * (1 + TIE)

    @property
    def supply_limit(self) -> float:
        """The most that all supply routes together may cost. Like `reach_limit`, it allows a tie."""
        return math.inf if self.supply_budget is None else self.supply_budget * (1 + TIE)

    @property
    def reach_limit(self) -> float:
        """The longest that one supply route may be."""
        return math.inf if self.supply_reach is None else self.supply_reach * (1 + TIE)

    @property
    def removal(self) -> bool:
        """Whether a destroyed edge is gone, not merely longer."""
        return self.g2 == math.inf

    def together(self, position: int) -> tuple[int, ...]:
        """The edges that are destroyed with this one, itself among them."""
        group = self.edges[position].group
        return (position,) if group is None else self.groups[group]

    def grouped(self, positions: Iterable[int]) -> list[tuple[int, ...]]:
        """The whole groups of these edges, each once. An edge without a group stands alone."""
        return list({group[0]: group for group in map(self.together, positions)}.values())

    def cost_of(self, positions: Iterable[int]) -> float:
        return math.fsum(max(self.edges[edge].cost for edge in group) for group in self.grouped(positions))

    def with_edges(self, positions: Iterable[int], **changes: Any) -> Instance:
        """A copy in which the edges at these positions have other values, such as `destroyable=False`."""
        checks.fields(changes, "an edge", (), Edge._fields)
        edges = list(self.edges)
        for position in checks.sequence(positions, "the edges' positions"):
            if (position := checks.count(position, "an edge's position")) >= len(edges):
                raise InputError(f"there is no edge {position}: the last is {len(edges) - 1}")
            edges[position] = edges[position]._replace(**changes)
        return replace(self, edges=tuple(edges))

    def with_nodes(self, ids: Iterable[str], **changes: Any) -> Instance:
        """A copy in which these nodes have other values, such as `delay=60`."""
        checks.fields(changes, "a node", (), Node._fields)
        nodes = list(self.nodes)
        for position in (self.locate(node, "node") for node in checks.sequence(ids, "the nodes' ids")):
            nodes[position] = nodes[position]._replace(**changes)
        return replace(self, nodes=tuple(nodes))

    def reach(self, starts: Iterable[str], edges: Iterable[Edge], *, backwards: bool = False) -> Iterator[str]:
        """The starts, and then each node that these edges lead to from them, as it is found. No way crosses a zone."""
        neighbours = defaultdict(list)
        for edge in edges:
            if not (self.directed and backwards):
                neighbours[edge.u].append(edge.v)
            if backwards or not self.directed:
                neighbours[edge.v].append(edge.u)
        seen = set(stack := list(starts))
        yield from stack.copy()
        while stack:
            fresh = set(neighbours[stack.pop()]) - seen
            seen |= fresh
            stack.extend(node for node in fresh if self.nodes[self.index[node]].through)
            yield from fresh

    def locate(self, node: Any, role: str) -> int:
        """The position of a node that the user named in the given role."""
        if checks.text(node, f"the id of the {role}") not in self.index:
            raise InputError(f"the {role} {node!r} is not a node of the network{suggestion(node, self.index)}")
        return self.index[node]

    def to_networkx(self) -> nx.MultiGraph:
        """A multigraph whose edge keys are the edges' positions, with the problem's settings as graph attributes."""
        import networkx as nx

        graph = nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        settings = ("name", "family", "unit", "source", "target", "g1", "g2", "w", "edge_budget", "node_budget")
        stated = {key: getattr(self, key) for key in (*settings, *SUPPLY_LIMITS)}
        graph.graph.update({key: value for key, value in stated.items() if value is not None})
        graph.graph.update(supply=dict(self.supply), protected=list(self.protected))
        if self.demands:
            graph.graph.update(demands=self.demands.columns(), give_up=self.give_up)
        for node in self.nodes:
            attributes = stated_fields(node)
            graph.add_node(attributes.pop("id"), **attributes)
        for position, edge in enumerate(self.edges):
            attributes = stated_fields(edge)
            graph.add_edge(attributes.pop("u"), attributes.pop("v"), key=position, **attributes)
        return graph

    def _check_names(self) -> None:
        for position, node in enumerate(self.nodes):
            if self.index[node.id] != position:
                raise InputError(f"nodes {position} and {self.index[node.id]} both have the id {node.id!r}")
        for position, edge in enumerate(self.edges):
            for end in (edge.u, edge.v):
                if end not in self.index:
                    raise InputError(f"edge {position} ends at {end!r}, which is not among the nodes")
        sources = {self.locate(name, "source") for name in self.sources}
        for name in self.targets:
            if self.locate(name, "target") in sources:
                raise InputError(f"the source and the target are the same node, {name!r}")
        for name in self.supply:
            self.locate(name, "supply node")
        for name in self.protected:
            self.locate(name, "protected node")

    def _check_supply_limits(self) -> None:
        for key in SUPPLY_LIMITS:
            if getattr(self, key) is not None and not self.supply:
                raise InputError(
                    f"{key} (--{key.replace('_', '-')}) limits the routes from supply nodes, and there are none: "
                    "name some with --supply, or leave the limit out"
                )

    def _check_demands(self, demands: Demands) -> None:
        for node in demands.ids:
            self.locate(node, "demands' zone")
        if self.sources:
            raise InputError("the demands take the place of the source: give one or the other")
        if demands.to_nearest and not self.targets:
            raise InputError("demands with no destination go to the nearest target, but there is no target")
        if self.targets and not demands.to_nearest:
            raise InputError("every demand has its own destination, so no trip would go to the target: leave it out")
        if self.supply:
            raise InputError("supply nodes cannot go with demands, since the corridor is defined for one route")
        removes = self.removal and any(edge.destroyable for edge in self.edges)
        closes = self.g1 == math.inf and self.ward_limit > 0 and len(self.barred) < len(self.nodes)
        if self.give_up == math.inf and (removes or closes):
            raise InputError(
                f"a plan can {'remove edges' if removes else 'close nodes'}, and one trip with no route left would "
                "make H infinite: say with give_up (--give-up LENGTH) how much added length a lost trip counts for"
            )

    def _check_route(self) -> None:
        for role in ("source", "target"):
            if not getattr(self, f"{role}s"):
                raise InputError(f"the instance has no {role!r}, or an empty list: name a node, or give demands")
        if self.give_up < math.inf:
            raise InputError("give_up is for demands, and there are none")
        targets, reached = set(self.targets), -len(self.sources)
        for node in self.reach(self.sources, self.edges):
            if node in targets:
                return
            reached += 1
        source, target = (" or ".join(map(repr, ends)) for ends in (self.sources, self.targets))
        raise InputError(
            f"there is no route from the source {source} to the target {target}, even before "
            f"interdiction: the source reaches {reached} of the other {len(self.nodes) - len(self.sources)} nodes"
            + (" along the edges' direction" if self.directed else "")
        )


def _ends(value: Any, what: str) -> str | tuple[str, ...]:
    """A list of one is stored as its id, so that a problem has one file however it was stated."""
    given = value if isinstance(value, list | tuple) else [value]
    ids = tuple(dict.fromkeys(checks.text(node, f"the id of the {what}") for node in given))
    return ids[0] if len(ids) == 1 else ids


def _budget(value: Any, what: str) -> float:
    budget = checks.amount(value, what)
    return int(budget) if budget.is_integer() else budget


def _optional_text(value: Any, what: str) -> str | None:
    return None if value is None else checks.text(value, what)


def _optional_amount(value: Any, what: str) -> float | None:
    return None if value is None else checks.amount(value, what)


def _capacities(value: Any, what: str) -> dict[str, int]:
    return {
        node: checks.count(capacity, f"the capacity of supply node {node!r}")
        for node, capacity in checks.mapping(value, what).items()
    }


SETTING_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "source": _ends,
    "target": _ends,
    "demands": checked_demands,
    "give_up": partial(checks.amount, unlimited=True),
    "edge_budget": _budget,
    "node_budget": lambda value, what: None if value is None else checks.count(value, what),
    "g1": partial(checks.amount, unlimited=True),
    "g2": partial(checks.amount, unlimited=True),
    "w": checks.amount,
    "supply": _capacities,
    "supply_budget": _optional_amount,
    "supply_reach": _optional_amount,
    "protected": lambda value, what: tuple(
        checks.text(node, "the id of the protected node") for node in checks.sequence(value, what)
    ),
    "directed": checks.flag,
    "name": checks.text,
    "family": _optional_text,
    "unit": _optional_text,
    "crs": _optional_text,
    "read_from": lambda value, what: tuple(checks.sequence(value, what)),
}


def checked_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Any of an instance's fields but its nodes and edges, in their plain types."""
    return {key: SETTING_CHECKS[key](value, key) for key, value in settings.items()}


def checked_nodes(nodes: Iterable[Node]) -> tuple[Node, ...]:
    return tuple(node if _is_plain_node(node) else _checked_node(node, k) for k, node in enumerate(nodes))


def checked_edges(edges: Iterable[Edge]) -> tuple[Edge, ...]:
    return tuple(edge if _is_plain_edge(edge) else _checked_edge(edge, k) for k, edge in enumerate(edges))


def _is_plain_node(node: Node) -> bool:
    """Whether the full check would return it unchanged. This spares a large network a second copy."""
    return (
        type(node) is Node
        and type(node.id) is str
        and (node.x is None or (type(node.x) is float and abs(node.x) <= checks.LARGEST))
        and (node.y is None or (type(node.y) is float and abs(node.y) <= checks.LARGEST))
        and (node.name is None or type(node.name) is str)
        and type(node.through) is bool
        and node.delay is None
    )


def _is_plain_edge(edge: Edge) -> bool:
    return (
        type(edge) is Edge
        and type(edge.u) is type(edge.v) is str
        and type(edge.length) is type(edge.cost) is float
        and 0 <= edge.length <= checks.LARGEST
        and 0 <= edge.cost <= checks.LARGEST
        and (edge.delay is None or (type(edge.delay) is float and 0 <= edge.delay <= checks.LARGEST))
        and type(edge.destroyable) is bool
        and (edge.name is None or type(edge.name) is str)
        and (edge.group is None or (type(edge.group) is str and bool(edge.group)))
        and edge.harden_cost is None
    )


def _checked_node(node: Node, position: int) -> Node:
    try:
        return Node(
            checks.text(node.id, "id"),
            None if node.x is None else checks.number(node.x, "x"),
            None if node.y is None else checks.number(node.y, "y"),
            None if node.name is None else checks.text(node.name, "name"),
            checks.flag(node.through, "through"),
            None if node.delay is None else checks.amount(node.delay, "delay"),
        )
    except InputError as error:
        raise InputError(f"node {position} ({node.id!r}): {error}") from None


def _checked_edge(edge: Edge, position: int) -> Edge:
    try:
        return Edge(
            checks.text(edge.u, "u"),
            checks.text(edge.v, "v"),
            checks.amount(edge.length, "length"),
            None if edge.delay is None else checks.amount(edge.delay, "delay"),
            checks.amount(edge.cost, "cost"),
            checks.flag(edge.destroyable, "destroyable"),
            None if edge.name is None else checks.text(edge.name, "name"),
            None if edge.group is None else checks.text(edge.group, "group") or None,
            edge.feature,
            None if edge.harden_cost is None else checks.amount(edge.harden_cost, "harden_cost"),
        )
    except InputError as error:
        raise InputError(f"edge {position} ({edge.u!r} to {edge.v!r}): {error}") from None
