"""From "H is below this threshold" to a bound: H is a sum of lengths and delays, so it cannot take every value."""

import math
from fractions import Fraction

import numpy as np

from bdam.verification.proofs.problem import Problem

DIGITS = 13
BLUR = Fraction(1, 10 ** (DIGITS - 1))  # relative: twice what rounding to so many digits can change
FINEST = Fraction(1, 10**10)  # of the threshold: a finer unit gains less than the tolerance


def highest_below(problem: Problem, threshold: float) -> float:
    """A bound on the length of any route that is shorter than the threshold, under any plan.

    Such a route holds only terms below the threshold. If each is within BLUR of a multiple of a unit, so is their sum.
    """
    terms = np.unique(np.concatenate([problem.length, problem.by_ward, problem.by_item]))
    terms = terms[(terms > 0) & (terms < threshold)].tolist()
    if not terms:
        return 0.0
    bound = Fraction(threshold)
    for base in (1.0, terms[0]):
        if unit := _common_unit(terms, base, FINEST * Fraction(threshold)):
            most = math.ceil(Fraction(threshold) / (unit * (1 - BLUR))) - 1
            bound = min(bound, most * unit * (1 + BLUR))
    return min(threshold, math.nextafter(float(bound), math.inf))


def _common_unit(terms: list[float], base: float, finest: Fraction) -> Fraction | None:
    """The greatest common divisor of the terms, each rounded to a decimal multiple of the base."""
    unit = Fraction(0)
    for term in terms:
        if not 1e-300 < term / base < 1e300:
            return None
        rounded = Fraction(f"{term / base:.{DIGITS - 1}e}") * Fraction(base)
        across = unit.numerator * rounded.denominator, rounded.numerator * unit.denominator
        if (unit := Fraction(math.gcd(*across), unit.denominator * rounded.denominator)) < finest:
            return None
    return unit
