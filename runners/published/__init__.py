"""The figures printed in the paper. They come from its own instances, which are not our reconstructed grids."""

from importlib.resources import files

import pandas as pd

CITATION = (
    "Wei-Chang Yeh, Exact Anchoring and a Dualization-Based Matheuristic for Bi-Level Dual-Defense Network "
    "Interdiction. Its iSSOD columns are from Yeh, Lai and Wu (2025), Applied Soft Computing 185, Article 113933."
)


def printed_table(number: int) -> pd.DataFrame:
    """Table 4, 6 or 7 as printed. In Table 6, `seconds` is missing where the time limit was reached."""
    with (files(__name__) / f"table{number}.csv").open() as file:
        return pd.read_csv(file)
