"""Run a study: python -m runners.sweep +experiment=NAME [KEY=VALUE ...]"""

import argparse
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from bdam.engines.limits import available_cores
from bdam.errors import InputError
from runners.execution.execute import execute
from runners.execution.nodes import check_fit, this_machine, worst_case
from runners.execution.progress import duration
from runners.planning import showing
from runners.planning.composing import CONF
from runners.planning.config import Config, experiments
from runners.planning.jobs import Job, Study, expand
from runners.planning.multirun import load_configs
from runners.tracking import mirror, rows
from runners.tracking.console import FAILED, BrokenOff, MaskingParser, exit_status, say, without_password
from runners.tracking.record import Record

AFTERWORD = "Every finished run is kept, and the same command runs the rest."
MOST_FAILURES = 10  # listed at the end


def main(arguments: Sequence[str] | None = None) -> int:
    parser = MaskingParser(
        prog="python -m runners.sweep",
        description="Run a study on Ray, record each run, and mirror the record to MLflow.",
        epilog=f"experiments: {', '.join(experiments())}\n\n{(CONF / 'config.yaml').read_text()}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="+experiment=NAME, and any key below")
    parser.add_argument(
        "--config-dir",
        "-cd",
        action="append",
        default=[],
        type=Path,
        metavar="DIR",
        help="a folder with your own experiment/NAME.yaml and methods",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--multirun", "-m", action="store_true", help="sweep once for each combination of KEY=A,B")
    add("--cfg", "-c", choices=showing.CONFIGS, help="print the config, and run nothing")
    add("--info", "-i", nargs="?", const="all", choices=showing.TOPICS, help="print how Hydra composes it")
    parser.add_argument("--package", "-p", metavar="KEY", help="with --cfg: only this section")
    parser.add_argument("--resolve", action="store_true", help="with --cfg: fill in each ${KEY}")
    given = parser.parse_intermixed_args(arguments)
    if (given.package or given.resolve) and not given.cfg:
        parser.error("--package and --resolve go with --cfg")
    return exit_status(partial(_show if given.cfg or given.info else _sweeps, given), AFTERWORD)


def _show(given: argparse.Namespace) -> int:
    if given.cfg:
        text = showing.config_text(given.overrides, given.config_dir, given.cfg, given.package, given.resolve)
    else:
        text = showing.info_text(given.overrides, given.config_dir, given.info)
    print(text, end="")
    return 0


def _sweeps(given: argparse.Namespace) -> int:
    """Every combination is read and checked before the first is run."""
    configs = load_configs(given.overrides, given.config_dir, given.multirun)
    with warnings.catch_warnings(record=True) as doubts:
        studies = [expand(config, given.config_dir) for config in configs]
    for doubt in dict.fromkeys(str(one.message) for one in doubts):
        say(f"Warning: {doubt}")
    return max(map(_sweep, configs, studies))


def _sweep(config: Config, study: Study) -> int:
    record = Record(config["output_dir"])
    if config["dry_run"]:
        print(_forecast(config, study, _missing(config, study, record)))
        return 0
    with record.locked():
        missing = _missing(config, study, record)
        _check_machine(config, missing)
        record.plan(config, study.planned, study.holm)
        say(f"{config['name']}: {len(study.jobs)} runs, of which {len(missing)} are to do, in {record.folder}")
        if missing:
            try:
                with mirror.following(record, config["mlflow"]):
                    execute(config, study, missing, record)
            except (KeyboardInterrupt, BrokenOff):
                rows.write_csv(record)
                raise
        return _conclude(config, study, record)


def _conclude(config: Config, study: Study, record: Record) -> int:
    """Make again what derives from the record, and say what the sweep found."""
    from runners import report

    found = [one for one in rows.write_csv(record) if one["run_id"] in study.jobs]
    say("Writing the report.")
    page, summary = report.build(record)
    print(summary.rstrip(), end="\n\n", flush=True)
    if clocked := sum(bool(one["clocked"]) for one in found):
        print(f"{clocked} of {len(found)} runs were stopped by the clock, so they may not repeat exactly.")
    if failed := [one for one in found if one["status"] != "ok"]:
        print(f"{len(failed)} of {len(found)} runs FAILED. Add retry_failed=true to run them again.")
        for one in failed[:MOST_FAILURES]:
            print(f"  {one['run_id']}  {rows.run_name(one)}: {one['error']}")
        print(f"Logs:    {record.folder / 'logs'}")
    print(f"Runs:    {record.folder / 'runs.csv'}\nReport:  {page}", flush=True)
    if config["mlflow"]["enabled"]:
        uri = config["mlflow"]["tracking_uri"]
        with mirror.warning():
            mirror.synchronise(record, uri, config["mlflow"]["pictures"])
            print(f"MLflow:  {without_password(uri) if uri else mirror.command('ui', record)}")
    return FAILED if failed else 0


def _missing(config: Config, study: Study, record: Record) -> list[Job]:
    recorded = {document["run"]["run_id"]: document["run"]["status"] for document in record.documents()}
    wanted = (None, "failed") if config["retry_failed"] else (None,)
    return [job for run_id, job in study.jobs.items() if recorded.get(run_id) in wanted]


def _check_machine(config: Config, jobs: Sequence[Job]) -> None:
    """A cluster's nodes are checked once they have joined."""
    if jobs and not config["ray"]["address"]:
        machine = this_machine(config["ray"]["cores"])
        if machine.cores > available_cores():
            raise InputError(f"ray.cores is {machine.cores}, but this process may use only {available_cores()}")
        check_fit(jobs, [machine])


def _forecast(config: Config, study: Study, missing: Sequence[Job]) -> str:
    machine, count = this_machine(config["ray"]["cores"]), config["ray"]["nodes"] or 1
    if not config["ray"]["address"]:
        check_fit(missing, [machine])
    solo = sum(job.solo for job in missing)
    lines = [f"{config['name']}: {len(study.jobs)} runs, of which {len(study.jobs) - len(missing)} are recorded."]
    for part, entries in study.planned.items():
        lines.append(f"  {part}: {len({entry['run_id'] for entry in entries})} runs")
    where = f"{count} nodes like this one, of" if count > 1 else "one node of"
    return "\n".join(
        [
            *lines,
            f"To do: {solo} solo and {len(missing) - solo} shared.",
            f"Worst-case wall time on {where} {machine.cores} cores, with every run at its time limit: "
            f"{duration(worst_case(missing, machine, count))}.",
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
