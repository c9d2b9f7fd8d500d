"""What an engine hands to the checker, so that a bound can be proved again from the instance alone."""

import io
from collections.abc import Mapping
from typing import Any, NamedTuple

from bdam.files import FilePath, write_arrays
from bdam.outputs import write_output
from bdam.ownership import PROOF_FORMAT


class Evidence(NamedTuple):
    """That no plan has an H of `threshold` or more. The `kind` says which checker reads the `arrays` of numbers."""

    kind: str
    threshold: float
    arrays: Mapping[str, Any]

    def save(self, path: FilePath, problem: str, **more: Any) -> None:
        """`problem` is the digest of the instance, and `more` goes into the header."""
        header = {"format": PROOF_FORMAT, "kind": self.kind, "threshold": self.threshold, "instance": problem}
        write_arrays(packed := io.BytesIO(), header | more, self.arrays.items(), compress=True)
        write_output(path, packed.getvalue())
