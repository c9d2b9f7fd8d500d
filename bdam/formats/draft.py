"""What a reader understood of a file, before the options complete it to an instance."""

from dataclasses import dataclass, field
from typing import Any

from bdam.errors import located
from bdam.formats.content import parse_json
from bdam.model import checks, documents
from bdam.model.instance import Edge, Instance, Node

SETTINGS_KEY = "bdam_settings"  # where an export keeps the source, the budgets and the rest, as JSON


class InputWarning(UserWarning):
    """bdam says how it read something, or what it left out."""


@dataclass
class Draft:
    """`settings` holds arguments of `Instance`, and `columns` the heading that was read for each role.

    Without a "length" among the columns, the edges' lengths mean nothing yet. `notes` say how a part was read.
    `problems` say what the user must settle before a solve; `inspect` can still describe the network.
    """

    nodes: list[Node] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    unused_node_columns: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    direction: str = "file"
    reversed_share: float | None = None  # of the edges, listed in reverse too; set where their ends do not tell
    format: str = ""
    crs: str | None = None
    closed: set[int] = field(default_factory=set)  # positions of the edges that the file marks as out of service
    own: tuple[str, ...] = ()  # in an export, the columns that were the edges' own, and that play no role
    exported: bool = False  # whether bdam wrote the file, in which case nothing about it is in doubt
    zones: set[str] = field(default_factory=set)  # nodes whose edges are connectors, though routes may cross them
    against: set[int] = field(default_factory=set)  # positions of the arcs that run against their rows
    typed_ids: bool = False  # whether some of the edges' ends are declared nowhere, so that one may be a slip
    zone_of: dict[str, str] = field(default_factory=dict)  # for the nodes to which a node table gives a zone
    centroids: set[str] = field(default_factory=set)
    trip_columns: dict[str, str] = field(default_factory=dict)  # as `columns`, for the trip table
    cut_within: float | None = None  # metres from a line within which a coordinate names a point of that line
    trips_digest: str | None = None  # in an export, of the trip table that it leaves out

    @classmethod
    def of_instance(cls, instance: Instance) -> "Draft":
        settings = {key: getattr(instance, key) for key in instance.__dataclass_fields__}
        nodes, edges, crs = (settings.pop(key) for key in ("nodes", "edges", "crs"))
        return cls(list(nodes), list(edges), settings, {"length": "length"}, crs=crs, exported=True)

    @classmethod
    def of_export(cls, stored: Any, *also: str) -> "Draft":
        """A draft with the settings that an export keeps beside its nodes and edges. Other files have None."""
        with located(SETTINGS_KEY):
            stored = parse_json(stored) if isinstance(stored, str) else {} if stored is None else stored
            stated = checks.fields(stored, "it", (), (*documents.SETTINGS, "crs", "attributes", *also))
            settings = {key: value for key, value in stated.items() if value is not None}
            own = tuple(map(str, checks.sequence(settings.pop("attributes", ()), "attributes")))
            crs = checks.text(settings.pop("crs", ""), "crs") or None
            trips = checks.text(settings.pop("demands", ""), "demands") or None
            return cls(settings=settings, crs=crs, own=own, exported="edge_budget" in settings, trips_digest=trips)

    def instance(self, **defaults: Any) -> Instance:
        return Instance(nodes=tuple(self.nodes), edges=tuple(self.edges), crs=self.crs, **defaults | self.settings)

    def use(self, role: str, heading: str) -> None:
        """Record what a column was taken for. A second column in one role is numbered."""
        if self.columns.setdefault(role, heading) != heading and heading not in self.columns.values():
            self.columns[f"{role} {sum(other.startswith(role) for other in self.columns) + 1}"] = heading
        self.unused_columns = [other for other in self.unused_columns if other != heading]

    def terminals(self, role: str) -> tuple[str, ...]:
        """The ids of the sources, or of the targets."""
        given = self.settings.get(role, ())
        return (given,) if isinstance(given, str) else tuple(given)

    def ends(self) -> dict[str, None]:
        """The ids on the edges, in order of appearance."""
        return dict.fromkeys(end for edge in self.edges for end in (edge.u, edge.v))
