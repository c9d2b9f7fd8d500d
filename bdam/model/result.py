"""The outcome of one solve, as users hold it."""

from typing import Any

from bdam.files import FilePath
from bdam.model.documents import result_text, solution_fields
from bdam.model.solution import Progress, RepairStep, Solution
from bdam.model.wording.printing import result_summary
from bdam.outputs import write_output

__all__ = ["Progress", "RepairStep", "Result", "parse_result"]


class Result(Solution):
    def summary(self) -> str:
        """A few lines for a person to read."""
        return result_summary(self)

    def save(self, path: FilePath) -> None:
        """Write the result file, whole or not at all."""
        write_output(path, result_text(self), self.instance.read_from)


def parse_result(document: Any) -> Result:
    return Result(**solution_fields(document))
