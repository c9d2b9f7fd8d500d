"""Rows that a table itself marks as out of service."""

import re
import shlex

from bdam.formats.draft import Draft
from bdam.formats.options import NO_CONDITION, Options
from bdam.formats.tables import cells
from bdam.formats.tables.codes import word_of
from bdam.formats.tables.table import Table, key_of

# For each heading, the values that close a row. Those in DOUBTFUL are put to the user: a closed switch conducts.
CLOSING = {"inservice": cells.NO, "enabled": cells.NO, "brstatus": cells.NO, "outofservice": cells.YES}
DOUBTFUL = dict.fromkeys(("closed", "isclosed", "blocked", "disabled"), cells.YES)
DOUBTFUL |= dict.fromkeys(("active", "isactive", "open", "isopen", "status"), cells.NO)
SHUT = re.compile(r"closed|outofservice|(under)?construction|proposed|planned|abandoned|disused|inactive")


def close_rows(draft: Draft, table: Table, options: Options) -> None:
    for key, closing in CLOSING.items():
        for column in table.matching([key]):
            draft.use("closed", heading := table.headings[column])
            if shut := [row for row, value in enumerate(table.columns[column]) if word_of(value) in closing]:
                draft.closed.update(shut)
                draft.notes.append(
                    f"{len(shut)} edges are left out, as {heading!r} says, first at {table.place(shut[0])}"
                )
    settled = table.matching(key_of(column) for column, _ in options.closed or ())
    for key in (*DOUBTFUL, "state", "highway") if NO_CONDITION not in (options.closed or ()) else ():
        for column in (column for column in table.matching([key]) if column not in settled):
            words = {word_of(value) or "": value for value in dict.fromkeys(map(str, table.columns[column]))}
            if doubtful := [
                value for word, value in words.items() if word in DOUBTFUL.get(key, ()) or SHUT.fullmatch(word)
            ]:
                closing_them = " ".join(
                    f"--closed {shlex.quote(f'{table.headings[column]}={each}')}" for each in doubtful
                )
                draft.problems.append(
                    f"some edges may be out of use: give {closing_them}, or --closed none to keep them"
                )
