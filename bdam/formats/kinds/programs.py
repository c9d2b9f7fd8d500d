"""The anchor as a mixed-integer program, in the LP and MPS files that any solver reads."""

import re
import tempfile
from functools import partial
from pathlib import Path

from bdam.engines.milp.model import anchor_problem, beyond_any_route
from bdam.formats.records import Subject
from bdam.model.result import Result
from bdam.scoring.network import Network


def _render(subject: Subject, format: str) -> str:
    """Variables are named by position, so nothing that the user wrote enters the file."""
    instance = subject.instance if isinstance(subject, Result) else subject
    problem = anchor_problem(instance)
    remarks = [
        "The largest H of a bdam instance. Maximise: a solver that passes over OBJSENSE, as CBC does, must be told so.",
        "pi_N is the distance to node N, x_N makes it a ward, y_N destroys edge N. Positions count from 0.",
    ]
    if instance.removal:
        remarks.append(f"An optimum of {beyond_any_route(Network(instance)):.12g} means that no route is left.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"anchor.{format}")
        if format == "lp":
            problem.writeLP(path)
        else:
            problem.writeMPS(path, with_objsense=True)
        text = re.sub(r"(OBJSENSE\n MAX\n)(NAME.*\n)", r"\2\1", path.read_text(), count=1)  # NAME must come first
    comment = "\\" if format == "lp" else "*"
    return "".join(f"{comment} {remark}\n" for remark in remarks) + text


render_lp, render_mps = partial(_render, format="lp"), partial(_render, format="mps")
