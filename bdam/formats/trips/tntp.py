"""TNTP's `_trips` files: `Origin 1`, and then entries such as `2 : 100.0;`."""

import re
from array import array

import numpy as np

from bdam.errors import InputError
from bdam.formats.content import Content
from bdam.formats.kinds.tntp import TAG
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.rows import whole_number
from bdam.formats.tables.table import Table, key_of
from bdam.formats.trips.listing import Listing, check_total
from bdam.model.demands import MOST_PAIRS, check_pairs

SIGN = re.compile(r"^[ \t]*(<(number of zones|total od flow|end of metadata)>|origin[ \t]+\d+[ \t]*$)", re.I | re.M)
ORIGIN = re.compile(r"origin\s+(\S+)", re.I)
ENTRY = re.compile(r"(\d+)\s*:\s*([^\s;:]+)\s*(?:;\s*|$)")
ENTRIES = re.compile(rf"(?:{ENTRY.pattern})+")
NOT_ZERO = re.compile(r":[ \t]*[0.]*[1-9]")


def tntp_listing(content: Content, options: Options) -> Listing:
    if content.text.count(":") > MOST_PAIRS:
        check_pairs(NOT_ZERO.subn("", content.text)[1])
    origins: list[str] = []
    found: list[tuple[str, str]] = []
    lines, origin, total = array("q"), None, None
    for line, whole in content.lines():
        text = whole.partition("~")[0].strip()
        if origin is not None and ENTRIES.fullmatch(text):
            found += (row := ENTRY.findall(text))
            origins += [origin] * len(row)
            lines.extend([line] * len(row))
        elif heading := ORIGIN.fullmatch(text):
            origin = str(whole_number(heading[1], line))
        elif tag := TAG.match(text):
            if key_of(tag[1]) == "numberoflinks":
                raise InputError("this is a TNTP network: the trips are in the file that ends in _trips.tntp")
            total = tag[2] if key_of(tag[1]) == "totalodflow" else total
        elif text:
            raise InputError(f"line {line}: expected 'Origin 1', or below it '2 : 100.0;', but found {text!r:.60}")
    if found and lines[-1] == line and not text.endswith(";") and not content.ends_its_line:
        raise InputError(f"line {line} does not end with ';', so the file is cut off")
    columns = [[entry[k] for entry in found] for k in (0, 1)]
    mark, sure = cells.stated_mark(options.decimal)
    table = Table(["destination", "trips"], list(columns), len(found), lambda row: f"line {lines[row]}", mark, sure)
    trips = np.array(table.numbers(1, needed=True), float)
    notes = [] if total is None else check_total(cells.amount(total, mark), trips, "<TOTAL OD FLOW>")
    return Listing(origins, table.values(0, lambda word: str(whole_number(word))), trips, table.place, notes=notes)
