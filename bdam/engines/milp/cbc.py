"""The anchor on the CBC that comes with PuLP. It tells its bounds in its log, and a plan only when a search ends."""

import math
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Generator, Iterator
from functools import cache, partial

import pulp

from bdam.engines.limits import Limits
from bdam.engines.milp.engine import GAP, Finding, MilpEngine, within_limits
from bdam.errors import SolverError
from bdam.processes import Child

GRACE = 2.0  # seconds that CBC has to write its plan, once a limit is reached
SOLUTION_LINE = re.compile(r"Integer solution of (\S+) found")
# A line that holds a lower bound on the minimised objective, and the relative error of its printed digits.
BOUND_LINES = (
    (re.compile(r"Continuous objective value is (\S+)"), 1e-5),
    (re.compile(r"Cbc0013I At root node, .* to (\S+) in"), 1e-7),
    (re.compile(r"Cbc0010I After \d+ nodes, [1-9]\d* on tree, (\S+) best solution, best possible (\S+)"), 1e-7),
)


class CbcEngine(MilpEngine):
    name = "cbc"

    def build(self) -> str:
        return f"CBC {_banner().partition('Version:')[2].split()[0]}, bundled with PuLP {pulp.__version__}"

    def threads(self, limits: Limits) -> int:
        """The build for arm64 has none. Above 99, CBC would take the hundreds for a mode."""
        return 1 if limits.threads == 1 or "No match for threads" in _banner() else min(limits.threads, 99)

    def search(self, problem: pulp.LpProblem, limits: Limits) -> Generator[Finding, None, None]:
        """The files have no names on disk, so none can be left behind."""
        with tempfile.TemporaryFile() as model, tempfile.TemporaryFile("w+") as solution:
            files = (model.fileno(), solution.fileno())
            # It is written to minimise the negated objective: this CBC has proved wrong optima when maximising.
            _, short_names, _, _ = problem.writeMPS(f"/dev/fd/{files[0]}", mpsSense=pulp.LpMinimize, rename=True)
            model.seek(0)
            said, found, allowed = "", math.inf, limits.remaining()
            for line in _log(_arguments(files, limits, self.threads(limits)), files, limits):
                said = line or said
                if match := SOLUTION_LINE.search(line):
                    found = min(found, float(match[1]))
                if (bound := _bound(line, found)) < math.inf and not limits.expired():
                    yield Finding(bound)  # only in time, since an LP that a limit cuts short bounds nothing
            solution.seek(0)
            verdict, *rows = solution.read().split("\n")[:-1] or [""]
        names = {short: name for name, short in short_names.items()}
        cells = [row.removeprefix("**").split() for row in rows]
        values = {names[cell[1]]: float(cell[2]) for cell in cells if cell[1] in names}
        # CBC's clock runs ahead of ours, and a search that it cuts short in preprocessing calls itself infeasible.
        if verdict.startswith("Stopped on time") or ("nfeasible" in verdict and limits.remaining() < allowed / 10):
            while not limits.expired():
                time.sleep(0.01)
        if limits.expired() or verdict.startswith("Stopped"):
            if verdict.startswith(("Optimal", "Stopped")) and "no integer solution" not in verdict:
                yield Finding(values=values)
        elif verdict.startswith("Optimal"):
            yield Finding(-float(verdict.split()[-1]), values)
        elif verdict.startswith(("Infeasible", "Integer infeasible")):
            yield Finding(-math.inf)
        else:
            raise SolverError(f"CBC failed: {verdict or said}")


def _arguments(files: tuple[int, int], limits: Limits, threads: int) -> list[str]:
    options = {"ratioGap": 0, "allowableGap": GAP, "increment": GAP, "integerTolerance": 1e-9, "timeMode": "elapsed"}
    if limits.remaining() < 1e9:
        options["seconds"] = limits.remaining()
    if threads > 1:
        options["threads"] = threads
    if limits.seed:  # 0 would mean the time of day
        options["randomSeed"] = options["randomCbcSeed"] = limits.seed % (2**31 - 1) or 1
    words = [word for option, value in options.items() for word in (f"-{option}", str(value))]
    return ["-import", f"/dev/fd/{files[0]}", *words, "-solve", "-solution", f"/dev/fd/{files[1]}"]


def _log(arguments: list[str], files: tuple[int, int], limits: Limits) -> Iterator[str]:
    """Run CBC. It writes to a terminal, because it would hold its lines back from a pipe."""
    with Child([_program(), *arguments], output="terminal", files=files) as solver:
        pending = b""
        for chunk in within_limits(solver, limits, partial(solver.process.send_signal, signal.SIGINT), GRACE):
            *lines, pending = (pending + chunk).split(b"\n")
            yield from (line.decode(errors="replace").strip() for line in lines)


def _bound(line: str, found: float) -> float:
    """CBC's bounds hold only for solutions that beat the one that it has `found`."""
    for pattern, error in BOUND_LINES:
        if (match := pattern.match(line)) and abs(least := min(found, *map(float, match.groups()))) < 1e20:
            return -least + error * abs(least)
    return math.inf


def _program() -> str:
    path = pulp.PULP_CBC_CMD.pulp_cbc_path
    if not os.access(path, os.X_OK):
        raise SolverError(f"PuLP has no CBC that runs on this machine ({path}): use the engine highs")
    return path


@cache
def _banner() -> str:
    return subprocess.run([_program(), "-threads", "2", "-quit"], capture_output=True, text=True, check=False).stdout
