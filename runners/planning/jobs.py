"""From a config to the runs that it asks for. Everything is read and checked here, before the first solve."""

import hashlib
import itertools
import json
import math
import pickle
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from inspect import signature
from pathlib import Path
from typing import Any

from bdam.engines.choose import check_engine
from bdam.errors import InputError, located
from bdam.methods.options import checked_options, default_options
from bdam.methods.solve import METHODS, check_method, checked_settings, solve
from bdam.model import checks
from bdam.model.documents import instance_document
from bdam.model.instance import SUPPLY_LIMITS, Instance
from runners.planning.arms import PART_DEFAULTS, SOLO_METHODS, part_arms
from runners.planning.config import Config, listed, seeds, stated
from runners.planning.instances import group_instances
from runners.planning.user_methods import UserMethod, find_method, loaded
from runners.study import claims

DEFAULTS = {name: keyword.default for name, keyword in signature(solve).parameters.items()}


@dataclass(frozen=True)
class Problem:
    """An instance, with what all its runs have in common worked out once."""

    instance: Instance

    @cached_property
    def id(self) -> str:
        return digest(instance_document(self.instance))

    @cached_property
    def pickled(self) -> bytes:
        return pickle.dumps(self.instance)


@dataclass(frozen=True, kw_only=True)
class Request:
    """How to solve. `threads` and `memory_limit` are as requested: None leaves them to the node."""

    method: str
    engine: str
    seed: int = 0
    time_limit: float
    memory_limit: float | None
    threads: int | None
    concurrency: str = "solo"
    options: Mapping[str, Any] = field(default_factory=dict)
    method_digest: str | None = None


@dataclass(frozen=True)
class Job:
    """`options` are all that its method uses. The request leaves out those at their defaults, and so does the id."""

    problem: Problem
    request: Request
    user_method: UserMethod | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def id(self) -> str:
        return digest([self.problem.id, vars(self.request)])

    @property
    def kernels(self) -> tuple[str, str, bool]:
        """Jobs that agree in this need the same kernels."""
        return self.request.method, self.request.engine, bool(self.problem.instance.demands)

    @property
    def solo(self) -> bool:
        return self.request.concurrency != "shared"

    @property
    def spread(self) -> bool:
        return self.request.concurrency == "cluster"


@dataclass
class Study:
    """`jobs` holds each distinct run once, by id.

    For each part, `planned` says which runs its arms stand for, and `holm` which claims form Holm's family.
    """

    jobs: dict[str, Job] = field(default_factory=dict)
    planned: dict[str, list[Config]] = field(default_factory=dict)
    holm: dict[str, list[str]] = field(default_factory=dict)

    def add(self, job: Job, part: str, group: str, arm: str, base_arm: str | None = None) -> None:
        self.jobs.setdefault(job.id, job)
        varied = {"base_arm": base_arm} if base_arm not in (None, arm) else {}
        self.planned.setdefault(part, []).append({"group": group, "arm": arm, **varied, **described(job)})

    def places(self) -> dict[str, Config]:
        """The first part, group and arm that ask for each run."""
        found: dict[str, Config] = {}
        for part, entries in self.planned.items():
            for entry in entries:
                found.setdefault(entry["run_id"], {"part": part, "group": entry["group"], "arm": entry["arm"]})
        return found


def expand(config: Config, folders: Sequence[Path] = ()) -> Study:
    """Cross each part's instances with its arms. A user's method is sought in `folders` and the working folder."""
    study, find = Study(), cache(partial(find_method, folders=(*folders, Path.cwd())))
    for name, part in stated(config["parts"], "parts").items():
        part = stated(
            checks.fields(part, f"parts.{name}", (), ("instances", "arms", "holm", *PART_DEFAULTS)), "the part"
        )
        groups = _groups(name, part, config["family"])
        study.planned[name] = []
        arms = part_arms(name, part, config)
        with located(f"parts.{name}"):
            if family := claims.checked(part.get("holm", []), {key for arm in arms for key in (arm.label, arm.base)}):
                study.holm[name] = family
        for label, base, arm in arms:
            with located(f"parts.{name}.arms.{label}"):
                requests, method, options = _requests(arm, find)
                chosen = [checks.choice(group, "group", groups) for group in listed(arm.get("groups", list(groups)))]
            for group in dict.fromkeys(chosen):
                with located(f"parts.{name}.arms.{label}"):
                    _check_arm(groups[group], requests[0], method)
                for problem, request in itertools.product(groups[group], requests):
                    study.add(Job(problem, request, method, options), name, group, label, base)
    if not study.planned:
        raise InputError("the config has no parts, so there is nothing to do")
    return study


def check_pairing(instance: Instance, engine: str, method: str | Callable[..., Any]) -> None:
    """Refuse an engine or a method that is for the other kind of problem: one route, or demands."""
    try:
        check_engine(engine, instance)
        check_method(method, instance)
    except InputError as error:
        raise InputError(f"on {instance.name}, {error}") from None


def described(job: Job) -> Config:
    """What is known of a run before it starts."""
    instance = job.problem.instance
    return {
        "run_id": job.id,
        "instance": instance.name,
        "instance_id": job.problem.id,
        "nodes": len(instance.nodes),
        "edges": len(instance.edges),
        **{key: getattr(instance, key) for key in ("family", "w", "edge_budget", "node_budget")},
        **{key: limit for key in SUPPLY_LIMITS if (limit := getattr(instance, key)) is not None},
        **{key: "inf" if value == math.inf else value for key, value in (("g1", instance.g1), ("g2", instance.g2))},
        **{key: getattr(job.request, key) for key in ("method", "engine", "seed", "time_limit", "concurrency")},
    }


def _check_arm(problems: Sequence[Problem], request: Request, user_method: UserMethod | None) -> None:
    with loaded(user_method) if user_method else nullcontext(request.method) as method:
        for problem in problems:
            check_pairing(problem.instance, request.engine, method)


def _groups(name: str, part: Config, family: str | None) -> dict[str, list[Problem]]:
    groups = {}
    for label, group in stated(part.get("instances", {}), f"parts.{name}.instances").items():
        with located(f"parts.{name}.instances.{label}"):
            problems = map(Problem, group_instances(group, family))
            groups[label] = list({problem.id: problem for problem in problems}.values())
    if part.get("arms") and not groups:
        raise InputError(f"parts.{name} has arms but no instances")
    return groups


def _requests(arm: Config, find: Callable[[str], UserMethod]) -> tuple[list[Request], UserMethod | None, Config]:
    """A request for each seed, the user's method if it is one, and all the options that it uses."""
    method = checks.text(arm.get("method"), "method")
    user_method = find(method) if "." in method or ":" in method else None
    if not user_method:
        checks.choice(method, "method", [*METHODS, "or the import path of your own, such as mine.greedy"])
    retired = {}
    if method in SOLO_METHODS and "save_prices" in arm["options"]:  # the ids of stored runs hold it
        warnings.warn("save_prices does nothing now: proofs=true keeps a proof of each bound", stacklevel=1)
        retired = {"save_prices": True} if arm["options"].pop("save_prices") else {}
    with loaded(user_method) if user_method else nullcontext(method) as chosen:
        options, defaults = checked_options(chosen, arm["options"]), default_options(chosen)
    concurrency = arm.get("concurrency", "solo" if method in SOLO_METHODS else "shared")
    if concurrency == "cluster" and method not in SOLO_METHODS:
        raise InputError(f"only {', '.join(SOLO_METHODS)} can spread one solve over a cluster, and not {method}")
    request = Request(
        method=method,
        **checked_settings(**{key: arm.get(key, DEFAULTS[key]) for key in ("engine", *PART_DEFAULTS)}),
        threads=checks.count(arm["threads"], "threads", least=1) if "threads" in arm else None,
        concurrency=checks.choice(concurrency, "concurrency", ("solo", "shared", "cluster")),
        options={key: value for key, value in options.items() if repr(value) != repr(defaults.get(key, ...))} | retired,
        method_digest=user_method.digest if user_method else None,
    )
    return (
        [replace(request, seed=seed) for seed in seeds(arm.get("seeds", 1), "seeds")],
        user_method,
        defaults | options,
    )


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
