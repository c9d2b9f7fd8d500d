"""Repeat a recorded run and say whether it matched: python -m runners.rerun DIR RUN_ID"""

import argparse
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import yaml

from bdam.errors import InputError
from bdam.methods.options import default_options
from bdam.model.certificate import meets
from bdam.model.documents import Document, parse_instance
from bdam.model.instance import TIE
from bdam.model.result import Result, parse_result
from runners.execution.nodes import Machine, this_machine
from runners.execution.progress import outcome
from runners.execution.supervisor import supervise
from runners.planning.jobs import Job, Problem, Request
from runners.planning.user_methods import find_method
from runners.tracking.console import FAILED, exit_status, say
from runners.tracking.record import Record
from runners.tracking.rows import run_name


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m runners.rerun", description=__doc__.partition(":")[0])
    parser.add_argument("folder", metavar="DIR", help="a sweep's folder, which is left as it is")
    parser.add_argument("run_id", metavar="RUN_ID", help="from runs.csv; its first few characters will do")
    parser.add_argument(
        "--config-dir", "-cd", action="append", default=[], type=Path, metavar="DIR", help="where your own method is"
    )
    given = parser.parse_args(arguments)
    return exit_status(partial(_rerun, given.folder, given.run_id, given.config_dir))


def verdict(before: Document, after: Document) -> tuple[bool, str]:
    """Whether the two results agree as far as they must, and the words for it."""
    old, new = parse_result(before), parse_result(after)
    for name in ("H", "F"):
        first, second = old.certificates[name], new.certificates[name]
        if not (meets(first.bound, second.value) and meets(second.bound, first.value)):
            return False, f"MISMATCH: one run's {name} beats the bound that the other proved."
    if _same_plan(old, new):
        return True, "Matched: the same plan, H, D_U and F."
    promise, name = before["run"]["repeats"], "F" if old.method == "best" else "H"
    if promise == "value" and new.certificates[name].certified:
        return True, f"Matched: the same certified {name}, by another plan that ties with it."
    if promise == "maybe":
        return True, "Not the same plan, and it need not be: the recorded run depended on the clock or on memory."
    if new.stop.endswith("-limit"):
        return False, f"Not matched: this time the run reached its {new.stop.replace('-', ' ')} first."
    return False, "MISMATCH: this run should have repeated exactly."


def _same_plan(old: Result, new: Result) -> bool:
    pairs = [(old.H, new.H), (old.D_U, new.D_U), (old.F, new.F)]
    return old.plan == new.plan and all(math.isclose(*pair, rel_tol=TIE) for pair in pairs)


def _rerun(folder: str, start: str, folders: Sequence[Path]) -> int:
    record = Record.existing(folder)
    if len(found := [run_id for run_id in record.ids() if run_id.startswith(start)]) != 1:
        raise InputError(f"{len(found) or 'no'} runs in {record.runs} have an id that starts with {start!r}")
    before = record.document(found[0])
    stamps, machine = before["run"], this_machine()
    job = _job(before, folders, machine)
    say(f"Repeating {run_name(stamps)}, with threads={job.request.threads} and time_limit={stamps['time_limit']:g}.")
    answer = supervise(machine.order(job, stamps["config"]["grace"]))
    print(f"Recorded: {outcome(before)}")
    print(f"Now:      {outcome((answer.document or {}) | {'run': {'error': answer.error}})}")
    for key, value in _setting(before, stamps).items():
        if (current := _setting(answer.document or {}, dict(answer.stamps)).get(key, value)) != value:
            print(f"Changed:  {key}, from {value} to {current}")
    if not answer.document:
        say(answer.log, end="")
        print("It failed again." if stamps["error"] else "MISMATCH: this time the run failed.")
        return FAILED
    if stamps["error"]:
        print("It did not fail this time. Run the sweep with retry_failed=true to record it.")
        return 0
    agreed, words = verdict(before, answer.document)
    print(words)
    return 0 if agreed else FAILED


def _job(document: Document, folders: Sequence[Path], machine: Machine) -> Job:
    """The run as it was made: with the defaults of that day, and as much of its threads and memory as there is here."""
    stamps = document["run"]
    room = {
        "threads": min(stamps["threads"], machine.cores),
        "memory_limit": min(stamps["memory_limit"], machine.memory),
    }
    request = Request(**stamps["request"] | room)
    if "options_yaml" in stamps:
        request = replace(request, options=yaml.safe_load(stamps["options_yaml"]))
    if "options" not in stamps and request.method_digest:  # the first release passed none to a user's method
        request = replace(request, options={})
    if "settings" in document and not request.method_digest:  # a default may have changed since
        used = document["settings"].keys() & default_options(request.method)
        request = replace(request, options={key: document["settings"][key] for key in used})
    method = find_method(request.method, [*folders, Path.cwd()]) if request.method_digest else None
    if method and method.digest != request.method_digest:
        print(f"Changed:  the source of {request.method}")
    return Job(Problem(parse_instance(document["instance"])), request, method)


def _setting(document: Document, stamps: Document) -> Document:
    solver = {"solver": document["details"]["solver"]} if "solver" in document.get("details", {}) else {}
    return (
        {key: stamps[key] for key in ("cpu", "commit", "source") if key in stamps} | stamps.get("versions", {}) | solver
    )


if __name__ == "__main__":
    sys.exit(main())
