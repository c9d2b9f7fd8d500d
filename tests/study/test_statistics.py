import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from runners.study import statistics


def test_the_exact_p_counts_sign_patterns_with_ties():
    rng = np.random.default_rng(0)
    for _ in range(30):
        gains = rng.integers(-3, 5, size=9)
        kept = gains[gains != 0]
        ranks = np.array([(abs(kept) < size).sum() + ((abs(kept) == size).sum() + 1) / 2 for size in abs(kept)])
        sums = np.array(list(itertools.product((0, 1), repeat=len(kept)))) @ ranks
        test = statistics.paired(gains, np.zeros(9))
        assert test.exact_p == pytest.approx((sums >= ranks[kept > 0].sum()).mean())
        assert test.p == pytest.approx(
            0.5 * math.erfc((ranks[kept > 0].sum() - sums.mean() - 0.5) / sums.std() / 2**0.5)
        )
        assert test.either_p == pytest.approx(
            (abs(sums - sums.mean()) >= abs(ranks[kept > 0].sum() - sums.mean())).mean()
        )
        assert test[:4] == ((gains > 0).sum(), (gains == 0).sum(), (gains < 0).sum(), np.median(gains))


@pytest.mark.parametrize("scale", [1e-12, 1, 1e9])
def test_float_noise_changes_nothing_at_any_scale(scale):
    clean = statistics.paired([1, 1, -1, 2, 0], [0] * 5)
    noisy = statistics.paired(
        scale * np.array([0.4, 1.3, 2.2, 0.9, 0.1 + 0.2]), scale * np.array([0.3, 1.2, 2.3, 0.7, 0.3])
    )
    assert noisy._replace(median=None) == clean._replace(median=None)


@pytest.mark.parametrize("size", [1, 18, 100])
def test_nothing_but_ties_gives_p_1(size):
    assert statistics.paired(np.ones(size), np.ones(size)) == (0, size, 0, 0, 1, 1, 1, 1)


def test_infinities_rank_last_and_tie_with_each_other():
    test = statistics.paired([math.inf, math.inf, 1, 1, -math.inf], [math.inf, 5, 2, -math.inf, -math.inf])
    assert test._replace(median=None) == statistics.paired([0, 9, -1, 9, 0], [0] * 5)._replace(median=None)


def test_a_missing_value_is_never_dropped_in_silence():
    with pytest.raises(ValueError, match="both values"):
        statistics.paired([1, math.nan], [0, 0])


def test_the_sign_test_gives_the_figure_of_section_5_5():
    assert round(statistics.paired([-1] * 15 + [1] * 3, [0] * 18).sign_p, 3) == 0.008


def test_holm_steps_down_and_never_falls():
    assert statistics.holm([0.0040, 0.0030, 1.0]) == pytest.approx([0.009, 0.009, 1.0])  # as in Section 5.5
    assert statistics.holm([0.04, 0.01, 0.6, 0.7]) == pytest.approx([0.12, 0.04, 1.0, 1.0])


def test_friedman_ranks_the_largest_first():
    values = np.random.default_rng(1).integers(0, 4, size=(12, 4)) + np.array([0, 0, 1, 2])
    noisy = values * (1 + 1e-14 * np.arange(4))
    ranks = statistics.ranked(pd.DataFrame(noisy))
    assert (ranks.to_numpy() == stats.rankdata(-values, axis=1)).all()
    assert statistics.friedman(ranks) == pytest.approx(tuple(stats.friedmanchisquare(*values.T)))
    assert statistics.friedman(pd.DataFrame([[1, 2, 3]] * 4)) == (8, pytest.approx(math.exp(-4)))
    assert statistics.friedman(statistics.ranked(pd.DataFrame(np.ones((5, 3))))) == (0, 1)


def test_the_critical_difference_is_demsars():
    """Demšar (2006), JMLR 7, 1-30: q for 2 to 6 classifiers in Table 5, and CD = 1.25 for 4 of them on 14 data sets."""
    q = [statistics.critical_difference(6, arms) / math.sqrt(arms * (arms + 1) / 36) for arms in range(2, 7)]
    assert q == pytest.approx([1.960, 2.343, 2.569, 2.728, 2.850], abs=1e-3)
    assert round(statistics.critical_difference(14, 4), 2) == 1.25


def test_nemenyi_is_the_studentized_range_of_the_mean_ranks():
    ranks = statistics.ranked(
        pd.DataFrame(np.random.default_rng(3).normal([0, 0.3, 1, 2], 1, (14, 4)), None, [*"dcba"])
    )
    chances, apart = statistics.nemenyi(ranks), ranks.mean()
    for one, other in itertools.combinations("abcd", 2):
        distance = abs(apart[one] - apart[other])
        assert chances.at[one, other] == pytest.approx(
            stats.studentized_range.sf(distance / (20 / 168) ** 0.5, 4, np.inf)
        )
        assert (chances.at[one, other] < 0.05) == (distance > statistics.critical_difference(14, 4))
    assert chances.min(axis=None) < 0.05


def test_performance_ratios_are_to_the_best_of_each_row():
    values = pd.DataFrame([[4, 2, 5], [math.inf, 1, math.inf], [3, -math.inf, 0], [-math.inf] * 3])
    expected = [[1.25, 2.5, 1], [1, math.inf, 1], [1, math.inf, math.inf], [math.inf] * 3]
    assert statistics.performance_ratios(values).to_numpy().tolist() == expected


def test_the_breaking_handicap_is_where_significance_ends():
    gains, zeros = np.random.default_rng(2).normal(1, 1, 18), np.zeros(18)
    handicap = statistics.breaking_handicap(gains, zeros)
    assert (
        statistics.paired(gains, zeros + handicap - 1e-4).p
        < 0.05
        <= statistics.paired(gains, zeros + handicap + 1e-4).p
    )
    assert statistics.breaking_handicap(zeros, gains) is None
    assert statistics.breaking_handicap(np.ones(18), zeros) == pytest.approx(1)
    assert statistics.breaking_handicap(zeros, zeros - math.inf) == math.inf
