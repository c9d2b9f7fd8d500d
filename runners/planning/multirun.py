"""Hydra's --multirun: a config for each combination of the swept values."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode

from runners.planning.composing import as_meant, composer
from runners.planning.config import Config, explaining, load_config
from runners.tracking.console import without_password


def load_configs(overrides: Sequence[str], folders: Sequence[Path], multirun: bool) -> list[Config]:
    """One config, unless the flag or the config's `hydra.mode` asks for a multirun.

    Combinations that share a folder have their values added to their parts' names, so that each part stays.
    """
    with explaining(folders):
        hydra, given = composer(folders), [as_meant(override) for override in overrides]
        settings = hydra.compose_config("config", given, RunMode.MULTIRUN).hydra
        if not multirun and settings.mode != RunMode.MULTIRUN:
            return [load_config(overrides, folders)]
        stated = settings.sweeper.get("params") or {}
        words = [*(as_meant(f"{key}={values}") for key, values in stated.items()), *given]
        (batch,) = BasicSweeper.split_arguments(
            OverridesParser.create(hydra.config_loader).parse_overrides(words), None
        )
    configs = {
        combination: load_config(combination, folders, multirun=True)
        for combination in dict.fromkeys(map(tuple, batch))
    }
    places = {combination: Path(config["output_dir"]).expanduser().resolve() for combination, config in configs.items()}
    for combination, config in configs.items():
        neighbours = [other for other, place in places.items() if place == places[combination]]
        if swept := [word for word in combination if any(word not in other for other in neighbours)]:
            config["parts"] = {
                f"{name} [{without_password(_label(swept))}]": part for name, part in config["parts"].items()
            }
    return list(configs.values())


def _label(overrides: Sequence[str]) -> str:
    """Each key is cut to its last word, unless another ends in that too."""
    pairs = [(key.lstrip("+"), value) for key, _, value in (override.partition("=") for override in overrides)]
    ends = Counter(key.rpartition(".")[2] for key, _ in pairs)
    return " ".join(f"{end if ends[end := key.rpartition('.')[2]] == 1 else key}={value}" for key, value in pairs)
