"""Rows that a table itself marks as out of service."""

import re

from bdam.formats.draft import Draft
from bdam.formats.options import Options
from bdam.formats.tables import cells
from bdam.formats.tables.codes import word_of
from bdam.formats.tables.table import Table

# For each heading, the values that close a row. Those in DOUBTFUL are only pointed out: a closed switch conducts.
CLOSING = {"inservice": cells.NO, "enabled": cells.NO, "brstatus": cells.NO, "outofservice": cells.YES}
DOUBTFUL = dict.fromkeys(("closed", "isclosed", "blocked", "disabled"), cells.YES)
DOUBTFUL |= dict.fromkeys(("active", "isactive", "open", "isopen", "status"), cells.NO)
SHUT = re.compile(r"closed|outofservice|(under)?construction|proposed|planned|abandoned|disused|inactive")


def close_rows(draft: Draft, table: Table, options: Options) -> None:
    for key, closing in CLOSING.items():
        for column in table.matching([key]):
            if shut := [row for row, value in enumerate(table.columns[column]) if word_of(value) in closing]:
                draft.closed.update(shut)
                heading, place = table.headings[column], table.place(shut[0])
                draft.notes.append(f"{len(shut)} edges are left out, as {heading!r} says, first at {place}")
    for key in (*DOUBTFUL, "state", "highway") if options.closed is None else ():
        for column in table.matching([key]):
            for value in dict.fromkeys(map(str, table.columns[column])):
                if (word := word_of(value) or "") in DOUBTFUL.get(key, ()) or SHUT.fullmatch(word):
                    heading = table.headings[column]
                    draft.notes.append(f"edges with {heading}={value} are read as open: if not, give that to --closed")
                    break
