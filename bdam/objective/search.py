"""The stages of the search for F. `bdam.methods.best` gives each its share of the time."""

import math
import random
from contextlib import suppress

from bdam.engines.choose import make_engine
from bdam.engines.limits import Limits
from bdam.engines.protocol import Declined, Engine, PricesWards, WeighsWards, WeightedSearch
from bdam.objective.annealing import anneal
from bdam.objective.exhaustive import Exhaustive
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.objective.relaxation import priced_milp
from bdam.objective.thresholds import Thresholds
from bdam.objective.windows import walk
from bdam.scoring.network import Interdiction, Network

MOVES = 150  # in the first round of annealing, for each item of the plan
PATIENCE = 4  # rounds without a gain, each twice as long as the last, after which annealing has nothing left to try
ROUTES = 1500  # that the exhaustive search mixes into its first row
WIDTH, WIDEST = 1000, 27_000  # of the label engine's beams
LONGEST_WALK = 120  # seconds, so that a long solve gets to its bound
AT_ONCE = 0.5  # seconds: an exhaustive search as short as this beats any more annealing


class Stages:
    """`bound` is a proven bound on H, and `supplied` a plan to start from."""

    def __init__(self, network: Network, bound: float, supplied: Interdiction, seed: int) -> None:
        self.incumbent = SuppliedIncumbent(network, bound)
        self.incumbent.offer(supplied)
        self.cut_short: str | None = None
        self._rng = random.Random(seed)
        self._tree: Exhaustive | None = None
        self._priced: Interdiction | None = None

    def polish(self, start: Interdiction, limits: Limits) -> None:
        """Anneal from the start, and then from the best plan for as long as that gains."""
        incumbent, idle = self.incumbent, 0
        while idle < PATIENCE and self._open(limits):
            before = incumbent.value
            anneal(incumbent, start, _moves(start) << idle, self._rng, limits)
            start, idle = incumbent.best, 0 if incumbent.value > before else idle + 1
            self.exhaust(limits.within(AT_ONCE * 2**idle), optimism=1)

    def relax(self, engine: Engine, limits: Limits) -> None:
        """Search with the supply cost inside the engine's own model, and anneal from what that finds."""
        if not self._open(limits) or self.incumbent.arena.ceiling == math.inf:
            return
        if isinstance(engine, WeighsWards):
            with suppress(Declined):
                self._weigh_wards(engine.weighted(self.incumbent.network, limits), limits)
                return
        solver = engine if isinstance(engine, PricesWards) else make_engine("highs")
        assert isinstance(solver, PricesWards)
        solving = limits.share(0.8)
        plan = priced_milp(self.incumbent, solver, solving)
        self.cut_short = solving.reason()
        if plan:
            self.polish(plan, limits)

    def affordable(self, limits: Limits, optimism: float) -> bool:
        """Whether an exhaustive search would end in time, were it this many times faster than it looks."""
        return self._open(limits) and self._current_tree(limits).fits(optimism * limits.remaining(), limits)

    def exhaust(self, limits: Limits, optimism: float) -> None:
        """Start or resume the exhaustive search, unless it is hopeless."""
        if self.affordable(limits, optimism):
            self._current_tree(limits).run(limits)
            self.cut_short = limits.reason()

    def bound(self, limits: Limits) -> None:
        """Bound F by a mix of routes, which needs no solver and takes any network."""
        if self._open(limits):
            Exhaustive(self.incumbent).bound(ROUTES * 10, limits)

    def _weigh_wards(self, search: WeightedSearch, limits: Limits) -> None:
        """Windows, the bound and whole beams in turn, with ever wider beams for as long as they gain."""
        incumbent, width, idle = self.incumbent, WIDTH, 0
        thresholds = Thresholds(incumbent, search, limits)
        while idle < 2 and self._open(limits):
            before = incumbent.value
            walk(incumbent, search, width, self._rng, limits.share(0.75).within(LONGEST_WALK))
            longest = incumbent.network.shortest_length(incumbent.longest)
            thresholds.bound(longest)
            for plans in thresholds.plans(longest, width):
                if plans:
                    start = max(plans, key=lambda plan: incumbent.weigh(incumbent.arena.flags(plan))[0])
                    anneal(incumbent, start, _moves(start), self._rng, limits.share(0.15))
            width, idle = min(3 * width, WIDEST), 0 if incumbent.value > before else idle + 1
        self.cut_short = limits.reason()

    def _current_tree(self, limits: Limits) -> Exhaustive:
        """Until it has been started, the search takes its prices from the best plan."""
        if self._tree is None or (self._tree.parts is None and self._priced != self.incumbent.best):
            self._tree, self._priced = Exhaustive(self.incumbent), self.incumbent.best
            self._tree.bound(ROUTES, limits.share(0.2))
        return self._tree

    def _open(self, limits: Limits) -> bool:
        return not self.incumbent.certified and not limits.expired()


def _moves(plan: Interdiction) -> int:
    return MOVES * (4 + len(plan.wards) + len(plan.destroyed))
