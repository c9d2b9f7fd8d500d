"""From a group in the config to its instances, each one read and checked."""

import dataclasses
import glob
import itertools
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import bdam
from bdam import examples
from bdam.errors import InputError
from bdam.formats import with_options
from bdam.model import checks, grids
from bdam.model.instance import Instance
from runners.planning.config import FAMILIES, Config, combinations, listed, located, numbers, seeds, stated, with_choice

SOURCES = ("benchmark", "fitted", "frontier", "grids", "examples", "files")
SETTINGS = ("source", "target", "g1", "g2", "w", "edge_budget", "node_budget", "supply", "protected", "family")
RESTRICTIONS = ("ward_delay", "group", "protect", "protect_edges", "protect_near", "closed")  # as `bdam.read` has them


def group_instances(group: Any, family: str | None = None) -> list[Instance]:
    """Every network that the group names, under every combination of the values in `vary`.

    Its `benchmark` numbers are those of `family`.
    """
    group = stated(checks.fields(group, "the group", (), (*SOURCES, "grid_seeds", "options", "vary")), "the group")
    if not any(source in group for source in SOURCES):
        raise InputError(f"the group needs one of {', '.join(SOURCES)}")
    if "grid_seeds" in group and "grids" not in group:
        raise InputError("grid_seeds needs grids")
    options = stated(group.get("options", {}), "options")
    choices = combinations(group.get("vary", {}))
    found = [_named(make(**options | choice), choice) for make in _makers(group, family) for choice in choices]
    if not found:
        raise InputError("the group holds no instance: one of its lists is empty")
    return found


def _makers(group: Config, family: str | None) -> Iterator[Callable[..., Instance]]:
    for key, make in (("benchmark", FAMILIES[family or "reconstructed"]), ("fitted", grids.fitted)):
        for number in numbers(group[key], key) if key in group else ():
            yield partial(_changed, make(number))
    for size in listed(group.get("frontier", [])):
        yield partial(_changed, grids.frontier(*grid_size(size)))
    for size, seed in itertools.product(
        listed(group.get("grids", [])), seeds(group.get("grid_seeds", 1), "grid_seeds")
    ):
        yield partial(_changed, grids.grid(*grid_size(size), seed=seed))
    for name in listed(group.get("examples", [])):
        yield partial(_changed, examples.load(name))
    for pattern in listed(group.get("files", [])):
        for path in _files(checks.text(pattern, "each of files")):
            yield partial(_read, path)


def _changed(instance: Instance, /, **settings: Any) -> Instance:
    checks.fields(settings, "options or vary", (), (*SETTINGS, *RESTRICTIONS))
    restrictions = {key: settings.pop(key) for key in RESTRICTIONS if key in settings}
    with located(instance.name):
        changed = dataclasses.replace(instance, **settings) if settings else instance
        return with_options(changed, **restrictions) if restrictions else changed


def _read(path: Path, /, family: str | None = None, **options: Any) -> Instance:
    instance = bdam.read(path, **options)
    return instance if family is None else dataclasses.replace(instance, family=family)


def _named(instance: Instance, choice: Config) -> Instance:
    return dataclasses.replace(instance, name=with_choice(instance.name, choice)) if choice else instance


def grid_size(size: Any) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)[x×](\d+)", str(size))):
        raise InputError(f"a grid's size is written like 5x10, not {size!r}")
    return int(match[1]), int(match[2])


def _files(pattern: str) -> list[Path]:
    """A file, every visible file of a folder, or the files that a glob matches."""
    path = Path(pattern).expanduser()
    if path.is_file():
        return [path]
    matches = path.glob("[!.]*") if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
    if not (found := sorted(match for match in matches if not match.is_dir())):
        raise InputError(f"no file matches {pattern!r}, from the folder {Path.cwd()}")
    return found
