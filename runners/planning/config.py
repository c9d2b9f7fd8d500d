"""Composing a sweep's config with Hydra, and checking its top level. `jobs` checks the parts."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, cast

import yaml
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from bdam.errors import InputError, suggestion
from bdam.model import checks
from runners.planning.composing import CONF, as_meant, composer

OVERRIDES = ("time_limit", "memory_limit", "threads", "seeds")
MOST_NUMBERS = 1_000_000
TRACKING_SCHEMES = r"databricks|(https?|sqlite|postgresql|mysql|mssql)(\+\w+)?://"

Config = dict[str, Any]


def load_config(overrides: Sequence[str], folders: Sequence[Path] = (), multirun: bool = False) -> Config:
    """The resolved config. `folders` may hold a user's own `experiment/NAME.yaml`."""
    with explaining(folders):
        composed = composer(folders).compose_config("config", [*map(as_meant, overrides)], RunMode.RUN)
        composed.name = _name(composed.get("name"), overrides, folders)
        if composed.get("output_dir") == f"sweeps/{composed.name}":
            composed.output_dir = composed.hydra["sweep" if multirun else "run"].dir
        with open_dict(composed):
            del composed["hydra"]
        config = cast(Config, OmegaConf.to_container(composed, resolve=True, throw_on_missing=True))
    _check(config)
    return config


@contextmanager
def explaining(folders: Sequence[Path]) -> Iterator[None]:
    """What Hydra refuses inside this block becomes bad input, with its cause."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        raise InputError(_explained(error, folders)) from None


def experiments(folders: Sequence[Path] = ()) -> list[str]:
    return sorted({file.stem for folder in (CONF, *folders) for file in folder.glob("experiment/*.yaml")})


def listed(value: Any) -> list[Any]:
    """A list as it is, and a single value as a list of one."""
    return value if isinstance(value, list) else [value]


def stated(section: Any, what: str) -> Config:
    """The entries of a section. Setting one to null takes it out, which merging configs cannot do otherwise."""
    return {str(key): value for key, value in checks.mapping(section, what).items() if value is not None}


def combinations(vary: Any) -> list[Config]:
    """Every way to take one value from each list of a `vary`."""
    lists = {key: listed(values) for key, values in stated(vary, "vary").items()}
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def with_choice(name: str, choice: Config) -> str:
    return " ".join([name, *(f"{key}={value}" for key, value in choice.items())])


def numbers(value: Any, what: str) -> list[int]:
    """A whole number, a range such as "1-18", or a list of these."""
    found: list[int] = []
    for item in listed(value):
        if isinstance(item, str) and (ends := re.fullmatch(r"(\d+)-(\d+)", item)):
            first, last = int(ends[1]), int(ends[2])
            if not 0 <= last - first < MOST_NUMBERS:
                raise InputError(f"{what} has the range {item}, which must rise, by less than {MOST_NUMBERS:,}")
            found.extend(range(first, last + 1))
        else:
            found.append(checks.count(item, what))
    if not found:
        raise InputError(f"{what} is empty")
    if len(set(found)) < len(found):
        raise InputError(f"{what} has {Counter(found).most_common(1)[0][0]} more than once")
    return found


def seeds(value: Any, what: str) -> list[int]:
    """A bare number is a count of seeds, from 0. A list or a range names them."""
    if isinstance(value, list | str):
        return numbers(value, what)
    return numbers(f"0-{checks.count(value, what, least=1) - 1}", what)


def _name(name: Any, overrides: Sequence[str], folders: Sequence[Path]) -> str:
    """Without a name of its own, a study takes its experiment file's."""
    chosen = [word.partition("=")[2] for word in overrides if word.startswith("+experiment=")]
    if name is None and not chosen:
        raise InputError(f"choose an experiment with +experiment=NAME, from {', '.join(experiments(folders))}")
    name = chosen[-1] if name is None else str(name)
    if not re.fullmatch(r"\w[\w .+-]*", name):
        raise InputError(f"name is used for a folder, so it takes letters, digits, spaces and _.+- only, not {name!r}")
    return name


def _explained(error: Exception, folders: Sequence[Path]) -> str:
    words = str(error).split("Config search path")[0].strip() or str(error.__cause__)
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        name = error.missing_cfg_file.removeprefix("experiment/")
        return f"there is no experiment {name!r}: choose from {', '.join(experiments(folders))}, or add --config-dir"
    if words.startswith("Could not override 'experiment'"):
        return "an experiment is chosen with a plus sign: +experiment=NAME"
    if (unknown := re.match(r"Could not override '(.*?)'", words)) and not unknown[1].startswith("parts."):
        known = [
            name
            for key, value in _defaults().items()
            for name in ([f"{key}.{inner}" for inner in value] if isinstance(value, dict) else [key])
        ]
        return f"the config has no key {unknown[1]!r}{suggestion(unknown[1], known)}"
    return f"cannot compose the config: {words}"


def _defaults() -> Config:
    return {key: value for key, value in yaml.safe_load((CONF / "config.yaml").read_text()).items() if key != "hydra"}


def _check(config: Config) -> None:
    if "experiment" in config:
        raise InputError("an experiment file must start with the line '# @package _global_'")
    defaults = _defaults()
    checks.fields(config, "the config", defaults, ())
    for section in ("ray", "mlflow"):
        checks.fields(config[section], f"the config's {section}", defaults[section], ())
    positive = partial(checks.count, least=1)
    required: dict[str, Callable[[Any, str], Any]] = {
        "output_dir": checks.text,
        "retries": checks.count,
        **dict.fromkeys(("grace", "ray.wait"), checks.amount),
        **dict.fromkeys(("dry_run", "retry_failed", "proofs", "mlflow.enabled", "mlflow.pictures"), checks.flag),
    }
    optional: dict[str, Callable[[Any, str], Any]] = {
        **dict.fromkeys(("ray.address", "mlflow.tracking_uri"), checks.text),
        **dict.fromkeys(("ray.cores", "ray.nodes"), positive),
        "seeds": seeds,
        "checkpoint_from": checks.amount,
        "family": partial(checks.choice, known=("reconstructed", "fitted")),
    }
    for key, check in (required | optional).items():
        section, _, inner = key.rpartition(".")
        holder = config[section] if section else config
        if key in required or holder[inner] is not None:
            holder[inner] = check(holder[inner], key)
    if (uri := config["mlflow"]["tracking_uri"]) and not re.match(TRACKING_SCHEMES, uri):
        raise InputError("mlflow.tracking_uri must be a server's or a database's, such as http://localhost:5000")
    if config["ray"]["address"] and config["ray"]["cores"]:
        raise InputError("ray.cores sizes a local Ray, so it cannot go with ray.address")
    if config["ray"]["nodes"] and not config["ray"]["address"]:
        raise InputError("ray.nodes waits for a cluster, so it needs ray.address")
