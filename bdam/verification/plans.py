"""Whether a plan keeps to the rules and the budgets."""

from collections import Counter
from typing import NamedTuple

from bdam.model.instance import Instance
from bdam.verification.claims import Document, require, stated, stated_list
from bdam.verification.roads import TIE, Roads


class CheckedPlan(NamedTuple):
    wards: dict[str, str | None]
    destroyed: list[int]


def possible_wards(roads: Roads) -> set[str]:
    instance = roads.instance
    barred = {*roads.sources, *roads.targets, *instance.supply, *instance.protected}
    return {node.id for node in instance.nodes} - barred


def possible_edges(roads: Roads) -> set[int]:
    """Those that some plan may destroy."""
    instance = roads.instance
    exempt = {k for k, edge in enumerate(instance.edges) if not edge.destroyable or not affordable(instance, edge.cost)}
    firsts = {roads.group(k)[0] for k in exempt}
    return {k for k in range(len(instance.edges)) if roads.group(k)[0] not in firsts}


def most_wards(instance: Instance) -> int:
    limits = [sum(instance.supply.values())] if instance.supply else []
    return min(limits if instance.node_budget is None else [*limits, instance.node_budget], default=0)


def affordable(instance: Instance, cost: float) -> bool:
    return within(cost, instance.edge_budget)


def within(amount: float, limit: float | None) -> bool:
    """A tie is within the limit, and None is no limit."""
    return limit is None or amount <= limit * (1 + TIE)


def checked_plan(roads: Roads, holder: Document) -> CheckedPlan:
    """The plan under the holder's "plan" key. Raises Fault unless it is feasible."""
    instance, document = roads.instance, stated(holder, "plan", dict)
    plan = CheckedPlan(stated(document, "wards", dict), stated_list(document, "destroyed", int))
    _check_wards(roads, plan.wards)
    _check_destroyed(roads, plan.destroyed)
    if "destroyed_ends" in document:
        all_ends = stated_list(document, "destroyed_ends", list)
        require(len(all_ends) == len(plan.destroyed), "destroyed and destroyed_ends differ in length")
        for position, ends in zip(plan.destroyed, all_ends, strict=True):
            real = [instance.edges[position].u, instance.edges[position].v]
            same = ends == real or (not instance.directed and ends == real[::-1])
            require(same, f"destroyed edge {position} joins {real}, but destroyed_ends has {ends}")
    return plan


def _check_wards(roads: Roads, wards: dict[str, str | None]) -> None:
    instance = roads.instance
    possible, most = possible_wards(roads), most_wards(instance)
    for ward, hub in wards.items():
        require(ward in possible, f"{ward!r} is not a node that can be a ward")
        known = isinstance(hub, str) and hub in instance.supply
        require(known or (hub is None and not instance.supply), f"ward {ward!r} has {hub!r}, which is no supply node")
    served = Counter(wards.values())
    for hub, capacity in instance.supply.items():
        require(served[hub] <= capacity, f"{hub!r} serves {served[hub]} wards, over its capacity of {capacity}")
    require(len(wards) <= most, f"there are {len(wards)} wards, over the node budget of {most}")


def _check_destroyed(roads: Roads, destroyed: list[int]) -> None:
    instance, counts = roads.instance, Counter(destroyed)
    for position, times in counts.items():
        require(0 <= position < len(instance.edges), f"the network has no edge {position}")
        require(instance.edges[position].destroyable, f"edge {position} is not destroyable")
        require(times == 1, f"edge {position} is destroyed more than once")
    for group, edges in roads.groups.items():
        require(
            len({edge in counts for edge in edges}) == 1, f"an edge of {group!r} is destroyed without its whole group"
        )
    cost = roads.cost(destroyed)
    require(
        affordable(instance, cost),
        f"the destroyed edges cost {cost:.10g}, over the edge budget of {instance.edge_budget:.10g}",
    )
