"""The settings that belong to single methods: which method takes which, their defaults, and their checks."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from bdam.errors import InputError, suggestion
from bdam.methods.harness import HEURISTICS, REQUIRED, RESERVED, Heuristic, keywords
from bdam.methods.milp_da import ALTERNATIVES, SELECTION_SHARE
from bdam.model import checks
from bdam.scoring.referee import RULES

OF_FITNESS = {"evaluations": 20_000, "rule": "corridor"}
OF_SELECTION = {"alternatives": ALTERNATIVES, "selection_share": SELECTION_SHARE}
OF_EXACT: dict[str, dict[str, Any]] = {"best": OF_SELECTION, "anchor": {}, "milp-da": OF_SELECTION}


def _share(value: Any, what: str, whole: bool = True) -> float:
    if checks.amount(value, what) > 1 or (value == 1 and not whole):
        raise InputError(f"{what} must be {'at most' if whole else 'below'} 1, not {value}")
    return float(value)


CHECKS: dict[str, Callable[[Any, str], Any]] = {
    **dict.fromkeys(("alternatives", "evaluations", "population", "cycle"), partial(checks.count, least=1)),
    **dict.fromkeys(("c_g", "c_p", "c_w", "mutation"), _share),
    "selection_share": partial(_share, whole=False),
    "temperature": checks.amount,
    "rule": partial(checks.choice, known=RULES),
}


def default_options(method: str | Heuristic) -> dict[str, Any]:
    """Every option that the method uses and has a default for."""
    return {name: default for name, default in _options(method).items() if default is not REQUIRED}


def checked_options(method: str | Heuristic, given: Mapping[str, Any]) -> dict[str, Any]:
    """The given options, checked. The values of a user's own keywords are for that method to judge."""
    known = _options(method)
    for name in checks.mapping(given, "options"):
        if name not in known:
            raise InputError(_unused(name, method, known))
    for name, default in known.items():
        if default is REQUIRED and name not in given:
            raise InputError(f"the method needs the option {name!r}: give it, or give that keyword a default")
    ours = CHECKS if isinstance(method, str) else OF_FITNESS if "fitness" in keywords(method) else {}
    options = {name: CHECKS[name](value, name) if name in ours else value for name, value in {**known, **given}.items()}
    if method == "issod" and not options["c_g"] <= options["c_p"] <= options["c_w"]:
        raise InputError("iSSOD needs c_g ≤ c_p ≤ c_w, but they are {c_g}, {c_p} and {c_w}".format_map(options))
    return {name: options[name] for name in given}


def solve_options(method: str | Heuristic, given: Mapping[str, Any]) -> dict[str, Any]:
    """All the options of one solve. A built-in method passes over the four that the command line offers to each."""
    defaults, common = default_options(method), OF_SELECTION | OF_FITNESS if isinstance(method, str) else {}
    idle = {name: CHECKS[name](value, name) for name, value in given.items() if name in common.keys() - defaults}
    return defaults | checked_options(method, {name: value for name, value in given.items() if name not in idle})


def _options(method: str | Heuristic) -> dict[str, Any]:
    if isinstance(method, str) and method in OF_EXACT:
        return OF_EXACT[method]
    named = keywords(method if callable(method) else HEURISTICS[checks.choice(method, "method", OF_EXACT | HEURISTICS)])
    of_fitness = OF_FITNESS if "fitness" in named else {}
    own = {name: default for name, default in named.items() if name != "fitness"}
    return own | {name: default for name, default in of_fitness.items() if _unset(own.get(name))}


def _unset(default: Any) -> bool:
    return default is None or default is REQUIRED


def _unused(name: str, method: str | Heuristic, known: Mapping[str, Any]) -> str:
    nearest = suggestion(str(name), {*known, *RESERVED, "time_limit", "seed"} - {name})
    words = f"nothing would use the option {name!r}{nearest}: {method if isinstance(method, str) else 'the method'} "
    words += f"takes {', '.join(known) or 'no options'}"
    if name in RESERVED:
        return f"{words}. That name is one of bdam's own settings, and cannot be an option"
    return f"{words}. Name `fitness` among its keywords to get it" if name in OF_FITNESS and callable(method) else words
