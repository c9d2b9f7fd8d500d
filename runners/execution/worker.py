"""The process in which runs are made, one after another. `supervisor` starts it and holds it to its limits."""

import faulthandler
import pickle
import tempfile
import traceback
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from pathlib import Path

import bdam
from bdam.engines.choose import ENGINES
from bdam.methods.warm import warm_for
from bdam.model.documents import Document, result_document
from bdam.processes import parent
from runners import peers
from runners.execution.orders import Answer, Order
from runners.execution.resuming import solve_from
from runners.execution.stamps import now
from runners.planning.user_methods import loaded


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
    if settings["engine"] in peers.ENGINES:  # only the benchmark asks for one, and it gives each solve a new process
        ENGINES[settings["engine"]] = peers.ENGINES[settings["engine"]]
    warm_for(instance, settings["method"], settings["engine"])
    if order.rehearsal:
        return Answer()
    with ExitStack() as stack:
        if order.user_method:
            supervisor.send(now())  # importing it is under the limits too
            settings["method"] = stack.enter_context(loaded(pickle.loads(order.user_method)))
        if order.cluster:
            from runners.execution.spread import connected  # no other run needs Ray in its process

            settings["cluster"] = stack.enter_context(connected(order.cluster))
        if order.proof:
            settings["proof"] = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bdam-")), "proof")
        supervisor.send(now())
        if order.checkpoint and Path(order.checkpoint).parent.is_dir():
            result, earlier = solve_from(Path(order.checkpoint), instance, settings)
        else:
            result, earlier = bdam.solve(instance, **settings), 0.0
        stamps = {"ended": now(), **(settings["cluster"].stamps() if order.cluster else {})}
        proof = settings["proof"].read_bytes() if order.proof and settings["proof"].exists() else None
    if result.stop == "interrupted":
        return Answer(error="it was interrupted from outside", lost=True)
    document: Document = result_document(result) | {"method": order.settings["method"]}
    return Answer(document=document, stamps=stamps | ({"resumed_after": earlier} if earlier else {}), proof=proof)


if __name__ == "__main__":
    faulthandler.enable()
    with suppress(EOFError):
        serve(parent())
