"""Branch and bound, highest bound first, in rounds between which the pool grows and plans are tried."""

from collections.abc import Generator
from contextlib import suppress
from itertools import combinations

from bdam.compiled import Floats
from bdam.engines.demands.busiest import busiest
from bdam.engines.demands.core.problem import DemandProblem
from bdam.engines.demands.core.search import DemandBranch, DemandSearch
from bdam.engines.demands.log import Log
from bdam.engines.demands.strategy.growth import Grower
from bdam.engines.demands.strategy.planner import Planner
from bdam.engines.demands.strategy.study import Student, Study
from bdam.engines.demands.strategy.tuning import Tuning
from bdam.engines.incumbent import MARGIN, Incumbent
from bdam.engines.limits import Limits
from bdam.engines.team import Expired, Team
from bdam.model.instance import Edge, Instance
from bdam.scoring.network import Interdiction, Network

ROOT_ROUNDS, ROOT_SWEEPS = 8, 6
ROOT_GAIN = 0.02  # of the bound: the root is divided once new routes lower it by less
ROUND_ENTRIES = 2**20  # a thread takes several branches in a round if their tables hold fewer entries than this


class DemandEngine:
    """Work is counted and not timed, so with as many threads a solve that finishes gives the same plan every time."""

    name = "demands"

    def __init__(self, tuning: Tuning | None = None) -> None:
        self.tuning = tuning or Tuning()

    def build(self) -> str:
        return "bdam's demand engine"

    def warm(self) -> None:
        edges = tuple(Edge(u, v, 1.0 + place) for place, (u, v) in enumerate(combinations("abcd", 2)))
        demands = [("a", "b", 1.0), ("c", "d", 1.0), ("b", "d", 1.0)]
        instance = Instance(edges=edges, demands=demands, edge_budget=2, g2=9)  # type: ignore[arg-type]
        self.maximise(incumbent := Incumbent(Network(instance)), Limits())
        incumbent.offer(busiest(incumbent.network))

    def maximise(self, incumbent: Incumbent, limits: Limits) -> None:
        solve = _Solve(incumbent, DemandSearch(DemandProblem(incumbent.network)), Team(limits), self.tuning)
        try:
            with suppress(Expired):
                solve.begin()
                while solve.goes_on():
                    solve.round()
        finally:
            if solve.log:
                incumbent.prove(solve.log.bound, solve.log.evidence)
            if not incumbent.value and not incumbent.certified:  # a limit came before the first routes were in
                incumbent.offer(busiest(incumbent.network))

    def alternatives(self, incumbent: Incumbent, limits: Limits) -> Generator[Interdiction, None, None]:
        """Demands have no supply, so nothing would choose among plans of equal H."""
        yield from ()


class _Solve:
    """`hints` holds for each open branch the loads of its parent."""

    def __init__(self, incumbent: Incumbent, search: DemandSearch, team: Team, tuning: Tuning) -> None:
        self.incumbent, self.search, self.team, self.tuning = incumbent, search, team, tuning
        self.student = Student(search, tuning, team.limits, keeps_sweeps=incumbent.wants_proof)
        self.log = Log(search) if incumbent.wants_proof else None
        self.grower = Grower(self.student, team, self.log)
        self.planner = Planner(incumbent, self.grower)
        self.hints: dict[DemandBranch, Floats] = {}
        self.work = 0

    @property
    def goal(self) -> float:
        return self.incumbent.value * (1 + MARGIN)

    def goes_on(self) -> bool:
        """Report what the core knows, and say whether anything is left to do."""
        while self.search.scored:
            self.planner.offer(self.search.scored.pop()[1])
        self.incumbent.prove(self.search.bound)
        return bool(len(self.search)) and not self.incumbent.certified and not self.team.limits.expired()

    def begin(self) -> None:
        """Grow the pool at the root until that no longer pays, and then dive for a plan."""
        study = None
        for turn in range(ROOT_ROUNDS):
            if not self.goes_on():
                return
            (root,) = self.search.highest(1)
            self.grower.grow(root.closed, study)
            study = None  # its table goes before the next is made
            self.grower.tables(1)
            study = self._study(root, ROOT_SWEEPS if turn else 1)
            self.planner.guess(study)
            self._divide(study, None)
            if study.bound > (1 - ROOT_GAIN) * root.bound:
                break
        if study and self.goes_on():
            self.planner.improve([study])
        self.grower.work = self.planner.work = 0

    def round(self) -> None:
        """Divide the highest branches. Then spend their share of the work on routes and on plans."""
        search, tuning, self.student.now = self.search, self.tuning, self.student.now + 1
        each = min(max(1, ROUND_ENTRIES // (len(search.pool.mask) + 1)), 1 + len(search) // 16, 8)
        branches = [
            branch for branch in search.highest(self.grower.tables(each * self.team.size)) if branch.bound > self.goal
        ]
        studies = self.team.map(self._study, branches or search.highest(1))
        for study in studies:
            self.work += study.work
            self._divide(study, study.pick())
        if not self.goes_on() or not (unsettled := [study for study in studies if study.bound > self.goal]):
            return
        self.grower.random.shuffle(unsettled)
        if self.grower.work < tuning.growing * self.work:
            self.grower.grow(unsettled[0].relaxation.branch.closed, unsettled[0])
        if self.planner.work < tuning.planning * self.work:
            self.planner.improve(unsettled)

    def _study(self, branch: DemandBranch, sweeps: int = 0) -> Study:
        self.team.check(0)
        return self.student.study(branch, self.hints.get(branch), self.goal, sweeps)

    def _divide(self, study: Study, pick: int | None) -> None:
        """Where that comes down to single plans, the best is improved, or else shows the pool what it overrates."""
        self.hints.pop(study.relaxation.branch, None)
        division = self.search.divide(study.relaxation, pick, self.goal)
        self.hints.update({part: study.load for part in division.parts if part})
        if self.log:
            self.log.note_step(study, division)
        if scored := self.search.scored:
            value, plan = max(scored)
            if value > self.incumbent.value:
                self.incumbent.prove(self.search.bound)
                self.planner.polish(plan)
            elif study.relaxation.table.most <= 1:
                self.grower.grow(plan)
            scored.clear()
