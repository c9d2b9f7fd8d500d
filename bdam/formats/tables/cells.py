"""Single values as people write them. Each function raises InputError, to which the table adds the place."""

import ast
import math
import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from bdam.errors import InputError
from bdam.model import checks

YES = frozenset(("1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "si", "sí"))
NO = frozenset(("0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"))
NOTHING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"))  # never applied to an id or a name
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 is a thousand and more, or one and a bit
NUMBERS = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group}\s'’]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}
PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?")
# GDAL writes (2:a,b), PostgreSQL {a,b}, R c("a", "b"), and Python and JSON ["a", "b"].
BRACKETED = re.compile(r"\(\d+:(.*)\)|\{(.*)\}|c\((.*)\)|\[(.*)\]")
ITEM = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]+))""")
BETWEEN_ITEMS = re.compile(r"[;|]| / |(?<=[a-z]), ?(?=[a-z])")


def is_blank(value: Any) -> bool:
    """Whether a cell that should hold a number or a flag holds nothing."""
    if isinstance(value, str):
        return value.strip().lower() in NOTHING
    return value is None or (isinstance(value, float) and math.isnan(value))


def is_infinite(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower().removeprefix("+") in ("inf", "infinity", "∞")
    return isinstance(value, float) and value == math.inf


def numbers_among(column: Sequence[Any]) -> dict[str, float]:
    """The number for each text, if the column is all numbers and none is lost: 007 is text, as are 1.1 and 1.10."""
    texts = {value for value in column if type(value) is str and value}
    if not all(map(PLAIN_NUMBER.fullmatch, texts)):
        return {}
    numbers = {text: float(text) if "." in text else int(text) for text in texts}
    return numbers if len(set(numbers.values())) == len(texts) else {}


def number(value: Any, mark: str = ".") -> float:
    """A finite number, whose text has the given decimal mark and may group its thousands."""
    if not isinstance(value, str):
        return checks.number(float(value) if type(value).__name__ == "Decimal" else value, "it")
    text = value.strip().replace("−", "-")
    if NUMBERS[mark].fullmatch(text):
        try:
            plain = text if mark == "." and text.replace(".", "").isdigit() else _ungrouped(text, mark)
            result = float(plain)
        except ValueError:
            pass
        else:
            return checks.number(result, "it")
    marked = (
        f" with a decimal {'point' if mark == '.' else 'comma'} (see --decimal)"
        if re.fullmatch(r"[\d.,]+", text)
        else ""
    )
    raise InputError(f"{value!r:.60} is not a finite number{marked}")


def amount(value: Any, mark: str = ".") -> float:
    if (result := number(value, mark)) < 0:
        raise InputError(f"it must not be negative, but it is {result:g}")
    return result


def is_number(text: str) -> bool:
    return any(letter.isdigit() for letter in text) and any(form.fullmatch(text) for form in NUMBERS.values())


def stated_mark(decimal: str | None) -> tuple[str, bool]:
    """The decimal mark under that option, and whether it is sure."""
    return "," if decimal == "comma" else ".", bool(decimal)


def decimal_mark(texts: Sequence[str], usual: str, *, may_be_large: bool) -> str | None:
    """The mark that a column's numbers show, else the file's usual one, or None where that would be a guess."""
    marked = [text.strip() for text in texts if "," in text or "." in text]
    doubtful = [text for text in marked if EITHER_WAY.fullmatch(text)]
    for text in marked:
        if not EITHER_WAY.fullmatch(text) and (shown := [mark for mark in NUMBERS if NUMBERS[mark].fullmatch(text)]):
            sure = shown[0] == usual or any("," in other and "." in other for other in marked)
            return shown[0] if sure or not any(usual in other for other in doubtful) else None
    # Whoever writes 1.500 for one and a half writes 5.000 for five, so a bare 5 beside it suggests thousands.
    padded = (
        may_be_large and any(text.endswith("0") for text in doubtful) and any(text.strip().isdigit() for text in texts)
    )
    return usual if not padded and all(usual in text for text in doubtful) else None


def flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in YES and word not in NO:
        raise InputError(f"{value!r:.60} is neither true nor false")
    return word in YES


def node_id(value: Any) -> str:
    """Text stays as it is. A number becomes its digits, unless storing it as a number may have changed them."""
    if isinstance(value, str) and value:
        return value
    if value is None or (isinstance(value, str | float) and is_blank(value)):
        raise InputError("it is empty, but must name a node")
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
        raise InputError(f"{value!s:.60} is stored as a {type(value).__name__}, but a node's id must be text")
    if isinstance(value, Integral):
        return str(value)
    if abs(real := float(value)) >= 1e15:
        raise InputError(f"the id {real!r} is stored as a number that has lost digits: store ids as text")
    return str(int(real)) if real.is_integer() else repr(real)


def label(value: Any) -> str | None:
    """A name for people. OSMnx writes the names of a merged street as a Python list."""
    if isinstance(value, str) and value.startswith(("['", '["')) and len(value) < 10_000:
        try:
            value = ast.literal_eval(value)
        except (ValueError, SyntaxError, TypeError):
            return value
    if isinstance(value, list):
        return " / ".join(map(str, value)) or None
    return None if value is None or (isinstance(value, float) and math.isnan(value)) else str(value) or None


def items(value: Any) -> list[Any]:
    """The values in a cell that may list several, as a merged street has those of all its parts."""
    if not isinstance(value, str):
        return value if isinstance(value, list) else [value]
    if listed := BRACKETED.fullmatch(value.strip()):
        return ["".join(forms) for forms in ITEM.findall("".join(listed.groups("")))]
    return BETWEEN_ITEMS.split(value)


def _ungrouped(text: str, mark: str) -> str:
    return re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", ".")
