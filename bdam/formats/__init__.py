"""Reading and writing networks. Each format has one module, which is imported when a file needs it."""

from bdam.formats.draft import InputWarning
from bdam.formats.exporting import EXPORT_FORMATS, export
from bdam.formats.inspection import inspect_file
from bdam.formats.native import read_json, read_plan, read_result
from bdam.formats.options import READER_OPTIONS
from bdam.formats.reading import from_networkx, read, read_any, with_options
from bdam.formats.recognition import READ_FORMATS

__all__ = [
    "EXPORT_FORMATS",
    "READER_OPTIONS",
    "READ_FORMATS",
    "InputWarning",
    "export",
    "from_networkx",
    "inspect_file",
    "read",
    "read_any",
    "read_json",
    "read_plan",
    "read_result",
    "with_options",
]
