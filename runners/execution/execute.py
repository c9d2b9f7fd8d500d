"""Making the missing runs of a study, and putting each into the record as it ends."""

from collections.abc import Sequence

from bdam.model.documents import Document, instance_document
from runners.execution import cluster
from runners.execution.nodes import this_machine
from runners.execution.progress import Progress, say
from runners.execution.schedule import Finished, Policy, Scheduler
from runners.execution.stamps import now, repeats
from runners.planning.config import Config
from runners.planning.jobs import Job, Study, described
from runners.tracking.console import deferred_stop
from runners.tracking.record import FAILURE_FORMAT, Record, storable


def execute(config: Config, study: Study, jobs: Sequence[Job], record: Record) -> None:
    address, machine = config["ray"]["address"], this_machine(config["ray"]["cores"])
    policy = Policy(config["retries"], config["grace"], config["ray"]["nodes"] or 1, config["ray"]["wait"])
    common, places = {"study": config["name"], "config": storable(config)}, study.places()
    progress = Progress(len(jobs))

    def keep(finished: Finished) -> None:
        document = _document(finished)
        document["run"] |= places[finished.sent.job.id] | common
        record.add(document, finished.answer.log)
        progress.finish(document)

    say(f"Joining the Ray cluster at {address}." if address else f"Starting Ray on {machine.cores} cores.")
    with cluster.joined(address) if address else cluster.started(machine) as ray, deferred_stop() as stopping:
        say("Getting the kernels ready. They are compiled once on each machine, which takes a minute or so.")
        scheduler = Scheduler(ray, jobs, policy, say)
        try:
            while not scheduler.done and not stopping():
                for finished in scheduler.step():
                    if not (finished.answer.lost and stopping()):  # the signal itself may have ended it
                        keep(finished)
                progress.show(scheduler.sent.values())
        finally:
            scheduler.cancel()
            say("", end="")


def _document(finished: Finished) -> Document:
    (job, node, order, sent), answer, lost = finished
    stamps = {
        **described(job),
        "ward_limit": job.problem.instance.ward_limit,
        "status": "ok" if answer.document else "failed",
        "error": answer.error,
        **{key: order.settings[key] for key in ("threads", "memory_limit")},
        **{"host": node.host, "node": node.id[:8], "cores": node.cores, "started": sent, "ended": now()},
        **answer.stamps,
        "attempts": len(lost) + 1,
        "lost": lost,
        "repeats": repeats(answer.document, bool(job.user_method)) if answer.document else "maybe",
        "request": vars(job.request),
    }
    body = answer.document or {"format": FAILURE_FORMAT, "instance": instance_document(job.problem.instance)}
    return body | {"run": stamps}
