"""A user's own method: found by its import path, and carried to the workers as source."""

import ast
import hashlib
import importlib
import json
import pkgutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bdam.errors import InputError
from bdam.methods.harness import keywords
from bdam.model.plan import Plan

OURS = ("bdam", "runners", "conf")  # installed on every node, even where the working folder is a checkout


@dataclass(frozen=True)
class UserMethod:
    """`sources` holds the method's file and the files beside it that it imports. An installed package has none."""

    path: str
    digest: str
    sources: Mapping[str, bytes]


def find_method(path: str, folders: Sequence[Path]) -> UserMethod:
    """Find `module.function` in these folders or among the installed packages, and check that it can be called."""
    module = path.partition(":")[0] if ":" in path else path.rpartition(".")[0]
    try:
        sources = _local_sources(module, folders)
        with loaded(UserMethod(path, "", sources)) as function:
            keywords(function)
            hashed = sources or _installed_sources(module, function.__module__)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot use the method {path!r}, which must be a function (instance, *, seed, time_limit) in "
            f"{', '.join(map(str, folders))} or an installed package: {type(error).__name__}: {error}"
        ) from None
    digests = {name: hashlib.sha256(source).hexdigest() for name, source in sorted(hashed.items())}
    return UserMethod(path, hashlib.sha256(json.dumps(digests).encode()).hexdigest(), sources)


@contextmanager
def loaded(method: UserMethod) -> Iterator[Callable[..., Plan]]:
    """Import the method afresh from its sources, so that no run sees what an earlier one left in its modules."""
    tops = {Path(name).parts[0].removesuffix(".py") for name in method.sources}
    hidden = _forget(tops)
    with tempfile.TemporaryDirectory(prefix="bdam-method-") as folder:
        for name, source in method.sources.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(source)
        sys.path.insert(0, folder)
        try:
            yield pkgutil.resolve_name(method.path)
        finally:
            sys.path.remove(folder)
            sys.path_importer_cache.pop(folder, None)
            _forget(tops)
            sys.modules.update(hidden)


def _forget(tops: set[str]) -> dict:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in tops}


def _installed_sources(*modules: str) -> dict[str, bytes]:
    files = {name: importlib.import_module(name).__file__ for name in modules}
    return {name: Path(file).read_bytes() for name, file in files.items() if file}


def _local_sources(module: str, folders: Sequence[Path]) -> dict[str, bytes]:
    """The module's file, and every file in these folders that its import statements lead to."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if not name or name.partition(".")[0] in OURS:
            continue
        waiting.append(name.rpartition(".")[0])
        stem = name.replace(".", "/")
        places = [(folder, file) for folder in folders for file in (f"{stem}/__init__.py", f"{stem}.py")]
        folder, file = next(((folder, file) for folder, file in places if (folder / file).is_file()), (None, ""))
        if folder and file not in sources:
            sources[file] = (folder / file).read_bytes()
            waiting.extend(_imported(sources[file], file))
    return sources


def _imported(source: bytes, file: str) -> Iterator[str]:
    package = Path(file).parent.parts
    for node in ast.walk(ast.parse(source, file)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*(package[: len(package) + 1 - node.level] if node.level else ()), *filter(None, [node.module])]
            yield from (".".join([*base, alias.name]) for alias in node.names)
