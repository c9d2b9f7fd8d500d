"""The search tree of one target, as pieces that are searched apart. It accounts for each, and alone gives the bound."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self
from uuid import uuid4

import numpy as np

from bdam.compiled import Floats, Ints
from bdam.engines.evidence import Evidence
from bdam.engines.incumbent import Incumbent
from bdam.engines.paths.core.branch import BARRED, FREE, TAKEN
from bdam.engines.paths.core.layout import Stored, joined, require, split
from bdam.engines.paths.core.problem import Problem

PADDING = 1e-9  # relative: a refutation holds for the target raised by this, whatever the rounding
LEAST_TARGET = 1e-270  # far enough from underflow for that margin to hold, and below any length but 0
ASCENT = -1
NAMES = 2**32  # that a part may give out
COLUMNS = {"items": np.int64, "states": np.int8, "dearest": np.float64, "suspects": np.int64}


class Piece(NamedTuple):
    """A branch, by the items that are not unseen. Its refutation is part of what each of its `debts` waits for."""

    items: Ints = np.empty(0, np.int64)
    states: Ints = np.empty(0, np.int8)
    dearest: Floats = np.full(2, np.inf)
    debts: tuple[int, ...] = ()
    name: int = 0
    share: float = 1.0

    def deciding(self, items: Sequence[int] | Ints, state: int) -> "Piece":
        others = ~np.isin(self.items, items)
        states = np.append(self.states[others], np.full(len(items), state, np.int8))
        return self._replace(items=np.append(self.items[others], np.array(items, np.int64)), states=states)


@dataclass(eq=False)
class Debt:
    """The plans of `piece` that hold one of the `suspects`, which are at least as dear as `item`.

    They wait until the same branch with that item taken is refuted. By the swap of `backtrack`, only the `rivals`
    are then left: those that add more than the item to a route in that refutation. A debt that is `lent` to a part of
    a tree only gathers rivals there.
    """

    piece: Piece
    item: int
    suspects: Ints
    rivals: set[int] = field(default_factory=set)
    lent: bool = False

    def pieces(self) -> list[Piece]:
        rivals, piece = sorted(self.rivals), self.piece.deciding(self.suspects, BARRED)
        return [piece.deciding(rivals[place:], FREE).deciding([rival], TAKEN) for place, rival in enumerate(rivals)]


class SearchTree:
    """Invariant: a plan that reaches `target` is in a piece or debt whose name is still open, or in a part on loan.

    A tree `within` one piece is a part, and gives no bound. The `outline` of a name says what would follow it in a
    search by one thread: other names, an ASCENT from a refuted branch, or ASCENT − 1 − i for taking item i.
    """

    weight: Floats | None = None  # by item, in a tree that lists plans
    limit = math.inf

    def __init__(self, problem: Problem, target: float, within: Piece | None = None) -> None:
        self.problem, self.waiting = problem, [within or Piece()]
        self.active: dict[Any, Piece] = {}  # by the DepthFirstSearch that has it
        self.debts: dict[int, Debt] = {}
        self.outline: dict[int, list[int]] = {}
        self._target, self._names, self._open = LEAST_TARGET, 0, {self.waiting[0].name}
        self._origin = "part" if within else "root"  # or the receipt of its loan
        self._loans: set[str] = set()
        self.raise_target(max(LEAST_TARGET, target))

    @property
    def target(self) -> float:
        return self._target

    def raise_target(self, target: float) -> None:
        """What misses one target misses any higher. Only a plan that leaves no route reaches `beyond`, the highest."""
        require(target >= self._target, "a target was lowered")
        self._target = min(target, self.problem.arcs.beyond)
        for search in self.active:
            search.branch.now["target"] = self._target

    @property
    def idle(self) -> bool:
        return not self.waiting and not self.active

    @property
    def bound(self) -> float:
        """What it has proved of H, which is nothing until every piece is refuted."""
        refuted = self._origin == "root" and not self._open and not self._loans
        return self._target * (1 + PADDING) if refuted else math.inf

    def report(self, incumbent: Incumbent, evidence: Callable[[], Evidence]) -> None:
        """Give the incumbent the bound, if there is one yet."""
        require(self._origin == "root" and self.problem.network is incumbent.network, "a tree is not of this problem")
        self._audit()
        if self.bound < math.inf:
            incumbent.prove(self.bound, evidence)

    def suspend(self) -> None:
        """Have every piece that is under way handed back."""
        for search in list(self.active):
            search.suspend()

    def suspended(self) -> Self:
        """A copy with no piece under way. The searches of this one go on undisturbed."""
        twin = copy(self)
        vars(twin).update({name: copy(each) for name, each in vars(self).items() if type(each) in (list, dict, set)})
        twin.debts = {name: replace(debt, rivals=set(debt.rivals)) for name, debt in self.debts.items()}
        for search in self.active:
            floor, since, search.tree = search.stack.now["floor"], list(search.since), twin
            search.suspend()
            search.stack.now["floor"], search.since, search.tree = floor, since, self
        return twin

    def lend(self, most: int) -> list[Self]:
        """Deal out the waiting pieces in so many parts. There is no bound until `take_back` has had each of them."""
        pieces = sorted(self.waiting, key=lambda piece: -piece.share)
        parts = [type(self)(self.problem, self._target) for _ in pieces[:most]]
        for place, part in enumerate(parts):
            part.waiting, part._origin = pieces[place :: len(parts)], uuid4().hex
            part._names, self._names = self._names, self._names + NAMES
            for name in sorted({name for piece in part.waiting for name in piece.debts}):
                part.debts[name] = replace(self.debts[name], piece=Piece(), rivals=set(), lent=True)
            part._open = {*part.debts, *(names := {piece.name for piece in part.waiting})}
            self.waiting, self._open, self._loans = [], self._open - names, self._loans | {part._origin}
        return parts

    def take_back(self, part: Self) -> None:
        require(part._origin in self._loans and not part.active, "a part came back unfinished, or was not on loan")
        require(part._target <= self._target, "a part came back with a higher target")
        part._audit()
        self._loans.remove(part._origin)
        self.waiting += part.waiting
        self._open |= part._open
        self.outline |= part.outline
        for name, debt in part.debts.items():
            self.debts.setdefault(name, debt).rivals.update(debt.rivals)
        self._settle()

    def stored(self) -> Stored:
        """All that is open, under a seal: a digest of it and of the problem, which `restored` checks."""
        require(not self.active, "a tree was stored with a piece under way")
        self._audit()
        pieces = [*self.waiting, *(debt.piece for debt in self.debts.values())]
        marks = [(piece.debts, piece.name, piece.share) for piece in pieces]
        debts = [(name, debt.item, sorted(debt.rivals), debt.lent) for name, debt in self.debts.items()]
        lists = {name: [getattr(piece, name) for piece in pieces] for name in ("items", "states", "dearest")}
        arrays = joined(lists | {"suspects": [debt.suspects for debt in self.debts.values()]}, COLUMNS)
        facts = [self._target, self._origin, self._names, marks, debts]
        return {"tree": facts, "seal": _seal(self.problem, facts, arrays)}, arrays

    @classmethod
    def restored(cls, problem: Problem, facts: dict[str, Any], arrays: Mapping[str, Any]) -> Self:
        require(facts["seal"] == _seal(problem, facts["tree"], arrays), "stored pieces do not match their seal")
        target, origin, names, marks, debts = facts["tree"]
        branches = zip(*(split(arrays, name) for name in ("items", "states", "dearest")), marks, strict=True)
        pieces = [Piece(own, states, dearest, tuple(waits), *rest) for own, states, dearest, (waits, *rest) in branches]
        self, waiting = cls(problem, target), len(pieces) - len(debts)
        owed = zip(debts, pieces[waiting:], split(arrays, "suspects"), strict=True)
        for (name, item, rivals, lent), piece, suspects in owed:
            self.debts[name] = Debt(piece, item, suspects, set(rivals), lent)
        self.waiting, self._origin, self._names = pieces[:waiting], origin, names
        self._open = {*self.debts, *(piece.name for piece in self.waiting)}
        return self

    def _audit(self) -> None:
        require(not self._loans, "a lent piece has not come back")
        here = {*self.debts, *(piece.name for piece in (*self.waiting, *self.active.values()))}
        require(here == self._open, "a piece has gone missing")

    def _new_name(self) -> int:
        self._names += 1
        self._open.add(self._names)
        return self._names

    def _settle(self) -> None:
        """Turn into pieces the debts that wait for nothing more. Any debt may be waiting for a part on loan."""
        awaited = {name for piece in (*self.waiting, *self.active.values()) for name in piece.debts}
        for name, debt in list(self.debts.items())[::-1]:  # a debt waits only for later ones
            if name not in awaited and not debt.lent and not self._loans:
                self._open.remove(name)
                del self.debts[name]
                for rival, piece in zip(sorted(debt.rivals), debt.pieces(), strict=True):
                    self.waiting.append(piece._replace(name=self._new_name()))
                    self.outline.setdefault(name, []).extend([ASCENT - 1 - rival, self._names, ASCENT])
            if name in self.debts or debt.rivals:
                awaited.update(debt.piece.debts)


def _seal(problem: Problem, facts: Any, arrays: Mapping[str, Any]) -> str:
    numbers = b"".join(arrays[name + end].tobytes() for name in COLUMNS for end in ("", "-sizes"))
    return hashlib.sha256(problem.digest + json.dumps(facts).encode() + numbers).hexdigest()
