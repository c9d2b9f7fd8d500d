"""The anchor as a mixed-integer program, in the LP and MPS files that any solver reads."""

import re
import tempfile
from pathlib import Path

from bdam.engines.milp.model import anchor_problem, beyond_any_route
from bdam.model.instance import Instance
from bdam.scoring.network import Network


def render(instance: Instance, format: str) -> str:
    """Variables are named by position, so nothing that the user wrote enters the file."""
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
