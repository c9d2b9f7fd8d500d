"""What a user may say about a file. Every option overrides the file, and None leaves it to the file."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bdam.errors import InputError, suggestion
from bdam.model import checks
from bdam.model.instance import SETTING_CHECKS, SUPPLY_LIMITS

MEASURES = ("hops", "haversine", "geometry")  # values of `length` that name no column
CHOICES = {
    "oneway_codes": ("osm", "geofabrik", "esri"),
    "look_alikes": ("same", "distinct"),
    "length_unit": ("m", "km", "mi", "ft", "s", "min", "h"),
    "speed_unit": ("km/h", "mph", "m/s"),
    "decimal": ("point", "comma"),
    "origins": ("rows", "columns", "both"),
    "unknown_zones": ("skip",),
    "repeated_pairs": ("add",),
}
OF_TRIPS = (
    "origin_column", "destination_column", "trips_column", "zone_column", "origins", "demand_table", "lookup",
    "unknown_zones", "repeated_pairs",
)  # fmt: skip
NO_CONDITION = ("", None)  # `--closed none`, which says that edges are open whatever their status
SYNONYMS = {".": "point", ",": "comma", "kph": "km/h", "kmh": "km/h"}


def _reader(help: str, metavar: str = "NAME", type: type = str, repeatable: bool = False) -> Any:
    """An option that says how to read a file, as the command line offers it."""
    action = "append" if repeatable else "store"
    return dataclasses.field(default=None, metadata={"help": help, "metavar": metavar, "action": action, "type": type})


@dataclass(frozen=True, kw_only=True)
class Options:
    source: Any = None
    target: Any = None
    demand: Any = None
    give_up: float | None = None
    g1: float | None = None
    g2: float | None = None
    w: float | None = None
    edge_budget: float | None = None
    node_budget: int | None = None
    supply: Mapping[Any, int] | None = None
    supply_budget: float | None = None
    supply_reach: float | None = None
    protect: Sequence[Any] | None = None
    ward_delay: float | None = None
    group: str | None = None
    protect_edges: Any = None
    protect_near: float | None = None
    protect_connectors: bool | None = None
    cross_zones: bool | None = None
    closed: Any = None
    length: str | None = None
    directed: bool | None = None
    format: str | None = None
    nodes: Any = _reader("a node table with ids and, if wanted, coordinates, names and zones", "FILE")
    from_column: str | None = _reader("the column of each edge's first node, or 'none' to join lines where they meet")
    to_column: str | None = _reader("the column of each edge's second node")
    reverse_column: str | None = _reader(
        "the column of each edge's length from its second node to its first, or 'none'"
    )
    length_unit: str | None = _reader("the unit of the lengths' column", "m|km|mi|ft|s|min|h")
    speed_column: str | None = _reader("a column of speeds, which turns each length into minutes of travel")
    speed_unit: str | None = _reader("the unit of the speeds, where the file does not state it", "km/h|mph|m/s")
    default_speed: float | None = _reader("the speed on edges that have none", "SPEED", float)
    delay_column: str | None = _reader("the column of the length that destroying an edge adds, or 'none'")
    cost_column: str | None = _reader("the column of each edge's share of the edge budget, or 'none'")
    harden_cost_column: str | None = _reader("the column of each edge's share of --harden-budget, or 'none'")
    destroyable_column: str | None = _reader("the column that says whether an edge can be destroyed, or 'none'")
    name_column: str | None = _reader("the column of the edges' names, or 'none'")
    oneway_column: str | None = _reader("the column that marks one-way edges, or 'none'; any other becomes two arcs")
    oneway_codes: str | None = _reader(
        "how that column is written, where its values leave it open", "osm|geofabrik|esri"
    )
    look_alikes: str | None = _reader("whether ids such as Mill and mill are one node or two", "same|distinct")
    id_column: str | None = _reader("the node table's column of ids")
    x_column: str | None = _reader("the nodes' column of x or longitude")
    y_column: str | None = _reader("the nodes' column of y or latitude")
    label_column: str | None = _reader("the nodes' column of names, or 'none'")
    sheet: str | None = _reader("the Excel sheet that holds the edges")
    layer: str | None = _reader("the GeoPackage's layer that holds the edges")
    crs: str | None = _reader("the coordinate system, where the file does not state it", "EPSG:CODE")
    snap: float | None = _reader(
        "join each loose end to a line this close on the ground; 0 joins none", "METRES", float
    )
    decimal: str | None = _reader("the decimal mark, where 1,234 could be read both ways", "point|comma")
    encoding: str | None = _reader("the text encoding, if not UTF-8, such as cp1252")
    field: Any = _reader("where a .mat file keeps a part, such as edges=prob(3).arcs", "ROLE=NAME", repeatable=True)
    origin_column: str | None = _reader("the column of the trips' origins")
    destination_column: str | None = _reader("the column of their destinations, or 'none' for the nearest target")
    trips_column: str | None = _reader("the column of the numbers of trips, or of the origins' weights")
    zone_column: str | None = _reader("the nodes' column of the zones that the trips name, or 'none'")
    origins: str | None = _reader("where a matrix has its origins; both mirrors half a matrix", "rows|columns|both")
    demand_table: str | None = _reader("the Excel sheet or OMX matrix that holds the trips")
    lookup: str | None = _reader("the OMX lookup that holds the zones, or how to number them", "NAME|from-0|from-1")
    unknown_zones: str | None = _reader("leave out the trips of zones that the network lacks", "skip")
    repeated_pairs: str | None = _reader("add up the trips of a pair that is listed more than once", "add")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """The keywords of a call, checked."""
        for key in given:
            if key not in KEYWORDS:
                raise InputError(f"unknown option {key!r}{suggestion(key, KEYWORDS)}")
        return cls(**{key: _checked(key, value) for key, value in given.items() if value is not None})

    @property
    def timed(self) -> bool:
        """Whether lengths become travel times."""
        return self.speed_column is not None or self.default_speed is not None

    def given(self) -> list[str]:
        return [key for key, value in vars(self).items() if value is not None]


KEYWORDS = {each.name: each.metadata for each in dataclasses.fields(Options)}


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _checked(key: str, value: Any) -> Any:
    names = ("length", "sheet", "layer", "group", "encoding", "format", "demand_table", "lookup")
    if key.endswith("_column") or key in names:
        return str(value) if type(value) is int else checks.text(value, key)
    if key in ("give_up", "g1", "g2", "w", "edge_budget", "node_budget", "directed", *SUPPLY_LIMITS):
        return SETTING_CHECKS[key](value, key)
    if key in ("ward_delay", "protect_near", "snap", "default_speed"):
        return checks.amount(value, key)
    if key == "crs":
        return f"EPSG:{value}" if str(value).isdigit() else str(value)
    if key in CHOICES:
        return checks.choice(SYNONYMS.get(str(value), value), key.replace("_", " "), CHOICES[key])
    rules: dict[str, Callable[[Any, str], Any]] = {
        "protect_connectors": checks.flag,
        "cross_zones": checks.flag,
        "closed": _conditions,
        "protect_edges": _conditions,
        "supply": checks.mapping,
        "protect": checks.sequence,
    }
    return rules[key](value, key) if key in rules else value


def _conditions(given: Any, key: str) -> list[tuple[str, Any]]:
    """Pairs of a column and a value, from "COLUMN=VALUE", a list of those, or a dictionary of values or their lists."""
    if isinstance(given, Mapping):
        listed = {column: each if isinstance(each, list | tuple | set) else [each] for column, each in given.items()}
        return [(str(column), value) for column, values in listed.items() for value in values]
    texts = [given] if isinstance(given, str) else checks.sequence(given, key)
    for text in texts:
        if text != "none" and (not checks.text(text, key).partition("=")[1] or text.startswith("=")):
            raise InputError(f"{flag_of(key)} takes COLUMN=VALUE, not {text!r}")
    return [NO_CONDITION if text == "none" else (text.split("=")[0].strip(), text.partition("=")[2]) for text in texts]
