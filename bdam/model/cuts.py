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
    """Where a route is left, the plan must hold nothing but that wall."""
    wards = plan.wards if instance.g1 == math.inf else ()
    if not (plan.destroyed or wards) or (plan.wards and not disconnected):
        return None
    destroyed, nearby = (
        set(plan.destroyed if instance.removal or not disconnected else ()),
        int(NEARBY * len(instance.nodes)),
    )
    left = [e for k, e in enumerate(instance.edges) if k not in destroyed and e.u not in wards and e.v not in wards]
    for role, ends, far in (
        ("source", instance.sources, instance.targets),
        ("target", instance.targets, instance.sources),
    ):
        inside = set(islice(instance.reach(ends, left, backwards=role == "target"), len(ends) + nearby + 1))
        in_wall = (any(inside & set(instance.edges[k][:2]) for k in group) for group in instance.grouped(destroyed))
        if len(inside) <= len(ends) + nearby and inside.isdisjoint(far) and (disconnected or all(in_wall)):
            return Cut(role, len(ends), len(inside) - len(ends))
    return None
