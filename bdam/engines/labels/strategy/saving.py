"""The label engine's two sections of a checkpoint: how far the climb has come, and the core's record of its search."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bdam import clock
from bdam.engines.checkpoint import Section
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.record import name_of
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.pricing.steps import Point
from bdam.engines.labels.strategy.ends import Attempt, Saves
from bdam.engines.labels.strategy.questions import PricedQuestion
from bdam.engines.labels.strategy.rungs import Rungs

CLIMB, SEARCH = "labels", "labels-search"


class CheckpointSaves(Saves):
    """Saves the order, the LP's point, the rung that waits, and the numbers of the `parts`. All this only steers."""

    def __init__(self, rungs: Rungs, parts: list[object]) -> None:
        self.rungs, self.questions, self.incumbent, self.parts = rungs, rungs.questions, rungs.incumbent, parts
        self.checkpoint = self.incumbent.checkpoint
        self.started = self.search_started = clock.now()  # as if all the solves so far had been one
        self._read_at = -1  # the search's effort when it was read: to save that again would put off a useful save

    def save(self, *, if_due: bool = False) -> None:
        if not self.checkpoint or (if_due and not self.checkpoint.due()):
            return
        questions, question = self.questions, self.rungs.waiting or self.questions.last.get(True)
        facts: dict[str, Any] = {"ceiling": questions.ceiling, "cores": questions.team.executor.cores}
        facts |= {"spent": clock.now() - self.started, "parts": list(map(_numbers, self.parts))}
        arrays = {"order": questions.graph.node}
        if question and question.relaxation and question.graph is questions.graph:
            facts |= {"question": _numbers(question), "waits": bool(self.rungs.waiting)}
            arrays |= question.relaxation.point._asdict()
        self.checkpoint.save(CLIMB, facts, arrays.items())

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
            question.slack, self.rungs.waiting = asked["slack"], question if saved.facts["waits"] else None

    def saved_search(self, question: Question | None) -> Section | None:
        """A search that kept no trail is of no use to a solve that wants a proof."""
        saved = question and self.checkpoint and self.checkpoint.load(SEARCH)
        return saved if question and saved and saved.facts["question"] == self._name(question) else None

    def resumed(self, search: FrontierSearch) -> Attempt | None:
        self._read_at = -1
        if not (saved := self.saved_search(search.question)):
            return None
        search.restore(saved.arrays)
        self._read_at, self.search_started = search.effort, clock.now() - saved.facts["seconds"]
        return Attempt(**saved.facts["attempt"])

    def watch(self, search: FrontierSearch, attempt: Attempt, done: float | None) -> None:
        if done is not None:
            self.incumbent.advance(done)
        if self.checkpoint and self.checkpoint.due() and search.effort != self._read_at:
            self.save()
            facts = {"question": self._name(search.question), "attempt": asdict(attempt)}
            self.checkpoint.save(SEARCH, facts | {"seconds": clock.now() - self.search_started}, search.record())

    def end_search(self) -> None:
        self.rungs.waiting = None
        self.incumbent.advance(1)
        if self.checkpoint:
            self.checkpoint.discard(SEARCH)

    def _name(self, question: Question) -> list[object]:
        return [name_of(question), self.incumbent.wants_proof]


def _numbers(holder: object) -> dict[str, Any]:
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in vars(holder).items()}
    return {name: value for name, value in plain.items() if isinstance(value, int | float)}
