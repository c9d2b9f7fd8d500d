"""The anchor as a mixed-integer program, in the LP and MPS files that any solver reads."""

import re
import tempfile
from functools import partial
from pathlib import Path

from bdam.engines.milp.model import anchor_problem
from bdam.formats.records import Records
from bdam.scoring.network import Network


def _render(records: Records, format: str) -> str:
    """Variables are named by position, so nothing that the user wrote enters the file."""
    instance = records.whole_instance()
    problem = anchor_problem(instance)
    remarks = [
        "The largest H of a bdam instance. Maximise: a solver that passes over OBJSENSE, as CBC does, must be told so.",
        "pi_N is the distance to node N, x_N makes it a ward, y_N destroys edge N. Positions count from 0.",
    ]
    if (network := Network(instance)).removal:
        remarks.append(f"An optimum of {network.beyond_any_route:.12g} means that no route is left.")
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
