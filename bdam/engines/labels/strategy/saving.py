"""The label engine's two sections of a checkpoint: how far the climb has come, and where its search stands."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from bdam import clock
from bdam.engines.checkpoint import Section
from bdam.engines.incumbent import Incumbent
from bdam.engines.labels.core.pieces import Pieces
from bdam.engines.labels.core.prices import Guess
from bdam.engines.labels.core.question import Question
from bdam.engines.labels.core.search import FrontierSearch
from bdam.engines.labels.core.stands import Ahead, Behind
from bdam.engines.labels.core.trail import Shift, Trail
from bdam.engines.labels.pricing.steps import Point
from bdam.engines.labels.strategy.ends import Attempt, Keeper, Stand
from bdam.engines.labels.strategy.questions import PricedQuestion, Questioner

CLIMB, SEARCH = "labels", "labels-search"


class Saver(Keeper):
    """Saves the order, the LP's point, the `rung` that waits or is being searched, and the numbers of the `parts`.

    A saved search is taken up only by the very question that it was for. All the rest only steers.
    """

    def __init__(self, incumbent: Incumbent, questioner: Questioner) -> None:
        self.incumbent, self.checkpoint, self.questioner = incumbent, incumbent.checkpoint, questioner
        self.rung: PricedQuestion | None = None
        self.parts: list[object] = []
        self.earlier_seconds = 0.0  # that earlier solves gave to this search
        self._started = self._search_started = clock.now()
        self._read_at = -1  # the search's effort when it was read: to save that again would put off a useful save

    def spent(self) -> float:
        """The seconds of this climb, in all its solves."""
        return clock.now() - self._started

    def save_if_due(self) -> None:
        if self.checkpoint and self.checkpoint.due():
            self.save()

    def save(self) -> None:
        if not self.checkpoint or not self.parts:
            return
        questioner, question = self.questioner, self.rung or self.questioner.last.get(True)
        facts: dict[str, Any] = {"ceiling": questioner.ceiling, "cores": questioner.team.executor.cores}
        facts |= {
            "spent": self.spent(),
            "parts": list(map(_numbers, self.parts)),
            "question": None,
            "waits": bool(self.rung),
        }
        arrays = {"order": questioner.graph.node}
        if question and question.relaxation and question.graph is questioner.graph:
            facts["question"] = [
                float(question.threshold),
                question.unit and float(question.unit),
                float(question.slack),
            ]
            arrays |= question.relaxation.point._asdict()
        self.checkpoint.save(CLIMB, facts, arrays.items())

    def restore(self, saved: Section, parts: list[object]) -> PricedQuestion | None:
        """Returns the rung that waits."""
        for part, numbers in zip(parts, saved.facts["parts"], strict=True):
            vars(part).update(numbers)
        self._started -= saved.facts["spent"]
        if not saved.facts["question"]:
            return None
        (threshold, unit, slack), questioner = saved.facts["question"], self.questioner
        question = PricedQuestion(questioner.graph, threshold, 2 * questioner.tuning.most_labels, unit)
        question.begin(questioner, None)
        assert question.relaxation
        question.relaxation.take_point([saved.arrays[name] for name in Point._fields])
        question.slack = slack
        if search := self._saved_search(question):
            self._started -= max(0.0, search.facts["spent"] - saved.facts["spent"])
        return question if saved.facts["waits"] else None

    def has_search(self, rung: Question | None) -> bool:
        return bool(rung and self._saved_search(rung))

    def resumed(self, search: FrontierSearch) -> tuple[Attempt, Stand] | None:
        self.earlier_seconds, self._search_started, self._read_at = 0.0, clock.now(), -1
        if not (saved := self._saved_search(search.question)):
            return None
        facts, arrays = saved
        shifts = [
            Shift(start, stop, rate, arrays[f"entries{at}"], arrays[f"prices{at}"])
            for at, (start, stop, rate) in enumerate(facts["shifts"])
        ]
        search.restore(Trail(Guess(arrays["first"], facts["rate"]), arrays.get("caps"), shifts), arrays["reserve"])
        search.effort, search.memory, self.earlier_seconds = facts["effort"], facts["memory"], facts["seconds"]
        attempt, stand, self._read_at = Attempt(**facts["attempt"]), facts["stand"], search.effort
        if not stand:
            return attempt, None
        rows = (arrays[name] for name in arrays if name.startswith("piece"))
        pieces = Pieces(search.frontier, search.team, facts["states"], rows)
        if "left" in stand:
            return attempt, Behind(pieces, lost=arrays["lost"], **stand)
        guesses = [Guess(arrays[f"guess{at}"], rate) for at, rate in enumerate(facts["rates"])]
        return attempt, Ahead(
            pieces, guesses=guesses, allowance=arrays["allowance"], origins=arrays["origins"], **stand
        )

    def watch(self, search: FrontierSearch, attempt: Attempt, stand: Stand) -> None:
        count = len(search.model.node)
        if stand:
            turns = count - stand.left if isinstance(stand, Behind) else stand.node + count * bool(attempt.behind)
            self.incumbent.advance(turns / (count if isinstance(stand, Ahead) and not attempt.behind else 2 * count))
        if not self.checkpoint or not self.checkpoint.due() or search.effort == self._read_at:
            return
        self.save()
        trail, seconds = search.trail, self.earlier_seconds + clock.now() - self._search_started
        facts = {
            "question": self._name(search.question),
            "attempt": asdict(attempt),
            "rate": trail.first.rate,
            "shifts": [[int(shift.start), int(shift.stop), int(shift.rate)] for shift in trail.shifts],
            "stand": stand and _numbers(stand),
            "states": len(stand.pieces) if stand else 0,
            "rates": [int(guess.rate) for guess in stand.guesses] if isinstance(stand, Ahead) else [],
            **{"effort": int(search.effort), "memory": int(search.memory), "seconds": seconds, "spent": self.spent()},
        }
        self.checkpoint.save(SEARCH, facts, _arrays(search, stand))

    def end_search(self) -> None:
        self.rung = None
        self.incumbent.advance(1)
        if self.checkpoint:
            self.checkpoint.discard(SEARCH)

    def _saved_search(self, question: Question) -> Section | None:
        saved = self.checkpoint and self.checkpoint.load(SEARCH)
        return saved if saved and saved.facts["question"] == self._name(question) else None

    def _name(self, question: Question) -> str:
        """A search that kept no trail is of no use to a solve that wants a proof."""
        facts = (
            question.graph.node.tolist(),
            float(question.threshold),
            float(question.unit or 0),
            self.incumbent.wants_proof,
        )
        return hashlib.sha256(repr(facts).encode()).hexdigest()


def _numbers(holder: object) -> dict[str, Any]:
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in vars(holder).items()}
    return {name: value for name, value in plain.items() if isinstance(value, int | float)}


def _arrays(search: FrontierSearch, stand: Stand) -> Iterator[tuple[str, Any]]:
    trail = search.trail
    yield from {"first": trail.first.price, "reserve": search.reserve}.items()
    if trail.caps is not None:
        yield "caps", trail.caps
    for at, shift in enumerate(trail.shifts):
        yield from ((f"entries{at}", shift.entries), (f"prices{at}", shift.prices))
    if stand:
        yield from ((name, value) for name, value in vars(stand).items() if isinstance(value, np.ndarray))
        yield from ((f"piece{at}", rows) for at, rows in enumerate(stand.pieces))
    if isinstance(stand, Ahead):
        yield from ((f"guess{at}", guess.price) for at, guess in enumerate(stand.guesses))
