"""Engines on one incumbent. They take turns with the team of threads, and work beside it where cores are to spare."""

import logging
import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple, cast

from bdam import clock
from bdam.engines.incumbent import Contradiction, Incumbent
from bdam.engines.limits import Limits, available_cores
from bdam.engines.protocol import Declined, Engine, TakesTurns
from bdam.engines.schedule import Contender, Course, Milp
from bdam.engines.seats import Seat

log = logging.getLogger(__name__)

MANY = 8  # threads: from so many on, each engine that waits for its turn works on one of them
POISED_SHARES = 0.96, 0.6  # of the time, for a poised engine that the network suits best, and for another
HEAD_START = 1.0  # seconds beyond that share, so that it begins the search that it has prepared
MEMORY_BESIDE = 0.5  # of the limit: once the process takes more, engines work only in their turns


class _Halt(threading.Event):
    """It also counts as set while the condition holds."""

    def __init__(self, condition: Callable[[], bool]) -> None:
        super().__init__()
        self._condition = condition

    def is_set(self) -> bool:
        return super().is_set() or self._condition()


class _Beside(NamedTuple):
    """An engine's work on one thread. The future says whether it has more to try."""

    future: Future[bool]
    halt: _Halt
    began: float


class Contest:
    """`credited` is the engine that last lowered the bound, and `reason` the `stop` word of any limit that ended one.

    One that declines, gives up or is contradicted leaves the time to the others. Only the calling thread schedules.
    """

    def __init__(
        self,
        contenders: list[Contender],
        engine: Callable[[str], Engine],
        incumbent: Incumbent,
        limits: Limits,
        *,
        may_decline: bool,
    ) -> None:
        self._left, self._engine, self._incumbent, self._lock = contenders, engine, incumbent, threading.RLock()
        self._threads, self._began, self._course = limits.threads, clock.now(), Course()
        self._seats = {each.name: Seat(incumbent, each.name, self._lock, self._course.note) for each in contenders}
        self._beside: dict[str, _Beside] = {}
        # These never work beside the team: one that has found no memory there, or whose bound would leave no proof.
        self._barred = {each.name for each in contenders if isinstance(each, Milp) and incumbent.wants_proof}
        self._over = _Halt(limits.interrupt.is_set)
        self._limits = replace(limits, interrupt=self._over, threads=min(limits.threads, available_cores()))
        self._pool, self._may_decline = ThreadPoolExecutor(len(contenders), "bdam-engine"), may_decline
        self._first = contenders[0].name
        self.credited, self.reason = self._first, cast(str | None, None)

    def run(self) -> None:
        """Until the incumbent is certified, the limits expire or no engine is left. No thread outlasts it."""
        try:
            while self._left and self._is_open():
                self._next_turn()
                for name in [name for name, work in self._beside.items() if work.future.done()]:
                    self._recall(name)
        finally:
            self._over.set()
            self._pool.shutdown()
        for name in list(self._beside):
            self._recall(name)
        self.credited = next(filter(self._incumbent.leads, [self.credited, *self._seats]), self.credited)

    def _is_open(self) -> bool:
        with self._lock:
            return not self._incumbent.certified and not self._limits.expired()

    def _next_turn(self) -> None:
        """HiGHS keeps only one core busy. So in its turn the rest of the team goes to another engine."""
        own = [each for each in self._left if not isinstance(each, Milp)]
        steady = self._course.is_steady()
        for each in own:
            if each.name in self._beside and self._seats[each.name].closed:
                each.lead()
        poised = self._poised()
        turn = poised or min(self._left, key=lambda each: each.due(steady))
        if self._limits.threads >= MANY and own:
            turn = poised or min(own, key=lambda each: each.due(steady))
            self._recall(turn.name)
            for each in self._left:
                idle = each is not turn and each.name not in {*self._beside, *self._barred}
                if idle and clock.now() - self._began >= each.entry:
                    self._put_beside(each.name, math.inf)
            self._take(turn)
        elif turn not in own and self._limits.threads > 1 and own:
            self._put_beside(turn.name, turn.turn)
            company = min(own, key=lambda each: isinstance(self._engine(each.name), TakesTurns))
            self._take(company, self._limits.within(turn.turn))
            self._recall(turn.name, halt=not self._is_open())
        else:
            self._recall(turn.name)
            self._take(turn)

    def _poised(self) -> Contender | None:
        """An engine in a search that should end in time. It shows no gain until then, so it must not wait for one."""
        for each in self._left:
            if each.spent and each.name not in self._beside:
                engine, share = self._engine(each.name), POISED_SHARES[each.name != self._first]
                if isinstance(engine, TakesTurns) and engine.poised():
                    return each if each.spent < share * (clock.now() - self._began) + HEAD_START else None
        return None

    def _take(self, turn: Contender, brief: Limits | None = None) -> None:
        """Give it the threads that are not at work beside it, for its turn or until the `brief` limits expire."""
        if turn not in self._left:
            return
        threads = self._limits.threads - len(self._beside) if self._beside else self._threads
        limits, began = replace(brief or self._limits, threads=threads), clock.now()
        seconds = turn.turn if len(self._left) > 1 and not brief else math.inf
        try:
            goes_on = self._work(turn.name, limits, seconds)
        except MemoryError:
            self.reason, goes_on = "memory-limit", False
        self._settle(turn, clock.now() - began, goes_on)

    def _work(self, name: str, limits: Limits, seconds: float) -> bool:
        try:
            return _take_turn(
                self._engine(name), cast(Incumbent, self._seats[name]), limits, seconds, first=name == self._first
            )
        except Declined:
            if not self._may_decline:
                raise
        except Contradiction:
            pass
        return False

    def _put_beside(self, name: str, seconds: float) -> None:
        halt, memory = _Halt(self._over.is_set), self._limits.memory * (MEMORY_BESIDE if seconds == math.inf else 1)
        limits = replace(self._limits.within(seconds), threads=1, memory=memory, interrupt=halt, cluster=None)

        def work() -> bool:
            """A certificate or a fault ends the others' work too."""
            try:
                goes_on = self._work(name, limits, math.inf)
            except BaseException as error:
                if not isinstance(error, MemoryError):
                    self._over.set()
                raise
            if not self._is_open():
                self._over.set()
            return goes_on

        self._engine(name)  # so that only this thread makes engines
        self._beside[name] = _Beside(self._pool.submit(work), halt, clock.now())

    def _recall(self, name: str, *, halt: bool = True) -> None:
        """End any work of this engine beside the team, or wait for its end. Its error is raised here."""
        if not (work := self._beside.pop(name, None)):
            return
        if halt:
            work.halt.set()
        turn = next(each for each in self._left if each.name == name)
        try:
            goes_on = work.future.result()
        except MemoryError:
            goes_on = halt  # it had only a share of the memory, unless this was its turn
            self._barred.add(name)
            self.reason = self.reason if goes_on else "memory-limit"
        self._settle(turn, None if halt else clock.now() - work.began, goes_on)

    def _settle(self, turn: Contender, seconds: float | None, goes_on: bool) -> None:
        """Note what an engine has brought. Only the seconds of a turn count against it."""
        with self._lock:
            seat, incumbent = self._seats[turn.name], self._incumbent
            self.credited = turn.name if seat.closed and incumbent.leads(turn.name) else self.credited
            if seconds is not None:
                turn.note(seconds, closed=seat.closed, raised_value=seat.raised_value, leads=incumbent.leads(turn.name))
                log.debug("%s had %.1f s: H from %.4f to %.4f", turn.name, seconds, incumbent.value, incumbent.bound)
                for each in self._left if seat.closed and self._is_open() else []:
                    if isinstance(each, Milp) and not each.spent:
                        each.fit(len(incumbent.arcs_in_play()))
                seat.closed, seat.raised_value = 0.0, False
        self._left = self._left if goes_on else [each for each in self._left if each is not turn]


def _take_turn(engine: Engine, incumbent: Incumbent, limits: Limits, seconds: float, *, first: bool) -> bool:
    """Say whether it has more to try. A step is not cut at the turn's end. A leader plans for all the time."""
    turn = limits.within(seconds)
    if seconds == math.inf or not isinstance(engine, TakesTurns):
        engine.maximise(incumbent, turn)
        return turn.expired()
    at_most = limits.share(0.35).within(4 * seconds)
    while not turn.expired() and not incumbent.certified:
        leads = first or incumbent.leads(engine.name) or engine.poised()
        if not leads and at_most.expired():
            break
        if not engine.take_turn(incumbent, limits if leads else at_most):
            return False
    return True
