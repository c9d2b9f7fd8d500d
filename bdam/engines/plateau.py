"""Walking among plans of equal H, one change at a time. It serves engines that have no such search of their own."""

import math
from collections.abc import Generator, Iterator

from bdam.engines.incumbent import Incumbent
from bdam.engines.limits import Limits
from bdam.model.instance import TIE
from bdam.scoring.network import Interdiction, Network


def plateau(incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
    """Plans that attain the incumbent's H and that drops and swaps lead to. Those with fewer wards come first."""
    network, least = incumbent.network, incumbent.value * (1 - TIE)
    seen, waiting = {incumbent.best}, [incumbent.best]
    while waiting:
        current = min(waiting, key=lambda plan: len(plan.wards))
        waiting.remove(current)
        for neighbour in _neighbours(network, current, least):
            if limits.expired():
                return
            if neighbour not in seen and network.allows(neighbour) and network.shortest_length(neighbour) >= least:
                seen.add(neighbour)
                waiting.append(neighbour)
                yield neighbour
                if len(neighbour.wards) < len(current.wards):
                    break


def _neighbours(network: Network, plan: Interdiction, least: float) -> Iterator[Interdiction]:
    """Take one thing away. If the attacker gains, only an addition on the new route can make up for it."""
    smaller = [Interdiction.of(set(plan.wards) - {ward}, plan.destroyed) for ward in plan.wards]
    smaller += [Interdiction.of(plan.wards, set(plan.destroyed) - {edge}) for edge in plan.destroyed]
    yield from smaller
    for rest in smaller:
        lengths = network.attacker_lengths(rest)
        shortest, path = network.shortest_path(lengths)
        if shortest >= least:
            continue
        missing = least - shortest if least < math.inf else math.inf
        for node in network.head[path][network.ward_delay[path] >= missing].tolist():
            yield Interdiction.of((*rest.wards, node), rest.destroyed)
        for edge in network.edge[path][network.edge_delay[path] >= missing].tolist():
            yield Interdiction.of(rest.wards, (*rest.destroyed, edge))
