"""Writing the answer of `solve`, `curve`, `rank` or `harden` in the format that each file's name says."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import bdam
from bdam import formats
from bdam.cli import status
from bdam.cli.outputs import check_outputs, deliver
from bdam.cli.solving import read_within_limits, solved
from bdam.drawing.pictures import is_picture, picture_format, tile_origin
from bdam.errors import InputError
from bdam.model.documents import document_text
from bdam.model.instance import Instance

Writer = Callable[[str], None]
# Other programs take a name with such an ending at its word. Any name still gets the JSON, as it always has.
FOREIGN = (".tsv", ".xls", ".xlsm", ".ods", ".shp", ".dbf", ".kml", ".kmz", ".gml", ".parquet", ".zip", ".jpg", ".htm")


def check_files(options: Namespace) -> None:
    """Refuse, before any work, what could not be written afterwards."""
    check_outputs([options.output, options.plot], [options.file, options.nodes])
    if options.plot:
        picture_format(options.plot)
    name = formats.export_format(options.output or "")
    refused = ("lp", "mps") if options.command == "solve" else set(formats.EXPORT_FORMATS) - {*formats.TABLE_FORMATS}
    if name in refused and name not in ("json", "html"):
        raise InputError(f"{options.command} cannot write {options.output}: see 'bdam {options.command} --help'")
    is_table = options.command != "solve" and formats.table_format(options.output or "")
    if str(options.output).lower().endswith(FOREIGN) and not is_table:
        advice = f"see 'bdam {options.command} --help' for the formats that it writes"
        warnings.warn(f"{options.output} will hold JSON, despite its name: {advice}", stacklevel=1)
    if options.tiles is not None:
        tile_origin(options.tiles)
        if not any(_is_page(path) for path in (options.output, options.plot)):
            raise InputError("--tiles needs a map whose name ends in .html")


def draw(options: Namespace, subject: Any, path: str) -> None:
    bdam.plot(subject, path, tiles=options.tiles if _is_page(path) else None)


def table_writer(options: Namespace, rows: Callable[[], Any], instance: Instance, picture: Writer) -> Writer | None:
    """What writes `-o` as a table or a picture. None stands for JSON."""
    if options.output and is_picture(options.output):
        return picture
    if options.output and formats.table_format(options.output):
        return lambda path: formats.write_table(path, rows(), instance, title=options.command)
    return None


def answer(options: Namespace, *arguments: Any) -> int:
    """Run `rank` or `harden`, whose answers can give their own document, summary and rows."""
    check_files(options)

    def write(found: Any) -> None:
        writer = table_writer(options, found.rows, found.result.instance, lambda path: draw(options, found, path))
        deliver(document_text(found.document()), None if options.json else found.summary(), options.output, writer)

    found = solved(options, options.command, read_within_limits(options), *arguments, write=write)
    if options.plot:
        draw(options, found, options.plot)
    return status.INTERRUPTED if found.stop == "interrupted" else status.DONE


def _is_page(path: str | None) -> bool:
    return str(path).lower().endswith(".html")
