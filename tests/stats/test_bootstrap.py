"""P-values: how they follow from the draws, and quick versions of the size and power study."""

from functools import partial

import numpy as np
import pytest
from joblib import parallel_config
from scipy import stats

from inference import FORMS, arma, integrated, rejections, tarma, with_outliers
from sklearn_tarma.stats import SupLMResult, threshold_test, unit_root_test

TESTS = FORMS | {"unit root": unit_root_test}

pytestmark = pytest.mark.filterwarnings("ignore:The MA part")


def result_of(statistic, draws):
    return SupLMResult(statistic, 0.0, 1, np.array([[0.0, statistic]]), np.array(draws), "A test")


@pytest.mark.parametrize(("statistic", "pvalue"), [(0.5, 1), (90, 0.11), (90.5, 0.1), (200, 0.01)])
def test_pvalue_counts_the_data_and_ties(statistic, pvalue):
    assert result_of(statistic, np.arange(1.0, 100)).pvalue == pytest.approx(pvalue)


@pytest.mark.parametrize("n_boot", [19, 50, 99, 999])
def test_critical_values_agree_with_the_pvalue(n_boot):
    draws = np.random.default_rng(0).chisquare(2, n_boot)
    critical_values = result_of(1.0, draws).critical_values
    assert set(critical_values) == {0.1, 0.05, 0.01}
    for level, value in critical_values.items():
        assert result_of(min(value, 1e9), draws).pvalue > level
        assert np.isinf(value) or result_of(value + 1e-6, draws).pvalue <= level


def test_without_draws_there_is_only_a_statistic():
    result = threshold_test(arma(0), n_boot=0)
    assert np.isnan(result.pvalue)
    assert result.statistic == threshold_test(arma(0), n_boot=5).statistic


def test_printed_result_resolves_the_threshold():
    result = threshold_test(tarma(0, 4) + 1e9, n_boot=19, random_state=0)
    title, statistic, pvalue, threshold, _ = str(result).splitlines()
    assert title.endswith("in the AR part (least squares, residual bootstrap)")
    assert float(statistic.split()[1]) == pytest.approx(result.statistic, rel=1e-3)
    assert pvalue.split() == ["p-value", "0.05", "(19", "draws)"]
    assert float(threshold.split()[1]) == pytest.approx(result.threshold, abs=0.01)


@pytest.mark.parametrize("form", ["least squares", "heteroskedastic", "α = 0.5", "unit root"])
def test_draws_do_not_depend_on_the_workers(form):
    test = partial(TESTS[form], with_outliers(arma)(0), n_boot=250, random_state=1)
    alone = test(n_jobs=1).null_distribution
    assert len(np.unique(alone)) == 250
    np.testing.assert_array_equal(test(n_jobs=3).null_distribution, alone)


def test_draws_run_in_processes_too():
    test = partial(threshold_test, arma(0), n_boot=250, random_state=1)
    with parallel_config(backend="loky", max_nbytes=1):  # shared memory is read-only
        apart = test(n_jobs=2)
    np.testing.assert_array_equal(apart.null_distribution, test().null_distribution)


@pytest.mark.parametrize("seeded", [int, np.random.default_rng, np.random.RandomState])
def test_random_state_decides_the_draws(seeded):
    first, again, other = (
        threshold_test(arma(0), n_boot=5, random_state=seeded(seed)).null_distribution
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.isin(first, other).any()


@pytest.mark.parametrize("bootstrap", ["residual", "wild"])
def test_at_one_candidate_the_draws_are_chi_squared(bootstrap):
    y = np.random.default_rng(0).standard_normal(502)
    settings = {"threshold_range": (0.4999, 0.5001), "bootstrap": bootstrap, "random_state": 0}
    result = threshold_test(y, q=0, **settings)
    assert len(result.profile) == 1
    assert stats.kstest(result.null_distribution, stats.chi2(2).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("form", "make"),
    [
        ("least squares", arma),
        ("heteroskedastic", partial(arma, garch=True)),
        ("α = 0.5", with_outliers(arma)),
        ("unit root", partial(integrated, ma=-0.5)),
    ],
)
def test_pvalues_are_uniform_under_the_null(form, make):
    pvalues = np.array(
        [TESTS[form](make(seed), n_boot=19, random_state=seed).pvalue for seed in range(100)]
    )
    assert np.count_nonzero(pvalues <= 0.05) <= stats.binom.isf(0.001, 100, 0.05)
    assert abs(pvalues.mean() - 0.525) < 3.3 * np.sqrt(1 / 12 / 100)


def test_outliers_overturn_least_squares_only():
    assert rejections(FORMS["least squares"], with_outliers(arma), 20, n_boot=19) > 50
    hidden = with_outliers(partial(tarma, case=4))
    assert rejections(FORMS["least squares"], hidden, 20, n_boot=19) < 50
    assert rejections(FORMS["α = 0.5"], hidden, 20, n_boot=19) > 50


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_the_four_cases_are_found(case, alpha):
    test = partial(threshold_test, test_ma=True, alpha=alpha)
    assert rejections(test, partial(tarma, case=case), 10, n_boot=19) >= 80


def test_a_stationary_series_has_no_unit_root():
    assert rejections(unit_root_test, partial(arma, ar=0.7, ma=0.0), 10, n_boot=19) >= 80
