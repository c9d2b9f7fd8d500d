"""The paper's tests, on values paired by instance. An infinite value ranks beyond every finite one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from bdam.compiled import Floats
from bdam.model.instance import TIE

DIGITS = 7  # of a difference: float noise beyond them must not break a tie between two ranks
MOST_EXACT = 300  # pairs: the exact p takes cubic time, and the approximation is close long before this
LEVEL = 0.05


class Paired(NamedTuple):
    """`p` and `exact_p` are one-sided, for "the first is greater". `either_p` and `sign_p` are two-sided.

    `p` is the paper's normal approximation, which is far out for few pairs. A verdict rests on the exact ones.
    """

    wins: int
    ties: int
    losses: int
    median: float | None
    p: float
    exact_p: float
    sign_p: float
    either_p: float


class Friedman(NamedTuple):
    statistic: float
    p: float


def differences(first: ArrayLike, second: ArrayLike) -> Floats:
    """first − second, which is 0 where the two tie, as equal infinities do."""
    left, right = np.asarray(first, float), np.asarray(second, float)
    if left.shape != right.shape or np.isnan(left).any() or np.isnan(right).any():
        raise ValueError("a paired test needs both values of every pair")
    with np.errstate(invalid="ignore"):
        exact = np.where(np.isclose(left, right, rtol=TIE, atol=0), 0.0, left - right)
    return np.array([float(f"{value:.{DIGITS}g}") for value in exact])


def paired(first: ArrayLike, second: ArrayLike) -> Paired:
    """Wilcoxon's signed-rank test and the sign test. Ties are left out of both, and nothing but ties gives p = 1."""
    gains = differences(first, second)
    wins, losses = int((gains > 0).sum()), int((gains < 0).sum())
    with np.errstate(invalid="ignore"):
        median = float(np.median(gains)) if len(gains) else np.nan
    ranks = _signed_ranks(gains)
    greater, less = _exact_p(ranks), _exact_p(-ranks)
    return Paired(
        wins=wins,
        ties=len(gains) - wins - losses,
        losses=losses,
        median=None if np.isnan(median) else median,
        p=_approximate_p(ranks),
        exact_p=greater,
        sign_p=float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0,
        either_p=min(1.0, 2 * min(greater, less)),
    )


def holm(values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment of one family of p-values, in the order given."""
    adjusted, floor = [1.0] * len(values), 0.0
    for step, position in enumerate(np.argsort(values, kind="stable")):
        adjusted[position] = floor = min(1.0, max(floor, (len(values) - step) * values[position]))
    return adjusted


def ranked(values: pd.DataFrame) -> pd.DataFrame:
    """Within each row, 1 for the largest value. Values that tie share their mean rank."""
    rows = [_tied_ranks(row) for row in values.to_numpy(float)]
    return pd.DataFrame(rows, index=values.index, columns=values.columns, dtype=float)


def friedman(ranks: pd.DataFrame) -> Friedman:
    """Friedman's test with the tie correction, on a row for each instance and three or more columns."""
    if ranks.nunique(axis="columns").max() == 1:
        return Friedman(0.0, 1.0)
    return Friedman(*map(float, stats.friedmanchisquare(*ranks.to_numpy().T)))


def nemenyi(ranks: pd.DataFrame) -> pd.DataFrame:
    """The p of Nemenyi's test for each two columns, which allows for all such pairs being tested."""
    from scikit_posthocs import posthoc_nemenyi_friedman  # slow to import, and only three or more arms need it

    return posthoc_nemenyi_friedman(ranks.to_numpy()).set_axis(ranks.columns).set_axis(ranks.columns, axis="columns")


def critical_difference(instances: int, arms: int) -> float:
    """The difference of two mean ranks at which Nemenyi's p reaches the level."""
    return float(stats.studentized_range.isf(LEVEL, arms, np.inf) * np.sqrt(arms * (arms + 1) / (12 * instances)))


def performance_ratios(values: pd.DataFrame) -> pd.DataFrame:
    """Dolan and Moré's ratios, for maximising: a row's largest value over each. Below a value of 0 there is none."""
    ratios = values.rdiv(values.max(axis="columns"), axis="index").where(values > 0, np.inf)
    largest = np.isclose(values, values.max(axis="columns").to_numpy()[:, None], rtol=TIE, atol=0)
    return ratios.mask(largest & (values > -np.inf), 1.0)


def breaking_handicap(first: ArrayLike, second: ArrayLike) -> float | None:
    """The least amount that, added to every second value, lifts p to 0.05. It is None if p is there already."""
    gains = differences(first, second)
    if _approximate_p(_signed_ranks(gains)) >= LEVEL:
        return None
    low, high = 0.0, float(gains[np.isfinite(gains)].max(initial=0))
    if _approximate_p(_signed_ranks(gains - 2 * high)) < LEVEL:
        return np.inf
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if _approximate_p(_signed_ranks(gains - middle)) < LEVEL else (low, middle)
    return high


def _tied_ranks(row: Floats) -> Floats:
    tied = np.isclose(row[:, None], row, rtol=TIE, atol=0)
    return ((row > row[:, None]) & ~tied).sum(axis=1) + (tied.sum(axis=1) + 1) / 2


def _signed_ranks(gains: Floats) -> Floats:
    gains = gains[gains != 0]
    return np.sign(gains) * stats.rankdata(np.abs(gains))


def _approximate_p(ranks: Floats) -> float:
    """The normal approximation with the continuity and tie corrections, as in the paper's Table 5."""
    if not len(ranks):
        return 1.0
    return float(stats.wilcoxon(ranks, alternative="greater", method="asymptotic", correction=True).pvalue)


def _exact_p(ranks: Floats) -> float:
    """The share of all sign patterns, on these very ranks, whose positive sum is as large. SciPy's ignores ties."""
    if len(ranks) > MOST_EXACT:
        return _approximate_p(ranks)
    doubled = np.rint(2 * ranks).astype(int)  # a midrank may end in a half
    chance = np.zeros(np.abs(doubled).sum() + 1)
    chance[0] = 1.0
    for rank in np.abs(doubled):
        chance = (chance + np.roll(chance, rank)) / 2
    return min(1.0, float(chance[doubled[doubled > 0].sum() :].sum()))
