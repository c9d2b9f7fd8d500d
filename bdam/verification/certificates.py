"""Whether a certificate's value is attained, and whether its gap and flag follow from its bound."""

import math
from typing import NamedTuple

from bdam.verification.claims import Document, number_words, require, require_number, stated, stated_number
from bdam.verification.plans import checked_plan
from bdam.verification.roads import TIE, Roads
from bdam.verification.scores import Rescored, rescore

CERTIFYING_GAP = 1e-6
STOPS = ("optimal", "finished", "time-limit", "memory-limit", "interrupted")
METHODS_OF_H = ("anchor", "milp-da")  # every other method seeks F


class Claim(NamedTuple):
    """A certificate that is sound if its bound is. `score` is that of the plan which attains its value."""

    bound: float
    certified: bool
    score: Rescored
    document: Document


def check_certificate(roads: Roads, result: Document, name: str, returned: Rescored) -> Claim:
    """`name` is "H" or "F", and `returned` is the score of the result's own plan."""
    document = stated(stated(result, "certificates", dict), name, dict)
    score = rescore(roads, checked_plan(roads, document)) if "plan" in document else returned
    require(name == "H" or not score.unsupplied, f"its plan leaves {sorted(score.unsupplied)} unsupplied")
    require(name == "H" or not score.over_budget, "its plan is over the supply budget")
    require_number(document, "value", getattr(score, name), noise=score.noise)
    value, bound = stated_number(document, "value"), stated_number(document, "bound")
    require(value <= bound, f"the bound {number_words(bound)} is below the value {number_words(value)}")
    require_number(document, "gap", _gap(value, bound), noise=1e-15)
    certified = value == math.inf or bound - value <= CERTIFYING_GAP * abs(value)
    require(
        stated(document, "certified", bool) == certified,
        f"'certified' must be {str(certified).lower()} for the value {number_words(value)} and the bound "
        f"{number_words(bound)}",
    )
    return Claim(bound, certified, score, document)


def check_together(result: Document, claims: dict[str, Claim], returned: Rescored) -> None:
    """No stored plan may beat a bound, and "optimal" needs the certificate of the method's own objective."""
    for score in (returned, claims["H"].score, claims["F"].score):
        for name in ("H", "F") if score.supplied else ("H",):
            value, bound = getattr(score, name), claims[name].bound
            beaten = bound < math.inf and (value == math.inf or value > bound * (1 + TIE) + score.noise)
            require(not beaten, f"a stored plan has {name} = {number_words(value)}, over the bound {bound:.12g}")
    stop, objective = stated(result, "stop", str), "H" if stated(result, "method", str) in METHODS_OF_H else "F"
    require(stop in STOPS, f"{stop!r} is no reason to stop")
    require(stop != "optimal" or claims[objective].certified, f"'stop' is 'optimal', but {objective} is not certified")


def _gap(value: float, bound: float) -> float:
    """Infinite where the file must say null."""
    if bound == math.inf:
        return math.inf
    if value == 0:
        return 0 if bound == 0 else math.inf
    return (bound - value) / abs(value)
