"""From a group in the config to its instances, each one read and checked."""

import dataclasses
import glob
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import bdam
from bdam.errors import InputError, located
from bdam.formats import with_options
from bdam.formats.options import OF_TRIPS
from bdam.model import checks
from bdam.model.instance import Instance
from runners.planning.config import Config, combinations, listed, seeds, stated, with_choice
from runners.planning.families import FAMILIES, SEEDED, members

SOURCES = (*FAMILIES, "files")
SEEDS = {"seeds": SEEDED, "grid_seeds": ["grids"]}  # the families that each key draws again
SETTINGS = (
    "source", "target", "g1", "g2", "w", "edge_budget", "node_budget", "supply", "supply_budget", "supply_reach",
    "protected", "family",
)  # fmt: skip
RESTRICTIONS = (  # as `bdam.read` has them
    "ward_delay", "group", "protect", "protect_edges", "protect_near", "protect_connectors", "closed", "cross_zones",
    "length_unit", "speed_column", "speed_unit", "default_speed", "demand", "give_up", *OF_TRIPS,
)  # fmt: skip


def group_instances(group: Any, family: str | None = None) -> list[Instance]:
    """Every network that the group names, under every combination of the values in `vary`.

    Its `benchmark` numbers are those of `family`.
    """
    group = stated(checks.fields(group, "the group", (), (*SOURCES, *SEEDS, "options", "vary")), "the group")
    if not any(source in group for source in SOURCES):
        raise InputError(f"the group needs one of {', '.join(SOURCES)}")
    for key, drawn in SEEDS.items():
        if key in group and not group.keys() & drawn:
            raise InputError(f"{key} needs {' or '.join(drawn)}")
    options = stated(group.get("options", {}), "options")
    choices = combinations(group.get("vary", {}))
    found = [_named(make(**options | choice), choice) for make in _makers(group, family) for choice in choices]
    if not found:
        raise InputError("the group holds no instance: one of its lists is empty")
    return found


def _makers(group: Config, family: str | None) -> Iterator[Callable[..., Instance]]:
    drawn = {name: seeds(group[key], key) for key, names in SEEDS.items() if key in group for name in names}
    for name in filter(group.__contains__, FAMILIES):
        made = members(
            "fitted" if (name, family) == ("benchmark", "fitted") else name, group[name], drawn.get(name, ())
        )
        yield from (partial(_changed, instance) for instance in made)
    for pattern in listed(group.get("files", [])):
        for path in _files(checks.text(pattern, "each of files")):
            yield partial(_read, path)


def _changed(instance: Instance, /, **settings: Any) -> Instance:
    checks.fields(settings, "options or vary", (), (*SETTINGS, *RESTRICTIONS))
    restrictions = {key: settings.pop(key) for key in RESTRICTIONS if key in settings}
    if "demand" in restrictions:  # the trips settle whether there is a source or a target
        restrictions |= {key: settings.pop(key) for key in ("source", "target") if key in settings}
    with located(instance.name):
        changed = dataclasses.replace(instance, **settings) if settings else instance
        return with_options(changed, **restrictions) if restrictions else changed


def _read(path: Path, /, family: str | None = None, **options: Any) -> Instance:
    instance = bdam.read(path, **options)
    return instance if family is None else dataclasses.replace(instance, family=family)


def _named(instance: Instance, choice: Config) -> Instance:
    return dataclasses.replace(instance, name=with_choice(instance.name, choice)) if choice else instance


def _files(pattern: str) -> list[Path]:
    """A file, every visible file of a folder, or the files that a glob matches."""
    path = Path(pattern).expanduser()
    if path.is_file():
        return [path]
    matches = path.glob("[!.]*") if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
    if not (found := sorted(match for match in matches if not match.is_dir())):
        raise InputError(f"no file matches {pattern!r}, from the folder {Path.cwd()}")
    return found
