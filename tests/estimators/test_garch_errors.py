"""The standard errors of ω, a and b: against published figures, the twin and Monte Carlo."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import reference
import toolbox
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._core.fitting.garch import CONSISTENCY
from sklearn_tarma.datasets import make_tarma

NOISE = np.random.default_rng(0).standard_normal(400)


def series(n_samples, seed=0, garch=(0.1, 0.2, 0.7)):
    return make_tarma(
        n_samples, params=[0], p=0, q=0, threshold=np.inf, garch=garch, random_state=seed
    )


def fit(y, **settings):
    return RobustTARMARegressor(**toolbox.MEAN_ONLY | settings, variance="garch").fit(y)


def errors_of(model):
    return np.array([*model.variance_std_errors().values()])


def test_the_benchmark_of_fiorentini_calzolari_and_panattoni(data_dir):
    """Their figures allow for the error of the mean too."""
    model = fit(toolbox.classic(data_dir, "mark_pound"), alpha=0)
    assert_allclose(errors_of(model), [0.00649319, 0.0535317, 0.0724614], rtol=0.015)


def test_robust_errors_equal_the_twin_with_gaps_and_an_outlier():
    y = 50 * series(300)
    y[[50, 51, 200]] = np.nan, np.nan, 900
    model = fit(y, outlier_filter="none")
    point, terms = np.array([*model.variance_params_.values()]), reference.terms_of(["intercept"])

    def losses(shares):
        variance = reference.garch(*shares * point, model.scale_, bounded=True)
        ratios = reference.recursion(y, terms, model.params_, np.inf, 0, variance=variance).ratios
        z = model.residuals_ / (model.scale_ * ratios)
        return np.nan_to_num(np.log(ratios) + CONSISTENCY * 2.5 * np.log1p(z**2 / 4))

    def scores(shares):
        return reference.jacobian(losses, shares, 1e-4)

    hessian = reference.jacobian(lambda shares: scores(shares).sum(axis=0), np.ones(3), 1e-4)
    expected = point * np.linalg.norm(np.linalg.solve(hessian, scores(np.ones(3)).T), axis=1)
    assert_allclose(errors_of(model), expected, rtol=1e-3)


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_errors_match_the_spread_of_the_estimates(alpha):
    """The spread of 60 estimates is itself uncertain by a tenth."""
    models = [fit(series(2000, seed), alpha=alpha) for seed in range(60)]
    spread = np.std([[*model.variance_params_.values()] for model in models], axis=0)
    assert_allclose(np.mean([errors_of(model) for model in models], axis=0), spread, rtol=0.3)


def test_the_table_and_the_summary_have_them():
    model = fit(series(500))
    table = model.coef_table().loc[["garch.omega", "garch.a", "garch.b"]]
    assert_allclose(table["estimate"], [*model.variance_params_.values()])
    assert_allclose(table["std_error"], errors_of(model))
    (line,) = (line for line in model.summary().splitlines() if "garch.b" in line)
    assert line.split()[2] == f"{errors_of(model)[2]:.4g}"


@pytest.mark.parametrize(
    ("y", "reason"),
    [
        (np.resize([1.0, 3.0, -1.0, -3.0], 400), "a = 0"),
        (1.02 ** np.arange(400) * np.resize([1, -1], 400), "b = 0"),
        (1.01 ** np.arange(400) * NOISE, r"a \+ b = 1"),
        (0.99 ** np.arange(400) * NOISE, "omega is on its floor"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_at_a_boundary_they_are_nan_with_a_reason(y, reason):
    model = fit(y, alpha=0)
    with pytest.warns(UserWarning, match=reason):
        assert np.isnan(errors_of(model)).all()
    assert reason.replace("\\", "") in model.summary()


def test_other_variances_have_none():
    with pytest.raises(ValueError, match='variance="garch"'):
        RobustTARMARegressor().fit(series(100)).variance_std_errors()
