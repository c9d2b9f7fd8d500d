"""Every efficient pair of supply cost and H, by the ε-constraint method.

The plans found so far give a list of points. A point is right, and none is missing before the next, once no supplied
plan that costs less than the next has a larger H. A search for such a plan either proves that or changes the list.
"""

import logging
import math
from itertools import pairwise
from typing import Any

from bdam import clock
from bdam.errors import InputError
from bdam.methods.run import raise_faults
from bdam.methods.series import WHOLE, Series, Variant
from bdam.methods.supplied import Found, SuppliedSeries
from bdam.model.certificate import meets
from bdam.model.frontier import Point, Tradeoff
from bdam.model.instance import TIE, Instance
from bdam.processes import wind_up_on_signals

ANCHOR_SHARE = 0.2  # of the time limit, at most, for the bound on H that all searches share
SHARE, LEAST_SECONDS = 0.1, 0.5  # for one search: of the time that is left, and at least
SPREAD = 8  # a gap between two points is halved first if it is wider than the whole range over this


def tradeoff(instance: Instance, **solve_keywords: Any) -> Tradeoff:
    """Each pair of D_U and H that no supplied plan beats in both, by rising D_U. The keywords are those of `solve`.

    After `time_limit`, or after Ctrl-C, it gives the points so far, each with a valid bound.
    """
    series = Series(instance, solve_keywords, "best")
    if not instance.supply:
        advice = "with demands there can be none" if instance.demands else "name some with --supply NODE:CAPACITY"
        raise InputError(f"a tradeoff is between supply cost and H, and there are no supply nodes: {advice}")
    with wind_up_on_signals(series.limits.interrupt):
        supplied = SuppliedSeries(series)
        supplied.anchor(WHOLE, series.limits.share(ANCHOR_SHARE if supplied.needs_supply else 1))
        _settle(supplied)
        steps = _steps(supplied)
        result = supplied.result(WHOLE, steps[-1][0])
    points = tuple(Point(found.score, max(found.score.H, supplied.bound(variant))) for found, variant in steps)
    stop = series.stop(all(point.certified for point in points))
    answer = Tradeoff(points, result, stop, clock.now() - series.started)
    raise_faults([result], answer)
    return answer


def _steps(supplied: SuppliedSeries) -> list[tuple[Found, Variant]]:
    """The efficient plans so far by rising cost, each with the variant that ends just below the next one's cost."""
    steps, variant = [], WHOLE
    left = sorted(supplied.found.values(), key=lambda each: each.score.D_U)
    while left := [each for each in left if variant.affords(each.spent, each.score.D_U)]:
        tied = max(each.score.H for each in left) * (1 - TIE)
        steps.append((cheapest := next(each for each in left if each.score.H >= tied), variant))
        if not cheapest.score.D_U:
            break
        variant = Variant(supply_budget=cheapest.score.D_U * (1 - TIE) / (1 + TIE))
    return steps[::-1]


def _settle(supplied: SuppliedSeries) -> None:
    """A search that ran out of its share of the time is made again when no other is left."""
    series, limits = supplied.series, supplied.series.limits
    tried: set[Variant] = set()
    late: set[Variant] = set()
    while not limits.expired():
        series.report(supplied.best(WHOLE).score.H, supplied.bound(WHOLE))
        wanted = [variant for variant in _open(supplied) if variant not in tried]
        if not wanted and not late:
            return
        if not wanted:
            tried, late = tried - late, set()
            continue
        part = max(SHARE, 0.5 / len(wanted)) if len(tried) > SPREAD else SHARE  # more, where few are left
        share = limits.within(max(LEAST_SECONDS, part * limits.remaining()))
        supplied.search(wanted[0], share)
        tried.add(wanted[0])
        if share.expired():
            late.add(wanted[0])


def _open(supplied: SuppliedSeries) -> list[Variant]:
    """The variants to search, from the widest gap down, so that the points are well spread whenever time runs out."""
    steps = _steps(supplied)
    costs = [found.score.D_U for found, _ in steps]
    wanted: list[tuple[float, Variant]] = []
    proved = [meets(found.score.H, supplied.bound(variant)) for found, variant in steps]
    done = sum(proved) / len(steps)
    logging.getLogger("bdam").info("%d of %d points proved", sum(proved), len(steps), extra={"done": done})
    for (found, variant), (low, high), settled in zip(steps, pairwise([*costs, math.inf]), proved, strict=True):
        if not settled:
            middle = Variant(supply_budget=(low + high) / 2)
            wide = costs[-1] / SPREAD < high - low < math.inf and not meets(found.score.H, supplied.bound(middle))
            wanted += [(high - low, each) for each in ([middle, variant] if wide else [variant])]
    return [variant for _, variant in sorted(wanted, key=lambda each: -each[0])]
