"""Engines by name, and `auto`, under which they take turns on one incumbent."""

import importlib
import logging
import math
from collections.abc import Mapping

from bdam import clock
from bdam.engines.incumbent import Contradiction, Incumbent
from bdam.engines.limits import Limits
from bdam.engines.protocol import Declined, Engine, TakesTurns
from bdam.engines.schedule import Contender, Milp, contenders
from bdam.model.instance import Instance
from bdam.scoring.network import Network

log = logging.getLogger(__name__)

# Each is imported on first use, so that a solve loads one solver only.
ENGINES = {
    "cbc": ("bdam.engines.milp.cbc", "CbcEngine"),
    "highs": ("bdam.engines.milp.highs", "HighsEngine"),
    "labels": ("bdam.engines.labels.engine", "LabelEngine"),
    "paths": ("bdam.engines.paths.engine", "PathEngine"),
}
DEMANDS = {"demands": ("bdam.engines.demands.engine", "DemandEngine")}  # it takes demands, and nothing else
ONE_ROUTE = ("labels", "paths")  # these take no demands


def check_engine(name: str, instance: Instance) -> None:
    """Raise Declined if the engine is for the other kind of problem."""
    if instance.demands and name in ONE_ROUTE:
        raise Declined(f"the engine {name} is for one route, and cannot take demands: use auto, highs or cbc")
    if name in DEMANDS and not instance.demands:
        raise Declined(f"the engine {name} needs demands: for one route use auto")


def make_engine(name: str) -> Engine:
    module, attribute = (ENGINES | DEMANDS)[name]
    return getattr(importlib.import_module(module), attribute)()


def auto_order(network: Network) -> list[str]:
    """The engines that `auto` may use on this network, in the order of their first turns."""
    return [each.name for each in contenders(network)]


def maximise(
    name: str, incumbent: Incumbent, limits: Limits, kept: Mapping[str, Engine] | None = None
) -> tuple[Engine, str | None]:
    """Run the named engine. Under `auto`, one that declines, gives up or is contradicted leaves the time to the others.

    `kept` holds engines to use in place of new ones. Returns the engine that last lowered the bound, and the `stop`
    word of the limit that cut the work short, if any did.
    """
    check_engine(name, incumbent.network.instance)
    left = contenders(incumbent.network) if name == "auto" else [Contender(name, math.inf)]
    engines, credited, reason = dict(kept or {}), left[0].name, None
    while left and not incumbent.certified and not limits.expired():
        turn, began, value, bound = min(left, key=Contender.due), clock.now(), incumbent.value, incumbent.bound
        engine = engines[turn.name] = engines.get(turn.name) or make_engine(turn.name)
        incumbent.prover, goes_on = turn.name, False
        try:
            goes_on = _take_turn(engine, incumbent, limits, turn.turn if len(left) > 1 else math.inf)
        except MemoryError:
            reason = "memory-limit"
        except Declined:
            if name != "auto":
                raise
        except Contradiction:
            pass
        finally:
            incumbent.prover = None
        lowered, raised = incumbent.bound < bound, incumbent.value > value
        closed = 1 - (incumbent.bound - value) / (bound - value) if lowered else 0.0
        turn.note(clock.now() - began, closed=closed, raised_value=raised, leads=incumbent.leads(turn.name))
        log.debug(
            "%s had %.1f s: H from %.4f to %.4f", turn.name, clock.now() - began, incumbent.value, incumbent.bound
        )
        credited = turn.name if lowered else credited
        for each in left if lowered and not incumbent.certified and not limits.expired() else []:
            if isinstance(each, Milp) and not each.spent:
                each.fit(len(incumbent.arcs_in_play()))
        left = left if goes_on else [each for each in left if each is not turn]
    return engines.get(credited) or make_engine(credited), None if incumbent.certified else limits.reason() or reason


def _take_turn(engine: Engine, incumbent: Incumbent, limits: Limits, seconds: float) -> bool:
    """Say whether the engine has more to try. A step is not cut at the turn's end, and the leader's may be long."""
    turn = limits.within(seconds)
    if seconds == math.inf or not isinstance(engine, TakesTurns):
        engine.maximise(incumbent, turn)
        return turn.expired()
    at_most = limits.share(0.35).within(4 * seconds)
    while not turn.expired() and not incumbent.certified:
        leads = incumbent.leads(engine.name)
        if not leads and at_most.expired():
            break
        if not engine.take_turn(incumbent, limits if leads else at_most):
            return False
    at_most = limits.share(0.35).within(4 * seconds)  # or the preparing would count as a turn that brought nothing
    while not incumbent.leads(engine.name) and not incumbent.certified and not at_most.expired() and engine.poised():
        if not engine.take_turn(incumbent, at_most):
            return False
    return True
