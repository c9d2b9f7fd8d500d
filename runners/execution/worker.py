"""The process in which runs are made, one after another. `supervisor` starts it and holds it to its limits."""

import faulthandler
import pickle
import sys
import traceback
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection

from numba.core.event import install_timer

import bdam
from bdam.model.documents import Document, result_document
from runners.execution.orders import Answer, Order
from runners.execution.stamps import now
from runners.planning.user_methods import loaded
from runners.warm import warm_for

NEGLIGIBLE = 0.01  # the share of a run's time that may have gone to loading kernels


def serve(supervisor: Connection) -> None:
    """For each order, send the time whenever the clock starts, and then the answer."""
    while True:
        order: Order = supervisor.recv()
        try:
            answer = _carry_out(order, supervisor)
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            kind = "" if isinstance(error, bdam.InputError) else f"{type(error).__name__}: "
            answer = Answer(error=" ".join(f"{kind}{error}".split())[:1000], stamps={"ended": now()})
        supervisor.send(answer)


def _carry_out(order: Order, supervisor: Connection) -> Answer:
    instance, settings = pickle.loads(order.instance), dict(order.settings)
    warm_for(instance, settings["method"], settings["engine"])
    if order.rehearsal:
        return Answer()
    with ExitStack() as stack:
        if order.user_method:
            supervisor.send(now())  # importing it is under the limits too
            settings["method"] = stack.enter_context(loaded(pickle.loads(order.user_method)))
        for remade in range(3):  # noqa: B007
            waits: list[float] = []
            supervisor.send(now())
            with install_timer("numba:compiler_lock", waits.append):
                result = bdam.solve(instance, **settings)
            ended = now()
            if order.user_method or sum(waits) <= NEGLIGIBLE * result.seconds:
                break  # otherwise it met a kernel that warming had missed, and its time is not fair
    if result.stop == "interrupted":
        return Answer(error="it was interrupted from outside", lost=True)
    document: Document = result_document(result) | {"method": order.settings["method"]}
    return Answer(document=document, stamps={"ended": ended, "compile_seconds": sum(waits), "remade": remade})


if __name__ == "__main__":
    faulthandler.enable()
    with suppress(EOFError):
        serve(Connection(int(sys.argv[1])))
