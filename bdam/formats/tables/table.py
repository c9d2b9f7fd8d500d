"""Nodes or edges as named columns: the one shape to which rows, attributes and properties are all brought."""

import functools
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bdam.errors import InputError, suggestion
from bdam.formats.options import flag_of
from bdam.formats.tables import cells
from bdam.model.layer import plain

Value = TypeVar("Value")
UNITS = r"m|km|mi|ft|s|min|h|meters?|metres?|kilometers?|kilometres?|miles?|feet|seconds?|minutes?|hours?"
UNIT = re.compile(rf"\s*[(\[].*[)\]]\s*$|[\s_]({UNITS})$")
CUT_TO = 10  # the letters that a shapefile keeps of a field's name


@functools.lru_cache(4096)
def key_of(heading: str) -> str:
    """A heading without its letter case, spacing and unit, so that "Length (km)" and "LENGTH_KM" are "length"."""
    return letters(UNIT.sub("", heading[:200].strip().casefold()))


def letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def fits(heading: str, key: str) -> bool:
    """Whether the heading has this key, or is what a shapefile leaves of one that has."""
    is_cut = len(heading) == CUT_TO and heading.isidentifier()
    return key_of(heading) == key or (is_cut and key.startswith(letters(heading)))


@dataclass
class Table:
    """`place` says where a row stands in the file. `mark` is the decimal mark: a fact if `sure`, else the likelier."""

    headings: list[str]
    columns: list[Sequence[Any]]
    size: int
    place: Callable[[int], str]
    mark: str = "."
    sure: bool = False
    used: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    hidden: Collection[str] = ()  # headings that are found only when the user names them
    crs: str | None = None  # of the columns x and y, where they come from a layer of points
    drawn: bool = False  # whether the rows have lines, which can be measured
    drawn_backwards: Collection[int] = ()  # rows whose line runs against their ends, where either may be meant
    typed: bool = True  # False where the format stores numbers as text

    @classmethod
    def of_records(
        cls, records: Sequence[Mapping[Any, Any]], place: Callable[[int], str], decimal: str | None
    ) -> "Table":
        keys = list(dict.fromkeys(key for record in records for key in record))
        columns: list[Sequence[Any]] = [_Attribute(records, key) for key in keys]
        return cls(list(map(str, keys)), columns, len(records), place, *cells.stated_mark(decimal))

    def matching(self, keys: Iterable[str]) -> list[int]:
        """The columns whose headings have these keys, in the keys' order."""
        own = [(column, heading) for column, heading in enumerate(self.headings) if heading not in self.hidden]
        return list(dict.fromkeys(column for key in keys for column, heading in own if fits(heading, key)))

    def named(self, name: str, option: str) -> int:
        """The column that the user named."""
        found = [column for column, heading in enumerate(self.headings) if heading == name]
        found = found or [k for k, heading in enumerate(self.headings) if heading.casefold() == name.casefold()]
        if not found and not UNIT.search(name.casefold()):
            found = self.matching([key_of(name)])
        if not found:
            raise InputError(
                f"{flag_of(option)} names {name!r}, but there is no such column or attribute"
                f"{suggestion(name, self.headings)}. {self.listing()}"
            )
        return self.only(found, option)

    def take(self, name: str | None, option: str | None, keys: Iterable[str], *, first: bool = False) -> int | None:
        """Use the column that the option names, or else a free one with one of the keys. The name "none" takes none."""
        if name is None:
            found = [column for column in self.matching(keys) if column not in self.used]
        else:
            found = [] if name.lower() == "none" else [self.named(name, str(option))]
        if not found:
            return None
        self.used.add(column := found[0] if first else self.only(found, option))
        return column

    def only(self, found: Sequence[int], option: str | None) -> int:
        if len(found) > 1:
            names = [self.headings[column] for column in found]
            cure = f"choose with {flag_of(option)}" if option and len(set(names)) > 1 else "rename one of them"
            raise InputError(f"the columns {' and '.join(map(repr, names))} could each be the one meant: {cure}")
        return found[0]

    def listing(self) -> str:
        return f"There are: {', '.join(map(repr, self.headings[:40]))}" if self.headings else "There are none"

    def values(self, column: int, convert: Callable[[Any], Value]) -> list[Value]:
        self.used.add(column)
        converted: list[Value] = []
        once = functools.lru_cache(1 << 16)(convert)  # texts repeat, and their values are then stored once too
        try:
            for value in self.columns[column]:
                converted.append(once(value) if type(value) is str else convert(value))
        except InputError as error:
            raise InputError(f"{self.place(len(converted))}, {self.headings[column]!r}: {error}") from None
        return converted

    def numbers(self, column: int, *, signed: bool = False, needed: bool = False, endless: bool = False) -> list[Any]:
        """Floats, with None for an empty cell unless one is `needed` in every row, and infinite ones if `endless`."""
        mark, read = (
            self._decimal_mark(column, may_be_large=endless or not signed),
            cells.number if signed else cells.amount,
        )

        def convert(value: Any) -> float | None:
            if endless and cells.is_infinite(value):
                return math.inf
            if not cells.is_blank(value):
                return read(value, mark)
            if needed:
                raise InputError(f"the value is missing{f' ({value!r})' if value else ''}")
            return None

        return self.values(column, convert)

    def flags(self, column: int, default: bool) -> list[bool]:
        """An empty cell takes the default, unless the column is only ever ticked that way, so empty may mean no."""
        stated = self.values(column, lambda value: None if cells.is_blank(value) else cells.flag(value))
        if default and set(stated) == {True, None}:
            raise InputError(
                f"{self.place(stated.index(None))}, {self.headings[column]!r}: the cell is empty where the others say "
                "true, so it could mean either: write true or false"
            )
        return [default if value is None else value for value in stated]

    def records(self, columns: Sequence[int]) -> list[dict[str, Any]]:
        """The filled cells of these columns, row by row, as values that JSON can hold."""
        rows: list[dict[str, Any]] = [{} for _ in range(self.size)]
        for column in columns:
            values, heading = self.columns[column], self.headings[column]
            numbers = {} if self.typed else cells.numbers_among(values)
            for row, value in zip(rows, values, strict=True):
                value = numbers.get(value, value) if type(value) is str else plain(value)
                if value is not None and value != "":
                    row.setdefault(heading, value)
        return rows

    def _decimal_mark(self, column: int, *, may_be_large: bool) -> str:
        if self.sure:
            return self.mark
        values = self.columns[column]
        texts = [value for value in values if isinstance(value, str)]
        if mark := cells.decimal_mark(texts, self.mark, may_be_large=may_be_large):
            return mark
        row, value = next(
            (row, value)
            for row, value in enumerate(values)
            if isinstance(value, str) and cells.EITHER_WAY.fullmatch(value.strip())
        )
        raise InputError(
            f"{self.place(row)}, {self.headings[column]!r}: {value!r} could be a decimal or a number of thousands: "
            "give --decimal point or --decimal comma"
        )


class _Attribute(Sequence[Any]):
    """One key of many records. It is a view, since a file may have many attributes of which few are read."""

    def __init__(self, records: Sequence[Mapping[Any, Any]], key: Any) -> None:
        self.records, self.key = records, key

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, row: Any) -> Any:
        return self.records[row].get(self.key)

    def __iter__(self) -> Iterator[Any]:
        return (record.get(self.key) for record in self.records)
