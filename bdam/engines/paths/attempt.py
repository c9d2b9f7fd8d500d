"""A proof in the making: the work spent on it, the steps written down, and both as plain arrays."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bdam.compiled import Ints
from bdam.engines.evidence import Evidence
from bdam.engines.paths.core.pieces import ASCENT, Debt, Items, Piece, Proof
from bdam.engines.paths.core.routes import Arcs
from bdam.engines.paths.log import BACK, SHELF, TAKE, put

Stored = tuple[dict[str, Any], Mapping[str, Any]]  # JSON, and arrays of numbers


class Text(NamedTuple):
    """A piece's own steps, and the routes that they cite."""

    steps: Ints
    cited: Ints


class Attempt(Proof):
    """If it is `written`, each finished piece has its text. `walks` numbers their routes, by their arcs as bytes."""

    def __init__(self, items: Items, target: float, *pieces: Piece, written: bool = False) -> None:
        super().__init__(items, target, *pieces)
        self.written, self.work, self.nodes = written, 0, 0
        self.texts: dict[int, Text] = {}
        self.walks: dict[bytes, int] = {}

    def numbered(self, walks: Sequence[bytes]) -> Ints:
        return np.array([self.walks.setdefault(walk, len(self.walks)) for walk in walks], np.int64)

    def part(self, pieces: Sequence[Piece]) -> "Attempt":
        """These pieces, which are not waiting here, as an attempt that `absorb` must take back."""
        part = Attempt(self.items, self.target, *pieces, written=self.written)
        self.lend(part)
        return part

    def absorb(self, part: "Attempt") -> None:
        numbers = self.numbered(list(part.walks))
        self.texts |= {name: Text(steps, numbers[cited]) for name, (steps, cited) in part.texts.items()}
        self.take_back(part)

    def evidence(self, arcs: Arcs) -> Evidence:
        """The texts in the order of one depth-first search."""
        steps, cited, shelf, ahead = bytearray(), [], 0, [0]
        while ahead:
            if (entry := ahead.pop()) < 0:
                steps += _packed(BACK) if entry == ASCENT else _packed(TAKE, ASCENT - 1 - entry)
                continue
            ahead += self.outline.get(entry, [])[::-1]
            if text := self.texts.get(entry):
                steps += _packed(SHELF, shelf) + text.steps.tobytes()
                cited.append(text.cited.astype(np.uint32))
                shelf += len(text.cited)
        steps += bytes(-len(steps) % 8)
        arrays = {
            "steps": np.frombuffer(steps, "<i8"),
            "cited": np.concatenate(cited),
            "sizes": np.array([len(walk) // 4 for walk in self.walks], np.uint32),
            "arcs": arcs.number[np.frombuffer(b"".join(self.walks), np.uint32)],
        }
        return Evidence("paths", self.bound, arrays)

    def stored(self) -> Stored:
        """No piece may be under way."""
        debts, texts = self.debts.values(), self.texts.values()
        pieces = [*self.waiting, *(debt.piece for debt in debts)]
        facts = {name: getattr(self, name) for name in ("target", "written", "work", "nodes", "names")} | {
            "pieces": [(piece.debts, piece.name, piece.share) for piece in pieces],
            "debts": [(name, debt.item, sorted(debt.rivals), debt.lent) for name, debt in self.debts.items()],
            "outline": list(self.outline.items()) if self.written else [],
            "texts": list(self.texts),
        }
        lists: dict[str, tuple[list[Any], type]] = {
            "items": ([piece.items for piece in pieces], np.int64),
            "states": ([piece.states for piece in pieces], np.int8),
            "dearest": ([piece.dearest for piece in pieces], np.float64),
            "suspects": ([debt.suspects for debt in debts], np.int64),
            "steps": ([text.steps for text in texts], np.uint8),
            "cited": ([text.cited for text in texts], np.int64),
            "walks": ([np.frombuffer(walk, np.uint8) for walk in self.walks], np.uint8),
        }
        arrays = {name: np.concatenate([np.empty(0, kind), *each]) for name, (each, kind) in lists.items()}
        return facts, arrays | {f"{name}-sizes": np.fromiter(map(len, each), int) for name, (each, _) in lists.items()}

    @classmethod
    def restored(cls, items: Items, facts: dict[str, Any], arrays: Mapping[str, Any]) -> "Attempt":
        def each(name: str) -> Iterator[Any]:
            joined, sizes = arrays[name], arrays[f"{name}-sizes"]
            return (joined[end - size : end] for size, end in zip(sizes, np.cumsum(sizes), strict=True))

        branches = zip(each("items"), each("states"), each("dearest"), facts["pieces"], strict=True)
        pieces = [Piece(own, states, dearest, tuple(debts), *rest) for own, states, dearest, (debts, *rest) in branches]
        waiting = len(pieces) - len(facts["debts"])
        self = cls(items, facts["target"], *pieces[:waiting], written=facts["written"])
        self.work, self.nodes, self.names = facts["work"], facts["nodes"], facts["names"]
        owed = zip(facts["debts"], pieces[waiting:], each("suspects"), strict=True)
        for (name, item, rivals, lent), piece, suspects in owed:
            self.debts[name] = Debt(piece, item, suspects, set(rivals), lent)
        self.outline = dict(facts["outline"])
        self.texts = dict(zip(facts["texts"], map(Text, each("steps"), each("cited")), strict=True))
        self.numbered([walk.tobytes() for walk in each("walks")])
        return self


def _packed(*numbers: int) -> bytes:
    steps, size = np.empty(9 * len(numbers), np.uint8), 0
    for number in numbers:
        size = put(steps, size, number)
    return steps[:size].tobytes()
