"""The usual names of columns, and finding the row that holds them."""

import re
from collections.abc import Sequence

from bdam.formats.geometry import WKT_LINE
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.rows import HEADER_WITHIN, Row, headings_of
from bdam.formats.tables.table import CUT_TO, fits, key_of, letters

END_WORDS = (
    ("u", "v"), ("from", "to"), ("source", "target"), ("start", "end"), ("tail", "head"), ("init", "term"),
    ("origin", "destination"), ("orig", "dest"), ("src", "dst"), ("src", "dest"),
    ("src", "tgt"), ("source", "destination"), ("source", "dest"), ("source", "sink"), ("a", "b"), ("i", "j"),
    ("f", "t"),
)  # fmt: skip
END_FORMS = ("{}", "{}node", "{}id", "{}nodeid", "node{}", "{}vertex")
ENDS = (
    *((form.format(u), form.format(v)) for u, v in END_WORDS for form in END_FORMS if (form, u) != ("{}", "f")),
    ("node1", "node2"),
)
OTHER_ENDS = (("origin", "dest"), ("frombus", "tobus"), ("fbus", "tbus"))  # where none of those is there
LENGTHS = ("length", "len", "distance", "dist", "weight", "cost", "arclength", "edgelength", "linklength")
OTHER_LENGTHS = ("traveltime", "time", "km", "miles")  # where none of those is there
MAP_LENGTHS = ("shapelength", "shapeleng", "shapelen")  # in the units of whichever map the layer was last on
IDS = ("id", "fid", "gid", "ogcfid", "objectid", "featureid", "edgeid", "linkid", "arcid", "osmid", "key")
OPPOSITES = (("ab", "ba"), ("ft", "tf"), ("forward", "backward"), ("fwd", "bwd"))
ROLES = {
    "delay": ("delay", "arcdelay", "edgedelay"),
    "cost": ("destroycost", "destructioncost", "interdictioncost", "attackcost"),
    "harden_cost": ("hardencost", "hardeningcost"),
    "destroyable": ("destroyable", "attackable", "interdictable"),
    "name": ("name", "streetname", "street", "roadname", "road", "label", "linklabel"),
    "shape": ("geometry", "wkt", "geom", "thegeom", "shape", "wktgeom"),
    "group": ("group",),
    "id": ("id", "nodeid", "node", "osmid", "vertex", "name"),
    "x": ("longitude", "lon", "lng", "long", "x", "xcoord"),
    "y": ("latitude", "lat", "y", "ycoord"),
    "label": ("name", "label", "nodename"),
    "through": ("through", "thru"),
    "centroid": ("nodetype", "iscentroid", "centroid"),
    "zone": ("zoneid", "taz", "tazid", "zone"),
    "ward_delay": ("warddelay",),
    "supply": ("supplycapacity",),
    "protected": ("protected",),
    "terminal": ("supplydemand",),
}


def names_ends(headings: Sequence[str], options: Options) -> bool:
    """Whether a row could be the header of an edge list."""
    keys = set(map(key_of, headings))
    if named := [key_of(name) for name in (options.from_column, options.to_column) if name]:
        return len(keys) > 1 and not keys.isdisjoint(named) and not all(map(str.isdigit, named))
    keys |= {
        end for heading in headings if len(heading) == CUT_TO for pair in ENDS for end in pair if fits(heading, end)
    }
    return any(u in keys and v in keys for u, v in (*ENDS, *OTHER_ENDS))


def opposite(heading: str, headings: Sequence[str]) -> str | None:
    """The heading of the same quantity against the row: `reverse_cost` beside `cost`, or `time_ba` beside `time_ab`."""
    own = letters(heading)
    wanted = [f"reverse{own}", f"{own}reverse", f"{own}ba"]
    wanted += [
        own[: at.start()] + back + own[at.end() :] for there, back in OPPOSITES for at in re.finditer(there, own)
    ]
    found = (other for other in headings if letters(other) in wanted or fits(other, wanted[0]))
    return next((other for other in found if own and other != heading), None)


def edge_header(rows: Sequence[Row], options: Options) -> int | None:
    """The position of an edge list's header. A row such as `a, b, 3` or `Start, End` may well be an edge instead."""
    opening = [headings_of(row) for _, row in rows[:HEADER_WITHIN]]
    found = [k for k, row in enumerate(opening) if names_ends(row, options)]
    lengths = {*LENGTHS, *OTHER_LENGTHS, key_of(options.length or "length")}
    for k in found:
        if any(key_of(cell) in lengths and not cells.is_number(cell) for cell in opening[k]):
            return k
    for k in found:
        filled = set(filter(None, opening[k]))
        others = [set(filter(None, row)) for row in opening if row != opening[k]]
        like_an_edge = any(map(cells.is_number, filled)) or any(filled & row for row in others)
        if options.from_column or not (like_an_edge or any(len(row) == len(filled) for row in others[:k])):
            return k
    return None


def shape_header(rows: Sequence[Row], options: Options) -> int | None:
    """The header of a table of lines in well-known text, which need not name their ends."""
    opening = [headings_of(row) for _, row in rows[:HEADER_WITHIN]]
    drawn = [k for k, row in enumerate(opening) if any(WKT_LINE.fullmatch(cell) for cell in row)]
    above = opening[: drawn[0]] if drawn else []
    return max((k for k, row in enumerate(above) if any(key_of(cell) in ROLES["shape"] for cell in row)), default=None)


def node_header(rows: Sequence[Row], options: Options) -> int | None:
    """The first of the widest rows that name a column of ids, since a title may be just "Node"."""
    opening = [headings_of(row) for _, row in rows[:HEADER_WITHIN]]
    found = [k for k, row in enumerate(opening) if names_ids(row, options) and not any(map(cells.is_number, row))]
    return max(found, key=lambda k: sum(map(bool, opening[k])), default=None)


def names_ids(headings: Sequence[str], options: Options) -> bool:
    """Whether a row could be the header of a node table."""
    wanted = [key_of(options.id_column)] if options.id_column else ROLES["id"]
    return any(key_of(heading) in wanted for heading in headings)
