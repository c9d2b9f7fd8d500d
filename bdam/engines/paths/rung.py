"""The search for one target: its tree, the work spent on it, and the steps written down for a proof."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bdam.compiled import Ints
from bdam.engines.evidence import Evidence
from bdam.engines.paths.core.blends import MARK
from bdam.engines.paths.core.layout import Stored, joined, split
from bdam.engines.paths.core.listing import ListingTree
from bdam.engines.paths.core.problem import Problem
from bdam.engines.paths.core.tree import ASCENT, SearchTree
from bdam.engines.paths.log import BACK, SHELF, TAKE, put
from bdam.engines.protocol import Cover, Wanted


class Transcript(NamedTuple):
    """A piece's own steps, and the routes that they cite."""

    steps: Ints
    cited: Ints


class Rung(SearchTree):
    """If it is `written`, each closed piece has a transcript. `walks` numbers their routes, by their arcs as bytes."""

    def __init__(self, problem: Problem, target: float, *, written: bool = False) -> None:
        super().__init__(problem, target)
        self.written, self.work, self.nodes = written, 0, 0
        self.root_work = 0  # on its first node
        self.transcripts: dict[int, Transcript] = {}
        self.walks: dict[bytes, int] = {}

    @property
    def done(self) -> float:
        """A guess at the share that is refuted."""
        return max(0.0, 1 - sum(piece.share for piece in self.waiting) - sum(each.share for each in self.active))

    def numbered(self, walks: Sequence[bytes]) -> Ints:
        return np.array([self.walks.setdefault(walk, len(self.walks)) for walk in walks], np.int64)

    def lend(self, most: int) -> list[Self]:
        for part in (parts := super().lend(most)):
            part.written = self.written
        return parts

    def take_back(self, part: Self) -> None:
        super().take_back(part)
        numbers = self.numbered(list(part.walks))
        self.transcripts |= {name: Transcript(own, numbers[cited]) for name, (own, cited) in part.transcripts.items()}

    def evidence(self) -> Evidence:
        """The transcripts in the order of one depth-first search."""
        steps, cited, shelf, ahead = bytearray(), [], 0, [0]
        while ahead:
            if (entry := ahead.pop()) < 0:
                steps += _packed(BACK) if entry == ASCENT else _packed(TAKE, ASCENT - 1 - entry)
                continue
            ahead += self.outline.get(entry, [])[::-1]
            if transcript := self.transcripts.get(entry):
                steps += _packed(SHELF, shelf) + transcript.steps.tobytes()
                cited.append(transcript.cited.astype(np.uint32))
                shelf += len(transcript.cited)
        steps += bytes(-len(steps) % 8)
        words = np.frombuffer(b"".join(self.walks), np.uint32).copy()
        words[words < MARK] = self.problem.arcs.number[words[words < MARK]]
        arrays = {
            "steps": np.frombuffer(steps, "<i8"),
            "cited": np.concatenate([np.zeros(0, np.uint32), *cited]),
            "sizes": np.array([len(walk) // 4 for walk in self.walks], np.uint32),
            "arcs": words,
            "cap": np.array([2 * self.problem.arcs.beyond]),
        }
        return Evidence("paths", self.bound, arrays)

    def stored(self) -> Stored:
        facts, arrays = super().stored()
        facts |= {
            "written": self.written,
            "work": self.work,
            "nodes": self.nodes,
            "transcripts": list(self.transcripts),
        }
        facts["outline"] = list(self.outline.items()) if self.written else []
        lists: dict[str, list[Any]] = {
            "steps": [each.steps for each in self.transcripts.values()],
            "cited": [each.cited for each in self.transcripts.values()],
            "walks": [np.frombuffer(walk, np.uint8) for walk in self.walks],
        }
        return facts, arrays | joined(lists, {"steps": np.uint8, "cited": np.int64, "walks": np.uint8})

    @classmethod
    def restored(cls, problem: Problem, facts: dict[str, Any], arrays: Mapping[str, Any]) -> Self:
        self = super().restored(problem, facts, arrays)
        self.written, self.work, self.nodes = facts["written"], facts["work"], facts["nodes"]
        transcripts = map(Transcript, split(arrays, "steps"), split(arrays, "cited"))
        self.outline, self.transcripts = (
            dict(facts["outline"]),
            dict(zip(facts["transcripts"], transcripts, strict=True)),
        )
        self.numbered([walk.tobytes() for walk in split(arrays, "walks")])
        return self


class ListingRung(ListingTree, Rung):
    """A tree that lists plans, and is written where a proof is wanted."""

    def __init__(self, problem: Problem, wanted: Wanted, most: float) -> None:
        super().__init__(problem, wanted, most)
        self.written = wanted.keeps_evidence

    def cover(self) -> Cover:
        """One that needed no search has listed the empty plan, for which the checker needs no evidence."""
        return Cover(self.covered(), lambda: self.evidence() if self.transcripts else None)


def _packed(*numbers: int) -> bytes:
    steps, size = np.empty(9 * len(numbers), np.uint8), 0
    for number in numbers:
        size = put(steps, size, number)
    return steps[:size].tobytes()
