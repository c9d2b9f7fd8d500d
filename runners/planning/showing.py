"""Hydra's --cfg and --info, as text that holds no password."""

import io
import re
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from runners.planning.composing import as_meant, composer, quoted
from runners.planning.config import explaining, load_config
from runners.tracking.console import without_password

CONFIGS = ("job", "hydra", "all")
TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
FOLDED_ADDRESS = r"(?m)^( *)\S.*://.*(\n\1 .*)+"  # YAML goes on with a long value in lines that are indented further


def config_text(
    overrides: Sequence[str], folders: Sequence[Path], kind: str, package: str | None, resolve: bool
) -> str:
    if resolve:  # these two may come from the experiment file's name, and from Hydra's own settings
        config = load_config(overrides, folders)
        overrides = [*overrides, *(f"{key}={quoted(config[key])}" for key in ("name", "output_dir"))]
    with explaining(folders), redirect_stdout(io.StringIO()) as text:
        composer(folders).show_cfg("config", [*map(as_meant, overrides)], kind, package, resolve)
    return _harmless(text.getvalue())


def info_text(overrides: Sequence[str], folders: Sequence[Path], topic: str) -> str:
    with explaining(folders), redirect_stdout(io.StringIO()) as text:
        composer(folders).show_info(topic, "config", [*map(as_meant, overrides)])
    return _harmless(text.getvalue())


def _harmless(text: str) -> str:
    return without_password(re.sub(FOLDED_ADDRESS, lambda found: re.sub(r"\n +", " ", found[0]), text))
