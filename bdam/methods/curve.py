"""A result for each edge budget from 0 up."""

from typing import Any

from bdam.errors import InputError
from bdam.methods.run import raise_faults
from bdam.methods.series import Series, Variant
from bdam.model import checks
from bdam.model.certificate import meets
from bdam.model.instance import Instance
from bdam.model.result import Result
from bdam.processes import wind_up_on_signals

MOST_POINTS = 1_000
MOST_SHARES = 20  # a point gets at least the time left over this, so that a long curve's first points are still proved


def curve(instance: Instance, max_edge_budget: int, method: str | None = None, **solve_keywords: Any) -> list[Result]:
    """One result for each edge budget from 0 to `max_edge_budget`. The other keywords are those of `solve`.

    The `method` is `best` on a network with supply, and else `anchor`, which comes to the same there.
    `time_limit` is for the whole curve. After it, or after Ctrl-C, the remaining points take the best plan so far.
    """
    if (last := checks.count(max_edge_budget, "max_edge_budget")) > MOST_POINTS:
        raise InputError(f"max_edge_budget may be {MOST_POINTS:,} at most, not {last:,}")
    if method is None:
        method = "best" if getattr(instance, "supply", None) else "anchor"
    series = Series(instance, solve_keywords, method, widest=Variant(edge_budget=last))
    limits, variants, cut_short = series.limits, [Variant(edge_budget=budget) for budget in range(last + 1)], []
    with wind_up_on_signals(limits.interrupt):
        for done, variant in enumerate(variants):
            result = series.solve(variant, limits.share(1 / min(len(variants) - done, MOST_SHARES)))
            if result.stop == "time-limit":
                cut_short.append(variant)
            if limits.expired() or meets(result.certificates[series.objective].value, series.ceiling):
                break
        while cut_short and not limits.expired():  # from the top down, since bounds carry that way
            share = limits.share(1 / min(len(cut_short), MOST_SHARES))
            series.solve(cut_short.pop(), share)
    points = [series.carried(variant) for variant in variants]
    raise_faults(points, points)
    return points
