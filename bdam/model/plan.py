"""What the defender does, and whether an instance allows it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bdam.errors import InputError
from bdam.model import checks
from bdam.model.instance import Instance


@dataclass(frozen=True)
class Plan:
    """`wards` maps each ward to its supply node, or to None to leave that open. `destroyed` holds edge positions."""

    wards: Mapping[str, str | None] = field(default_factory=dict)
    destroyed: Sequence[int] = ()

    def __post_init__(self) -> None:
        wards = {
            checks.text(ward, "a ward"): None if hub is None else checks.text(hub, f"the supply node of {ward!r}")
            for ward, hub in checks.mapping(self.wards, "a plan's wards").items()
        }
        edges = checks.sequence(self.destroyed, "a plan's destroyed edges")
        destroyed = sorted(checks.count(edge, "a destroyed edge's position") for edge in edges)
        for edge, times in Counter(destroyed).items():
            if times > 1:
                raise InputError(f"the plan destroys edge {edge} more than once")
        self.__dict__.update(wards=wards, destroyed=destroyed)

    def check(self, instance: Instance) -> None:
        """Raise InputError, naming the broken rule, unless the instance allows this plan."""
        self._check_wards(instance)
        for edge in self.destroyed:
            if edge >= len(instance.edges):
                raise InputError(f"the plan destroys edge {edge}, but the last edge is {len(instance.edges) - 1}")
            if not instance.edges[edge].destroyable:
                raise InputError(f"the plan destroys edge {edge}, which is not destroyable")
        destroyed = set(self.destroyed)
        for group in instance.grouped(self.destroyed):
            if not destroyed.issuperset(group):
                raise InputError(
                    f"the plan destroys edge {min(destroyed.intersection(group))} without the rest of its group "
                    f"{instance.edges[group[0]].group!r}: list all of {list(group)!s:.200}"
                )
        spent = instance.cost_of(self.destroyed)
        if spent > instance.spend_limit:
            raise InputError(
                f"the plan's destroyed edges cost {spent:.10g}, over the edge budget (edge_budget) of "
                f"{instance.edge_budget:.10g}"
            )

    def _check_wards(self, instance: Instance) -> None:
        for ward, hub in self.wards.items():
            instance.locate(ward, "ward")
            if instance.demands and ward in instance.demands.ids:
                raise InputError(f"{ward!r} cannot be a ward: trips start or end there")
            if ward in instance.barred:
                raise InputError(f"{ward!r} cannot be a ward: it is a source, a target, a supply node or protected")
            if hub is not None and hub not in instance.supply:
                raise InputError(f"ward {ward!r} is assigned to {hub!r}, which is not a supply node")
        for hub, served in Counter(self.wards.values()).items():
            if hub is not None and served > instance.supply[hub]:
                raise InputError(
                    f"supply node {hub!r} serves {served} wards, over its capacity of {instance.supply[hub]}"
                )
        if len(self.wards) > instance.ward_limit:
            by_capacity = instance.supply and instance.ward_limit != instance.node_budget
            limit = "total supply capacity" if by_capacity else "node budget (node_budget)"
            raise InputError(f"the plan has {len(self.wards)} wards, over the {limit} of {instance.ward_limit}")
