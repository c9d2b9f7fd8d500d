"""Whether a plan does no more than wall in the sources or the targets."""

import math
from itertools import islice
from typing import NamedTuple

from bdam.model.instance import Instance
from bdam.model.plan import Plan

NEARBY = 0.02  # of all nodes: the most that may be walled in with an end


class Cut(NamedTuple):
    """`role` is "source" or "target". That many `ends` are walled in, and that many `others` with them."""

    role: str
    ends: int
    others: int


def cut_off_end(instance: Instance, plan: Plan, *, disconnected: bool) -> Cut | None:
    """Where a route is left, the plan must hold nothing but edges at the ends themselves."""
    wards, every_end = plan.wards if instance.g1 == math.inf else (), {*instance.sources, *instance.targets}
    at_ends = (any(every_end & set(instance.edges[k][:2]) for k in group) for group in instance.grouped(plan.destroyed))
    if not disconnected and (plan.wards or not plan.destroyed or not all(at_ends)):
        return None
    closed = set(plan.destroyed if instance.removal or not disconnected else ())
    left = [e for k, e in enumerate(instance.edges) if k not in closed and e.u not in wards and e.v not in wards]
    for role, ends in (("source", instance.sources), ("target", instance.targets)):
        most = len(ends) + int(NEARBY * len(instance.nodes))
        inside = set(islice(instance.reach(ends, left, backwards=role == "target"), most + 1))
        if len(inside) <= most and inside & every_end == set(ends):
            return Cut(role, len(ends), len(inside) - len(ends))
    return None
