"""Writing the answer of a command that solves, in the format that each file's name says."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import bdam
from bdam.cli import status
from bdam.cli.outputs import Step, check_outputs, deliver
from bdam.cli.solving import read_within_limits, solved
from bdam.cli.streams import show
from bdam.drawing.pictures import is_picture, picture_format, tile_origin
from bdam.errors import InputError
from bdam.exporting import EXPORT_FORMATS, export_format, table_format, write_table
from bdam.files import FilePath
from bdam.formats.registry import TABLE_FORMATS
from bdam.model.documents import document_text
from bdam.model.instance import Instance

Writer = Callable[[str], None]
OF_PAGES = ("tiles", "columns")
# Other programs take a name with such an ending at its word. Any name still gets the JSON.
FOREIGN = (".tsv", ".xls", ".xlsm", ".ods", ".shp", ".dbf", ".kml", ".kmz", ".gml", ".parquet", ".zip", ".jpg", ".htm")


def check_files(options: Namespace, more: Iterable[FilePath] = ()) -> None:
    """Refuse, before any work, what could not be written afterwards."""
    check_outputs(options, more)
    if options.plot:
        picture_format(options.plot)
    name = export_format(options.output or "")
    refused = ("lp", "mps") if options.command == "solve" else set(EXPORT_FORMATS) - {*TABLE_FORMATS}
    if name in refused and name not in ("json", "html"):
        raise InputError(f"{options.command} cannot write {options.output}: see 'bdam {options.command} --help'")
    is_table = options.command != "solve" and table_format(options.output or "")
    if str(options.output).lower().endswith(FOREIGN) and not is_table:
        advice = f"see 'bdam {options.command} --help' for the formats that it writes"
        warnings.warn(f"{options.output} will hold JSON, despite its name: {advice}", stacklevel=1)
    if options.tiles is not None:
        tile_origin(options.tiles)
    for key in OF_PAGES:
        if getattr(options, key) is not None and not any(map(_is_page, (options.output, options.plot))):
            raise InputError(f"--{key} needs a map whose name ends in .html")


def draw(options: Namespace, subject: Any, path: str) -> None:
    bdam.plot(subject, path, **{key: getattr(options, key) for key in OF_PAGES if _is_page(path)})


def draw_chart(options: Namespace, subject: Any, path: str) -> None:
    """For a curve or a tradeoff, a picture shows the chart, and a page each point's plan on the map."""
    if _is_page(path):
        draw(options, subject, path)
    else:
        from bdam.drawing.curve import save_curve

        save_curve(subject, path)


def table_writer(options: Namespace, rows: Callable[[], Any], instance: Instance) -> Writer | None:
    """What writes `-o` as a table, if its name asks for one."""
    if not table_format(options.output or ""):
        return None
    return lambda path: write_table(path, rows(), instance, title=options.command)


def write_answer(
    options: Namespace,
    document: Callable[[], str],
    summary: Callable[[], str],
    picture: Writer,
    other: Writer | None,
    more: Sequence[Step] = (),
) -> None:
    """`-o` gets the picture if its name asks for one, else what `other` writes, else the JSON document."""
    writer = picture if is_picture(options.output or "") else other
    steps: list[Step] = [partial(writer, options.output), *more] if writer else [*more]
    steps.append(lambda: show(document() if options.json else summary()))
    if options.plot:
        steps.append(partial(picture, options.plot))
    deliver(document, None if writer else options.output, steps)


def answer(options: Namespace, *arguments: Any, drawer: Callable[..., None] = draw, **overrides: Any) -> int:
    """Run a question whose answer can give its own document, summary and rows. The `overrides` are the reader's."""
    check_files(options)

    def write(found: Any) -> None:
        table, picture = table_writer(options, found.rows, found.result.instance), partial(drawer, options, found)
        write_answer(options, lambda: document_text(found.document()), found.summary, picture, table)

    found = solved(options, options.command, read_within_limits(options, **overrides), *arguments, write=write)
    return status.INTERRUPTED if found.stop == "interrupted" else status.DONE


def _is_page(path: str | None) -> bool:
    return str(path).lower().endswith(".html")
