"""Making the missing runs of a study, and putting each into the record as it ends."""

from collections.abc import Sequence
from contextlib import suppress

import yaml

from bdam.model.documents import Document, instance_document
from bdam.processes import Stopped, signals_held
from runners.execution import cluster
from runners.execution.nodes import this_machine
from runners.execution.progress import Tally
from runners.execution.schedule import Finished, Policy, Scheduler
from runners.execution.stamps import now, repeats
from runners.planning.config import Config
from runners.planning.jobs import Job, Study, described
from runners.tracking.console import say
from runners.tracking.record import FAILURE_FORMAT, Record, as_json, storable


def execute(config: Config, study: Study, jobs: Sequence[Job], record: Record) -> None:
    address, machine = config["ray"]["address"], this_machine(config["ray"]["cores"])
    keeping = config["proofs"], config["checkpoint_from"], record.checkpoints
    policy = Policy(config["retries"], config["grace"], config["ray"]["nodes"] or 1, config["ray"]["wait"], *keeping)
    record.checkpoints.mkdir(exist_ok=True)
    places, progress = study.places(), Tally(len(jobs))
    say(f"Joining the Ray cluster at {address}." if address else f"Starting Ray on {machine.cores} cores.")
    with cluster.joined(address) if address else cluster.started(machine) as ray:
        say("Getting the kernels ready. They are compiled once on each machine, which takes a minute or so.")
        scheduler = Scheduler(ray, jobs, policy, say)
        while not scheduler.done:
            ended = list(scheduler.step())
            with signals_held() as caught:
                for finished in ended:
                    document = run_document(finished, places[finished.sent.job.id], config)
                    record.add(document, finished.answer.log, finished.answer.proof)
                    progress.finish(document)
            if caught:
                raise Stopped(caught[0])
            progress.show(scheduler.sent.values())
    with suppress(OSError):  # it still holds those of runs that are no longer planned
        record.checkpoints.rmdir()
    say("", end="")


def run_document(finished: Finished, place: Config, config: Config) -> Document:
    """What the record keeps of a run. `place` holds its part, group and arm."""
    (job, node, order, sent), answer, lost = finished
    unbroken = "resumed_after" not in answer.stamps
    stamps = {
        **described(job),
        "ward_limit": job.problem.instance.ward_limit,
        "status": "ok" if answer.document else "failed",
        "error": answer.error,
        **{key: (answer.document or {}).get("settings", order.settings)[key] for key in ("threads", "memory_limit")},
        **{"host": node.host, "node": node.id[:8], "cores": node.cores, "started": sent, "ended": now()},
        **answer.stamps,
        "attempts": len(lost) + 1,
        "lost": lost,
        "repeats": repeats(answer.document, bool(job.user_method)) if answer.document and unbroken else "maybe",
        "request": as_json(vars(job.request)),
        "options": as_json(job.options),
        **place,
        "study": config["name"],
        "config": storable(config),
    }
    if stamps["request"]["options"] != job.request.options:  # JSON has changed one, and a rerun needs it as it was
        stamps["options_yaml"] = yaml.safe_dump(job.request.options)
    body = answer.document or {"format": FAILURE_FORMAT, "instance": instance_document(job.problem.instance)}
    return body | {"run": stamps}
