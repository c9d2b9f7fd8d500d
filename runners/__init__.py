"""Sweeps: expand jobs, schedule them, record them and report on them."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load"]


def load(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """A sweep's folder as a table: a row for each run that has ended, with the columns of runs.csv."""
    import pandas as pd

    from runners.tracking.record import Record
    from runners.tracking.rows import columns, recorded

    found = recorded(Record.existing(folder))
    return pd.DataFrame(found, columns=columns(found)).infer_objects()
