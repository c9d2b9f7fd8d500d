"""What a plan does, whether that is proved, and what would puzzle a reader of its map."""

import math
from collections.abc import Iterator, Mapping

from bdam.model.certificate import Certificate, meets
from bdam.model.instance import TIE, Instance
from bdam.model.plan import Plan
from bdam.model.score import Score
from bdam.model.summary import counted, gap_words
from bdam.model.wording import trips
from bdam.model.wording.cuts import cut_off_end
from bdam.model.wording.names import Names, percent

MOST_TO_NAME = 3  # in one sentence
BALANCE = "balance of route length and supply cost"


def effect(names: Names, action: str, after: float) -> str:
    """`action` is the subject of the sentence, such as "Closing 2 edges". It is empty where nothing is done."""
    if names.instance.demands:
        return trips.effect(names, action, after)
    route, before, was = names.route(), names.untouched, names.length(names.untouched)
    if not action:
        return f"With nothing closed or slowed, the shortest {route} has length {was}."
    if after == math.inf:
        return f"{action} leaves no {route}. The shortest was {was}."
    if after <= before * (1 + TIE):
        return f"{action} leaves the shortest {route} at {was}."
    share = f" ({percent(after / before - 1)})" if before and after / before < math.inf else ""
    rise = f"by {names.length(after - before)}{share}: from {was} to {names.length(after)}"
    return f"{action} lengthens the shortest {route} {rise}."


def action(names: Names, plan: Plan) -> str:
    """Such as "Closing 2 edges and slowing 1 junction"."""
    instance = names.instance
    links, wards = counted(len(instance.grouped(plan.destroyed)), names.noun), counted(len(plan.wards), "junction")
    on_links, on_wards = doing(instance.g2), doing(instance.g1)
    if plan.destroyed and plan.wards:
        return f"{on_links} {links} and {'' if on_links == on_wards else f'{on_wards.lower()} '}{wards}"
    return f"{on_links} {links}" if plan.destroyed else f"{on_wards} {wards}" if plan.wards else ""


def doing(factor: float) -> str:
    """What g1 does to a junction, or g2 to an edge."""
    return "Closing" if factor == math.inf else "Slowing"


def at_least(names: Names, certificate: Certificate) -> str:
    return names.length(certificate.value) + ("" if certificate.certified else " or more")


def proved_cell(certificate: Certificate) -> str:
    return "yes" if certificate.certified else f"no, gap {gap_words(certificate)}"


def proof_of_length(names: Names, length: float, bound: float) -> str:
    """Whether any plan can beat one whose H is this length."""
    if length == math.inf:
        return "Proved: no plan can do more."
    does, do = ("adds more", "add more") if names.instance.demands else ("makes it longer", "make it longer")
    if meets(length, bound):
        return f"Proved: no plan within the budgets {does}."
    limit = "" if bound == math.inf else f", though not beyond {names.length(bound)}"
    return f"Not proved: another plan may {do}{limit}."


def proof_of_plan(names: Names, score: Score, certificates: Mapping[str, Certificate]) -> list[str]:
    """With supply there are two claims, on H and on F. Each is judged by this plan's own figure."""
    longest = certificates["H"]
    on_length = proof_of_length(names, score.H, longest.bound)
    if not names.instance.supply or score.disconnected:
        return [on_length]
    if not meets(score.H, longest.value):
        reached = "leaves no route" if longest.value == math.inf else f"reaches {names.length(longest.value)}"
        on_length = f"If supply is ignored, another plan {reached}."
    proved = score.supplied and meets(score.F, certificates["F"].bound)
    if names.instance.w == 0:  # F is then the H of a supplied plan
        if not score.supplied or meets(score.H, longest.bound):
            return [on_length]
        if proved:
            return ["Proved: no plan that can be supplied makes it longer.", on_length]
        return ["Not proved: another plan that can be supplied may make it longer.", on_length]
    if not proved:
        return [f"Not proved: another plan may have a better {BALANCE}.", on_length]
    if meets(score.H, longest.bound):
        return [f"Proved: no plan within the budgets makes it longer, or has a better {BALANCE}."]
    return [f"Proved: no plan within the budgets has a better {BALANCE}.", on_length]


def against_supply_budget(names: Names, score: Score) -> list[str]:
    if (budget := names.instance.supply_budget) is None or not score.supply_routes:
        return []
    routes = f"Its supply routes add up to {names.length(score.supply_cost)}"
    if score.over_budget:
        return [f"This plan cannot be supplied. {routes}, and the supply budget is {names.length(budget)}."]
    return [f"{routes}, within the supply budget of {names.length(budget)}."]


def notes(names: Names, score: Score) -> Iterator[str]:
    instance, plan, route = names.instance, score.plan, score.route
    if route and (crossed := instance.grouped(edge for edge in route.edges if edge in plan.destroyed)):
        yield (
            f"The route still crosses {_some(list(map(names.link, crossed)))}, because a destroyed edge is only "
            "slowed, and no way round is shorter. To close such edges, use --g2 inf."
        )
    if route and (passed := [names.junctions[node] for node in route.nodes if node in plan.wards]):
        yield f"The route still passes {_some(passed)}, because a ward only slows it. To close wards, use --g1 inf."
    if score.unsupplied:
        reach = instance.supply_reach
        within = "" if reach is None else f" by a route of at most {names.length(reach)}"
        yield f"No supply reaches {_some([names.junctions[ward] for ward in score.unsupplied])}{within}."
    yield from trips.notes(instance, score.impact) if score.impact else _only_an_end(instance, score)


def _some(words: list[str]) -> str:
    if len(words) > MOST_TO_NAME:
        return f"{words[0]} and {len(words) - 1} more"
    return ", and ".join(words)


def _only_an_end(instance: Instance, score: Score) -> Iterator[str]:
    """A plan that only cuts off an end says little about the network."""
    if cut := cut_off_end(instance, score.plan, disconnected=score.disconnected):
        what = f"the {cut.role}{'s' if cut.ends > 1 else ''}"
        what += f" and {counted(cut.others, 'node')} nearby" if cut.others else ""
        done = "cuts off" if score.disconnected else "slows every road that serves"
        options = "--protect-connectors, " if any(not node.through for node in instance.nodes) else ""
        options += f"--protect-near LENGTH, --protect-edges COLUMN=VALUE or another --{cut.role}"
        yield f"This plan only {done} {what}. To prevent that, use {options}."
