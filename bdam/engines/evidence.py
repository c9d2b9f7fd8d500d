"""What an engine hands to the checker, so that a bound can be proved again from the instance alone."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from bdam.files import write_arrays

PROOF_FORMAT = "bdam-proof/1"


class Evidence(NamedTuple):
    """That no plan has an H of `threshold` or more. The `kind` says which checker reads the `arrays` of numbers."""

    kind: str
    threshold: float
    arrays: Mapping[str, Any]

    def save(self, path: str | os.PathLike[str], problem: str) -> None:
        """`problem` is the digest of the instance."""
        header = {"format": PROOF_FORMAT, "kind": self.kind, "threshold": self.threshold, "instance": problem}
        write_arrays(path, header, self.arrays.items(), compress=True)
