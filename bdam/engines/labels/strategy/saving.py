"""The label engine's two sections of a checkpoint: how far the climb has come, and the core's record of its search."""

import math
from typing import Any

import numpy as np

from bdam import clock
from bdam.engines.checkpoint import Section
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.record import name_of
from bdam.engines.labels.pricing.steps import Point
from bdam.engines.labels.strategy.questions import PricedQuestion
from bdam.engines.labels.strategy.rungs import Rungs

CLIMB, SEARCH = "labels", "labels-search"


class CheckpointSaves:
    """Saves the order, the LP's point, the rung that waits with its search, and the numbers of the `parts`.

    All but the search only steers.
    """

    def __init__(self, rungs: Rungs, parts: list[object]) -> None:
        self.rungs, self.questions, self.incumbent, self.parts = rungs, rungs.questions, rungs.incumbent, parts
        self.checkpoint = self.incumbent.checkpoint
        self.started = clock.now()  # as if all the solves so far had been one
        self._saved_at = 0  # the search's effort when it was last saved or read

    def save(self, *, if_due: bool = False) -> None:
        if not self.checkpoint or (if_due and not self.checkpoint.due()):
            return
        questions, rung = self.questions, self.rungs.waiting
        facts: dict[str, Any] = {"ceiling": questions.ceiling, "cores": questions.team.executor.cores}
        facts |= {"spent": clock.now() - self.started, "parts": list(map(_numbers, self.parts))}
        arrays, question = {"order": questions.graph.node}, rung or questions.last.get(True)
        if question and question.relaxation and question.graph is questions.graph:
            facts |= {"question": _numbers(question), "waits": bool(rung)}
            arrays |= question.relaxation.point._asdict()
        self.checkpoint.save(CLIMB, facts, arrays.items())
        if rung and rung.ends and rung.effort not in (0, self._saved_at):
            facts = {"question": self._name(rung), "ends": _numbers(rung.ends)}
            self.checkpoint.save(SEARCH, facts, rung.ends.search.record())
            self._saved_at = rung.effort

    def restore(self, saved: Section) -> None:
        for part, numbers in zip(self.parts, saved.facts["parts"], strict=True):
            vars(part).update(numbers)
        self.started -= saved.facts["spent"]
        if asked := saved.facts.get("question"):
            room = 2 * self.questions.tuning.most_labels
            question = PricedQuestion(self.questions.graph, asked["threshold"], room, asked.get("unit"))
            question.begin(self.questions, None)
            assert question.relaxation
            question.relaxation.take_point([saved.arrays[name] for name in Point._fields])
            question.slack, question.tolerance = asked["slack"], asked.get("tolerance", math.inf)
            self.rungs.waiting = question if saved.facts["waits"] else None
            self._restore_search(question)

    def end_search(self) -> None:
        self.rungs.waiting, self._saved_at = None, 0
        self.incumbent.advance(1)
        if self.checkpoint:
            self.checkpoint.discard(SEARCH)

    def _restore_search(self, rung: PricedQuestion) -> None:
        """A search that kept no trail is of no use to a solve that wants a proof."""
        saved = self.checkpoint and self.checkpoint.load(SEARCH)
        if saved and saved.facts["question"] == self._name(rung):
            ends = rung.search(keeps_trail=self.incumbent.wants_proof)
            ends.search.restore(saved.arrays)
            vars(ends).update(saved.facts["ends"])
            self._saved_at = rung.effort

    def _name(self, question: Question) -> list[object]:
        return [name_of(question), self.incumbent.wants_proof]


def _numbers(holder: object) -> dict[str, Any]:
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in vars(holder).items()}
    return {name: value for name, value in plain.items() if isinstance(value, int | float | list) and value != math.inf}
