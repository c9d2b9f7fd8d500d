"""The label engine: it chooses a first order, and climbs until the plan and the bound meet."""

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.core.acyclic import MOST_NODES, forward_part
from bdam.engines.labels.strategy.climb import Climb
from bdam.engines.labels.strategy.lister import LabelLister
from bdam.engines.labels.strategy.mending import annealed
from bdam.engines.labels.strategy.order import Shape
from bdam.engines.labels.strategy.questions import PricedQuestion, Questions
from bdam.engines.labels.strategy.saving import CLIMB
from bdam.engines.labels.strategy.tuning import Tuning
from bdam.engines.limits import Limits
from bdam.engines.plateau import plateau
from bdam.engines.protocol import Declined, Lister
from bdam.engines.team import Expired, Team
from bdam.model.grids import grid
from bdam.scoring.network import Interdiction, Network


class LabelEngine:
    """`tuning` and `skip`, the number of best orders to pass over, let a proof be repeated another way."""

    name = "labels"

    def __init__(self, tuning: Tuning | None = None, skip: int = 0) -> None:
        self.tuning, self.skip = tuning or Tuning(), skip
        self._climb: Climb | None = None

    def build(self) -> str:
        return f"bdam {version('bdam')} labels, on Numba {version('numba')}"

    def warm(self) -> None:
        """Only a search with thousands of states cuts its layers into pieces and fits new prices."""
        tuning = replace(self.tuning, piece=(20, 20), states_a_label=1e-3, trifle=100)
        questions = next(LabelEngine(tuning).questions(network := Network(grid(6, 4, seed=1)), Limits()))
        for unit in (None, 0.01):
            question = PricedQuestion(questions.graph, 0.95 * questions.flow.bound, tuning.most_labels, unit)
            question.begin(questions, None)
            for forward in (True, False):
                question.beam(100, extra=6, forward=forward)
        questions.pose(0.9 * questions.flow.bound).price(1.0)
        annealed(Shape(network, math.inf), questions.graph.node, np.zeros(len(network.tail)), self.tuning)

    def maximise(self, incumbent: Incumbent, limits: Limits) -> None:
        while not limits.expired() and self.take_turn(incumbent, limits):
            pass

    def take_turn(self, incumbent: Incumbent, limits: Limits) -> bool:
        climb, self._climb, goes_on = self._climb, None, True  # an error leaves nothing to go on from
        if not climb or climb.incumbent is not incumbent:
            climb = self._first_climb(incumbent, limits)
        climb.questions.team.limits = limits
        climb.saves.save(if_due=True)
        with suppress(Expired):
            goes_on = climb.step()
        if limits.expired():
            climb.forecast.timed_out |= limits.reason() == "time-limit" and incumbent.leads(self.name)
            climb.saves.save()
        self._climb = climb
        return goes_on

    def poised(self) -> bool:
        return bool(self._climb and self._climb.poised())

    def _first_climb(self, incumbent: Incumbent, limits: Limits) -> Climb:
        if not incumbent.checkpoint or not (saved := incumbent.checkpoint.load(CLIMB)):
            return Climb(next(self.questions(incumbent.network, limits, incumbent.bound)), incumbent)
        graph = forward_part(incumbent.network, saved.arrays["order"])
        return Climb(Questions(graph, saved.facts["ceiling"], Team(limits), self.tuning), incumbent, saved)

    def alternatives(self, incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
        return plateau(incumbent, limits)

    def lister(self, network: Network, bound: float, limits: Limits) -> Lister:
        """It goes on in the order that the climb has learnt, if that was on this network."""
        if (climb := self._climb) and climb.incumbent.network is network:
            known = climb.questions
            return LabelLister(network, Questions(known.graph, known.ceiling, Team(limits), self.tuning))
        return LabelLister(network, next(self.questions(network, limits, bound)))

    def questions(self, network: Network, limits: Limits, bound: float | None = None) -> Iterator[Questions]:
        """One for each order that fits, best first.

        `bound` is at least the largest H. A node on no route as short as that is left out, which only drops more arcs.
        """
        bound = network.shortest_length(network.everything()) if bound is None else bound
        shape, most_open = Shape(network, bound), self.tuning.most_open
        if len(shape.nodes) > MOST_NODES:
            raise Declined(
                f"the label engine takes up to {MOST_NODES:,} nodes near the shortest route, and this network has "
                f"{len(shape.nodes):,}: use the engine paths or highs"
            )
        orders, ceiling = shape.orders(), 1.001 * min(bound, network.beyond_any_route / 2) or 1.0
        if (narrowest := min(shape.open_counts(order).max() for order in orders)) > most_open:
            raise Declined(
                f"the label engine needs an order with at most {most_open} nodes open at once, and the narrowest found "
                f"has {narrowest}: use the engine paths or highs"
            )
        for order in [order for order in orders if shape.open_counts(order).max() <= most_open][self.skip :]:
            order = shape.doubled(order, most_open) if network.instance.directed else order
            order = shape.relayed(order, self.tuning.most_backward_degree)
            yield Questions(forward_part(network, order), ceiling, Team(limits), self.tuning)
