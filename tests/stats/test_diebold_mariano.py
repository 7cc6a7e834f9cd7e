"""The Diebold-Mariano test, against the t test, the paper's formula and its own level."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import linalg, stats

from sklearn_tarma.stats import diebold_mariano_test

Y, FIRST, SECOND = np.random.default_rng(0).standard_normal((3, 40))
DAYS = pd.date_range("2020-01-01", periods=41)


def by_formula(differential, horizon, weights=None):
    """Equation (9) of Harvey, Leybourne and Newbold, with the autocovariances as a matrix."""
    n, mean = np.count_nonzero(~np.isnan(differential)), np.nanmean(differential)
    band = np.zeros(len(differential))
    band[:horizon] = 1 if weights is None else weights
    variance = np.nansum(np.outer(*[differential - mean] * 2) * linalg.toeplitz(band)) / n**2
    return np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n / variance) * mean


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize(
    ("loss", "power"), [("squared", 2), ("absolute", 1), (lambda y, f: np.abs(y - f) ** 3, 3)]
)
def test_one_step_ahead_it_is_the_paired_t_test(loss, power, alternative):
    first, second = np.abs(Y - [FIRST, SECOND]) ** power
    expected = stats.ttest_rel(first, second, alternative=alternative)
    result = diebold_mariano_test(Y, FIRST, SECOND, loss=loss, alternative=alternative)
    assert result == pytest.approx((*expected, 39, np.mean(first - second)))


@pytest.mark.parametrize("gaps", [[], [0, 7, 8]])
@pytest.mark.parametrize("horizon", [2, 4])
def test_further_ahead_it_is_the_formula_with_gaps_in_their_places(horizon, gaps):
    y = Y.copy()
    y[gaps] = np.nan
    result = diebold_mariano_test(y, np.where(np.isnan(y), np.nan, FIRST), SECOND, horizon=horizon)
    expected = by_formula((y - FIRST) ** 2 - (y - SECOND) ** 2, horizon)
    assert result.statistic == pytest.approx(expected)
    assert result.pvalue == pytest.approx(2 * stats.t.sf(abs(expected), 39 - len(gaps)))


def test_overlapping_errors_need_the_horizon():
    noise = np.random.default_rng(0).standard_normal((500, 2, 202))
    errors = noise[..., 2:] + noise[..., 1:-1] + noise[..., :-2]
    right, wrong = (
        sum(diebold_mariano_test(np.zeros(200), *e, horizon=h).pvalue <= 0.05 for e in errors)
        for h in (3, 1)
    )
    low, high = stats.binom.interval(0.999, 500, 0.05)
    assert low <= right <= high < wrong


def test_a_negative_long_run_variance_gets_bartletts_weights():
    first = np.tile([3.0, 0.0], 20) + FIRST / 10
    with pytest.warns(UserWarning, match="not positive") as caught:
        result = diebold_mariano_test(np.zeros(40), first, np.ones(40), horizon=2)
    assert caught[0].filename == __file__
    assert result.statistic == pytest.approx(by_formula(first**2 - 1, 2, [1, 0.5]))


@pytest.mark.parametrize("forecasts", [(FIRST, FIRST), (Y, Y), (Y + 0.1, Y - 0.1)])
def test_equal_losses_leave_nothing_to_test(forecasts):
    with pytest.warns(UserWarning, match="same loss in every row"):
        assert diebold_mariano_test(Y, *forecasts)[:2] == (0, 1)


def test_containers_and_units_change_nothing():
    expected = diebold_mariano_test(Y, FIRST, SECOND)[:3]
    for given in [
        (pd.Series(Y, DAYS[1:]), pd.DataFrame(FIRST, DAYS[1:]), SECOND.tolist()),
        (pl.Series(Y), pd.Series(FIRST), SECOND[:, None]),
        (1e90 * Y, 1e90 * FIRST, 1e90 * SECOND),
        (1e-90 * Y, 1e-90 * FIRST, 1e-90 * SECOND),
    ]:
        assert diebold_mariano_test(*given)[:3] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y_pred2": SECOND[1:]}, "y_true has 40 values and y_pred2 39"),
        ({"y_pred1": np.r_[FIRST[1:], np.nan]}, "y_pred1 has NaN in row 39"),
        ({"y_pred2": pd.Series(SECOND, DAYS[:-1])}, "y_true and y_pred2 differ, first in row 0"),
        ({"y_true": pd.Series(Y), "y_pred1": pd.Series(FIRST)[::-1]}, "indexes .* differ"),
        ({"y_true": np.full(40, np.nan)}, "y_true has 0"),
        ({"y_pred1": Y + 1, "y_pred2": Y + 2}, "differ by -3 in every row"),
        ({"horizon": 40}, "more actual values than horizon=40"),
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"loss": "mse"}, "loss must be one of"),
        ({"loss": lambda y, f: np.mean(y - f)}, "for each of the 40 rows"),
        ({"alternative": "smaller"}, "alternative must be one of"),
    ],
)
def test_bad_arguments(changes, message):
    given = {"y_true": pd.Series(Y, DAYS[1:]), "y_pred1": FIRST, "y_pred2": SECOND}
    with pytest.raises(ValueError, match=message):
        diebold_mariano_test(**given | changes)
