"""What a plan does to a table of trips, in words: how much it adds, who is hurt, and where the traffic goes."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from bdam.model.demands import Impact, Origin
from bdam.model.instance import TIE, Instance
from bdam.model.wording.names import Names, percent, short_number

MOST_ORIGINS, MOST_STREETS = 5, 3  # that an answer names
LEAST_GAIN = 0.2  # of the largest: a street that gains less load is not drawn


class Street(NamedTuple):
    """The edges of one name between two junctions, and the trips on them all."""

    edges: list[int]
    before: float
    after: float

    @property
    def gain(self) -> float:
        return self.after - self.before


def trip_count(trips: float) -> str:
    return f"{_count(trips)} trip{'' if trips == 1 else 's'}"


def effect(names: Names, action: str, added: float) -> str:
    if not action:
        usual = f"all trips together come to {names.length(names.baseline)}" if names.baseline else "no trip grows"
        return f"With nothing closed or slowed, {usual}."
    words = f"{action} adds {names.length(added) if added else 'nothing'} to all trips together"
    if names.baseline and 0 < added / names.baseline < math.inf:
        return f"{words}: {percent(added / names.baseline)} on top of their usual {names.length(names.baseline)}."
    return f"{words}."


def harm(names: Names, impact: Impact, plan: str) -> Iterator[str]:
    """`plan` is what the sentences call the plan, such as "this plan"."""
    added, cut_off, given_up = map(impact.total, ("added", "cut_off", "given_up"))
    if added or cut_off or given_up:
        lost = _lost(cut_off, given_up) or "none cut off or given up"
        yield f"Of the {trip_count(impact.total('trips'))}, {plan} leaves {lost}."
    if added and (cut_off or given_up):
        each, share = names.instance.give_up, percent((cut_off + given_up) * names.instance.give_up / added)
        yield f"Each of those counts as {names.length(each)} longer, which makes {share} of what it adds."
    for first in worst_hit(impact)[:1]:
        share = percent(first.added / added)
        yield f"Trips from {_place(names, first.id)} are hurt most, and bear {share} of it all."
    yield "Congestion is not modelled."


def notes(instance: Instance, impact: Impact) -> Iterator[str]:
    if (cut_off := impact.total("cut_off")) and impact.total("added") <= cut_off * instance.give_up * (1 + TIE):
        yield (
            "This plan only cuts trips off, and sends none on a detour. To find the worst detours, lower --give-up, "
            "or protect the only ways in and out with --protect-edges COLUMN=VALUE."
        )
    if no_route := impact.total("no_route"):
        yield f"Even with nothing closed there is no route for {trip_count(no_route)}. Such trips add nothing."
    if within := impact.total("within_zone"):
        yield f"Trips that end where they start add nothing, and the table has {_count(within)}."


def worst_hit(impact: Impact) -> list[Origin]:
    hurt = (origin for origin in impact.origins if origin.added)
    return sorted(hurt, key=lambda origin: -origin.added)[:MOST_ORIGINS]


def origin_words(names: Names, origin: Origin) -> str:
    words = f"{_place(names, origin.id)}: {names.length(origin.added)} added to {trip_count(origin.trips)}"
    return f"{words}, with {_lost(origin.cut_off, origin.given_up)}" if origin.cut_off or origin.given_up else words


def gaining(instance: Instance, impact: Impact) -> list[Street]:
    """The streets that gain much load, with the largest gain first. A zone's connector is no street."""
    zones, between = {node.id for node in instance.nodes if not node.through}, defaultdict(list)
    for position, edge in enumerate(instance.edges):
        if (impact.load_before[position] or impact.load_after[position]) and zones.isdisjoint(edge[:2]):
            between[frozenset(edge[:2]), edge.name].append(position)
    loads = impact.load_before, impact.load_after
    streets = [Street(edges, *(sum(load[edge] for edge in edges) for load in loads)) for edges in between.values()]
    streets = sorted((street for street in streets if street.gain > TIE * street.after), key=lambda each: -each.gain)
    return [street for street in streets if street.gain >= LEAST_GAIN * streets[0].gain]


def worth_naming(instance: Instance, streets: list[Street]) -> list[Street]:
    """One stretch of each street. Stretches with no name and the same gain are taken for one detour."""
    first: dict[str, Street] = {}
    for street in streets:
        first.setdefault(instance.edges[street.edges[0]].name or short_number(street.gain), street)
    return list(first.values())[:MOST_STREETS]


def street_words(names: Names, street: Street) -> str:
    return f"{names.link(street.edges)}: {trip_count(street.after)}, up from {_count(street.before)}"


def _count(trips: float) -> str:
    return f"{trips:,.0f}" if 100 <= trips < 1e12 else f"{trips:.3g}"


def _place(names: Names, node: str) -> str:
    """A bare number would get lost among the figures."""
    name, through = names.junctions[node], names.instance.nodes[names.instance.index[node]].through
    return f"{'node' if through else 'zone'} {name}" if name.isdigit() else name


def _lost(cut_off: float, given_up: float) -> str:
    parts = ((cut_off, "cut off"), (given_up, "given up"))
    return " and ".join(f"{_count(trips)} {words}" for trips, words in parts if trips)
