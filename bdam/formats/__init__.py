"""Reading and writing networks. `registry` lists the formats."""

from bdam.formats.draft import InputWarning
from bdam.formats.exporting import export, export_format, table_format, write_table
from bdam.formats.inspection import inspect_file
from bdam.formats.kinds.native import read_json, read_plan, read_result
from bdam.formats.reading import from_networkx, read, read_any, with_options
from bdam.formats.registry import EXPORT_FORMATS, TABLE_FORMATS

__all__ = [
    "EXPORT_FORMATS",
    "TABLE_FORMATS",
    "InputWarning",
    "export",
    "export_format",
    "from_networkx",
    "inspect_file",
    "read",
    "read_any",
    "read_json",
    "read_plan",
    "read_result",
    "table_format",
    "with_options",
    "write_table",
]
