"""Reading and writing networks. `registry` lists the formats."""

from bdam.formats.draft import InputWarning
from bdam.formats.inspection import inspect_file
from bdam.formats.kinds.native import read_json, read_plan, read_result
from bdam.formats.reading import from_networkx, read, read_any, with_options

__all__ = [
    "InputWarning",
    "from_networkx",
    "inspect_file",
    "read",
    "read_any",
    "read_json",
    "read_plan",
    "read_result",
    "with_options",
]
