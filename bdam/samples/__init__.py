"""The streets, junctions and trips of Wrenford, a town invented for the manual."""

from importlib.resources import files
from pathlib import Path

from bdam.errors import InputError
from bdam.files import FilePath
from bdam.outputs import write_output

NAMES = ("wrenford.csv", "wrenford-junctions.csv", "wrenford-trips.csv")


def copy_samples(folder: FilePath) -> list[Path]:
    """Copy the sample files into the folder, unless that would replace a file of the user's."""
    contents = {Path(folder, name): files(__name__).joinpath(name).read_bytes() for name in NAMES}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists and differs from the sample: move it, or name another folder")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        if not path.exists():
            write_output(path, content)
    return list(contents)
