"""The benchmark: a sweep of solo runs that needs no Ray, and its tables."""

import re
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from bdam.engines.limits import GB, available_memory
from bdam.errors import InputError
from bdam.files import write_atomically
from bdam.methods.run import MEMORY_SHARE
from bdam.model.documents import Document
from runners.benchmark import arguments
from runners.benchmark.table import BASELINES, Timing, contradictions, labels, report
from runners.execution.execute import run_document
from runners.execution.nodes import Machine, this_machine
from runners.execution.orders import Answer
from runners.execution.schedule import Finished, Sent
from runners.execution.stamps import machine, now
from runners.execution.supervisor import dismiss, supervise
from runners.planning.jobs import Job, Problem, Request, Study, check_pairing, digest
from runners.tracking import rows
from runners.tracking.console import say
from runners.tracking.record import Record, read_object, refuse_foreign

GRACE = 120.0  # seconds past its time limit, after which a solve counts as hung
CONFIG = {"name": "benchmark", "grace": GRACE}


def run(words: Sequence[str]) -> int:
    """The exit status is 1 if a solve failed, or if one engine's plan beats another's bound."""
    options = arguments.parse(words)
    problems = {problem.id: problem for problem in map(Problem, arguments.instances(options))}
    options.engines = arguments.engines(options, [problem.instance for problem in problems.values()])
    names = dict(zip(problems, labels([problem.instance for problem in problems.values()]), strict=True))
    node = replace(this_machine(), memory=MEMORY_SHARE * available_memory() / GB)
    study, record, table = Study(), Record(options.output), []
    for problem in problems.values():
        for request in _requests(options, node):
            check_pairing(problem.instance, request.engine, request.method)
            study.add(Job(problem, request), "benchmark", "all", f"{request.engine} threads={request.threads}")
    places, rehearsed = study.places(), set()
    summary = record.folder / "table.md"
    if summary.is_file() and not re.match(rb"\| Instance +\| Engine +\|", summary.read_bytes()):
        refuse_foreign([summary])
    with record.locked():
        record.plan(CONFIG, study.planned)
        for job in study.jobs.values():
            stored = None if options.fresh else _stored(job, record)
            if not stored and job.kernels not in rehearsed:  # the compiler's memory is not the solve's
                rehearsed.add(job.kernels)
                _alone(job, node, rehearsal=True)
            if not (document := stored) or "run" not in document:
                answer = _earlier(stored) if stored else _alone(job, node)
                sent = Sent(job, node, node.order(job, GRACE), now())
                document = run_document(Finished(sent, answer, []), places[job.id], CONFIG)
                if answer.document or not _stored(job, record):  # under --fresh, a failure must not replace a result
                    record.add(document, answer.log)
            table.append(Timing.of(names[job.problem.id], document, reused=bool(stored)))
            say(f"[{len(table)}/{len(study.jobs)}] {table[-1].words()}")
        rows.write_csv(record)
    text = report(table, machine()["source"])
    write_atomically(summary, text)
    print(text, end="")
    return int(any(row.error for row in table) or bool(contradictions(table)))


def _requests(options: Namespace, node: Machine) -> list[Request]:
    """By default all engines meet on one thread, and ours run again on every core."""
    return [
        Request(
            method=options.method,
            engine=engine,
            time_limit=(engine in BASELINES and options.baseline_limit) or options.time_limit,
            memory_limit=options.memory_limit,
            threads=threads,
        )
        for threads in options.threads or sorted({1, node.cores})
        for engine in options.engines
        if options.threads or threads == 1 or engine not in BASELINES
    ]


def _alone(job: Job, node: Machine, rehearsal: bool = False) -> Answer:
    """In a fresh process, so that the peak of memory is this solve's."""
    answer = supervise(node.order(job, GRACE, rehearsal))
    dismiss()
    return answer


def _stored(job: Job, record: Record) -> Document | None:
    """The solve from the record, or from the top of the folder, where the first release kept it. Never a failure."""
    with suppress(FileNotFoundError, InputError):
        return document if (document := record.document(job.id))["run"]["status"] == "ok" else None
    asked = {key: getattr(job.request, key) for key in ("method", "engine", "time_limit", "memory_limit", "threads")}
    with suppress(FileNotFoundError, InputError):
        document = read_object(record.folder / f"{digest([job.problem.id, asked])}.json")
        return document if "benchmark" in document else None
    return None


def _earlier(document: Document) -> Answer:
    stamps = document.pop("benchmark")
    return Answer(document=document, stamps=stamps | {"started": stamps["ended"]})
