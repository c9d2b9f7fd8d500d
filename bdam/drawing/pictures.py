"""Picture files, and the colours and text that all pictures share."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from bdam.errors import InputError
from bdam.files import FilePath
from bdam.model import checks
from bdam.model.instance import Instance
from bdam.outputs import write_output
from bdam.tables import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each format, with the stamps left out that would make two pictures of one result differ.
FORMATS: dict[str, dict[str, str | None]] = {
    "png": {"Software": "bdam"},
    "svg": {"Creator": "bdam", "Date": None},
    "pdf": {"Creator": "bdam", "CreationDate": None},
}
DOTS_PER_INCH = 130

# Okabe and Ito's colours. Shape and line style tell every mark apart too, so a picture works in grey.
BLUE, VERMILION, GREEN, YELLOW, PALE_BLUE = "#0072b2", "#d55e00", "#009e73", "#f0e442", "#c9e6f7"
PURPLE, INK, GREY = "#7b3294", "#1a1a1a", "#b4b4b4"

# The legend's words. A line with none goes with the mark of its kind.
LINE_WORDS = {
    "corridor": "corridor: all shortest routes",
    "loaded": "gains much load",
    "hardened": "",
    "ranked": "ranked link",
    "destroyed": "",
    "after": "shortest route after",
    "before": "shortest route before",
    "supply": "supply route",
}
MARK_WORDS = {
    "origin": "worst-hit origin",
    "hardened": "hardened edge",
    "destroyed": "destroyed edge",
    "hub": "supply node",
    "ward": "ward: a junction in the plan",
    "unsupplied": "unsupplied ward",
    "source": "source",
    "target": "target",
}

Columns = str | Sequence[str] | None  # "all", "A,B" or a list of names
PROBLEM_COLUMNS = ("delay", "cost", "destroyable", "group")

PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # a name such as $x_1$ is no formula


def picture_format(path: FilePath) -> str:
    """One of `FORMATS`, or "html" for a page."""
    if not is_picture(path):
        raise InputError(f"cannot draw to {path}: the name must end in .png, .svg or .pdf, or in .html")
    return Path(path).suffix.lower().removeprefix(".")


def is_picture(path: FilePath) -> bool:
    return Path(path).suffix.lower().removeprefix(".") in (*FORMATS, "html")


def tile_origin(tiles: str) -> str:
    """The one place from which the page may load pictures."""
    address = urlsplit(tiles)
    if address.scheme not in ("http", "https") or not all(part in tiles for part in ("{z}", "{x}", "y}")):
        raise InputError(f"tiles must be a web address with {{z}}, {{x}} and {{y}} in it, not {tiles!r}")
    return f"{address.scheme}://{address.netloc.replace('{s}', '*')}"


def save_figure(figure: Figure, path: FilePath) -> None:
    """Whole or not at all. In SVG and PDF the text can be searched and edited."""
    import matplotlib

    kind, content = picture_format(path), io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "bdam", "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        figure.savefig(content, format=kind, dpi=DOTS_PER_INCH, metadata=FORMATS[kind], facecolor="white")
    write_output(path, content.getvalue())
    if kind != "svg" and any("missing from" in str(complaint.message) for complaint in complaints):
        warnings.warn(f"the font lacks some letters of the names in {path}; an .svg picture keeps them", stacklevel=2)


def short_name(name: str, most: int = 32) -> str:
    name = printable(name)
    return name if len(name) <= most else name[: most - 1] + "…"


def page_columns(instance: Instance, columns: Columns) -> list[str]:
    """The columns that a page may hold: none unless asked for. They are the file's own, and `PROBLEM_COLUMNS`."""
    if not columns:
        return []
    known = dict.fromkeys([*PROBLEM_COLUMNS, *(key for edge in instance.edges for key in edge.feature.attributes)])
    if columns == "all":
        return [key for key in known if key not in ("name", "length", "geometry")]
    if isinstance(columns, str):
        columns = [columns] if columns in known else [name.strip() for name in columns.split(",")]
    for name in checks.sequence(columns, "columns"):
        if checks.text(name, "a column's name") not in (*known, "name", "length"):
            raise InputError(f"the page cannot show the column {name!r}: the edges have {', '.join(map(str, known))}")
    return [name for name in dict.fromkeys(columns) if name in known]
