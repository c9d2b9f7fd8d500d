"""Hydra's --cfg and --info, as text."""

import io
import logging
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from runners.planning.composing import as_meant, composer
from runners.planning.config import explaining, load_config

CONFIGS = ("job", "hydra", "all")
TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def config_text(
    overrides: Sequence[str], folders: Sequence[Path], kind: str, package: str | None, resolve: bool
) -> str:
    if resolve:  # a study may take its name, and so its folder's, from its experiment's file
        overrides = [*overrides, f"name='{load_config(overrides, folders)['name']}'"]
    with explaining(folders), redirect_stdout(io.StringIO()) as text:
        composer(folders).show_cfg("config", [*map(as_meant, overrides)], kind, package, resolve)
    return text.getvalue()


def info_text(overrides: Sequence[str], folders: Sequence[Path], topic: str) -> str:
    """Hydra writes it through the root logger, which is put back afterwards."""
    root = logging.getLogger()
    level, handlers = root.level, root.handlers[:]
    try:
        with explaining(folders), redirect_stdout(io.StringIO()) as text:
            composer(folders).show_info(topic, "config", [*map(as_meant, overrides)])
    finally:
        root.setLevel(level)
        root.handlers[:] = handlers
    return text.getvalue()
