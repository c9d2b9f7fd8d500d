"""Holding a run to its limits from outside its process, which is kept for the next run while it stays healthy."""

import atexit
import signal
import time
from collections.abc import Mapping
from dataclasses import replace

from bdam.engines.limits import GB, OVERSHOOT
from bdam.processes import CENSUS, Child
from runners.execution.orders import Answer, Order, real_home
from runners.execution.stamps import machine, now

LEFTOVER = GB // 4  # a process that has grown by this much would leave the next run less than its share
WARMING_TIME = 1800.0
THREAD_CAPS = tuple(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR"))


class Supervised(Child):
    """The process that runs the module `worker`."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        super().__init__("runners.execution.worker", environment)
        self.environment, self._fresh_size, self._runs = environment, 0, 0

    def run(self, order: Order) -> Answer:
        self.log, self._started, self._peak = b"", now(), 0
        self.send(order)
        answer = self._answer(order)
        self._runs += not order.rehearsal
        left_running = len(self.family(within=0 if order.user_method or self._runs == 1 else CENSUS)) > 1
        peak = max(self._peak, self.measure())
        grown = self._fresh_size and self.resident > self._fresh_size + LEFTOVER
        if grown or (order.user_method and left_running) or (answer.error and "ended" not in answer.stamps):
            self.end()
        stamps = {**machine(), "started": self._started, "ended": now(), "peak_bytes": peak, **answer.stamps}
        return replace(answer, stamps=stamps, log=self.log.decode(errors="replace"))

    def _answer(self, order: Order) -> Answer:
        time_limit, memory_limit = order.settings["time_limit"], order.settings["memory_limit"]
        deadline, running = time.monotonic() + WARMING_TIME, False
        for news in self.watch():
            if isinstance(news, Answer):
                return news
            if isinstance(news, str):
                self._started, running, deadline = news, True, time.monotonic() + time_limit + order.grace
                self._fresh_size = self._fresh_size or self.measure()
            elif time.monotonic() > deadline:
                late = f"overran its time limit of {time_limit:g} s by {order.grace:g} s (grace)"
                return Answer(error=f"{late if running else 'never got ready to run'}, and was killed")
            elif running and news is None:
                self._peak = max(self._peak, self.resident)
                if (size := self.resident / GB) > OVERSHOOT * memory_limit:
                    excess = f"passed its memory limit of {memory_limit:.3g} GB, at {size:.3g} GB"
                    return Answer(error=f"{excess}, and was killed")
        return _obituary(self.process.returncode)


def _obituary(status: int) -> Answer:
    if status >= 0:
        return Answer(error=f"crashed: its process ended with status {status}")
    cause = f"signal {-status} ({signal.strsignal(-status)})"
    if -status in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        return Answer(error=f"its process was ended from outside, by {cause}", lost=True)
    return Answer(error=f"crashed with {cause}")


_kept: list[Supervised] = []


def supervise(order: Order) -> Answer:
    """Make one run. Libraries read their thread caps on import, so another cap needs another process."""
    wanted = {**real_home(), **dict.fromkeys(THREAD_CAPS, str(order.settings["threads"]))}
    if not (_kept and _kept[0].alive and _kept[0].environment == wanted):
        dismiss()
        _kept.append(Supervised(wanted))
    try:
        return _kept[0].run(order)
    except BaseException:
        dismiss()
        raise


@atexit.register
def dismiss() -> None:
    while _kept:
        _kept.pop().end()
