"""From a part in the config to its arms, one for each combination in `vary`."""

import itertools
from typing import NamedTuple

from bdam.errors import InputError, located
from bdam.model import checks
from runners.planning.config import OVERRIDES, Config, combinations, listed, stated, with_choice

SOLO_METHODS = ("anchor", "milp-da", "best")  # they run an engine, and so prove bounds. The others take one core each
PART_DEFAULTS = ("time_limit", "memory_limit")
ARM_KEYS = ("engine", "seeds", "threads", "concurrency", "options", "vary", "groups", *PART_DEFAULTS)


class Arm(NamedTuple):
    """`base` is its name before `vary`."""

    label: str
    base: str
    settings: Config


def part_arms(name: str, part: Config, config: Config) -> list[Arm]:
    """Each arm with its part's defaults and the overrides for the whole sweep, and the copies for `add_engine`."""
    bases = {}
    for label, given in stated(part.get("arms", {}), f"parts.{name}.arms").items():
        arm = stated(checks.fields(given, f"parts.{name}.arms.{label}", ("method",), ARM_KEYS), "the arm")
        overrides = {
            key: config[key] for key in OVERRIDES if config[key] is not None and (key != "seeds" or key in arm)
        }
        bases[label] = {key: part[key] for key in PART_DEFAULTS if key in part} | arm | overrides
    for (label, arm), engine in itertools.product(list(bases.items()), listed(config["add_engine"] or [])):
        if arm.get("method") in SOLO_METHODS and arm.get("engine", "auto") == "auto":
            bases.setdefault(f"{label}-{engine}", arm | {"engine": engine})
    arms: dict[str, Arm] = {}
    for base, arm in bases.items():
        with located(f"parts.{name}.arms.{base}"):
            options = stated(arm.get("options", {}), "options")
            if not (choices := combinations(arm.get("vary", {}))):
                raise InputError("vary gives no arm: one of its lists is empty")
            for choice in choices:
                if (label := with_choice(base, choice)) in arms:
                    raise InputError(f"two arms would be named {label!r}")
                arms[label] = Arm(label, base, arm | {"options": options | choice})
    return list(arms.values())
