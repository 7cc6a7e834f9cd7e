"""Every loss through the estimator and the sandwich, against the NumPy twin."""

import numpy as np
import pytest
from scipy import optimize, stats

import reference
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import CASES, contaminate, make_tarma

LOSSES = [("student", 0.0, 3.0), ("student", 0.5, 5.0), ("bisquare", 0.5, 5.0)]


def contaminated(kind, n_samples):
    clean = make_tarma(n_samples, case=1, random_state=0)
    return contaminate(clean, kind, random_state=0, **{"case": 1} if kind == "innovation" else {})


@pytest.mark.parametrize(("kind", "outlier_filter"), [("innovation", "none"), ("additive", "bip")])
@pytest.mark.parametrize(("loss", "alpha", "df"), [*LOSSES, ("gaussian", 0.5, 5.0)])
def test_estimate_and_sandwich_equal_the_twin(loss, alpha, df, kind, outlier_filter):
    y, _ = contaminated(kind, 200)
    settings = {"loss": loss, "alpha": alpha, "df": df, "outlier_filter": outlier_filter}
    model = RobustTARMARegressor(threshold=0.2, shrinkage=0, **settings).fit(y)

    def scores(params):
        def losses(point):
            z = reference.model_residuals(model, y, point)[1:] / model.scale_
            return reference.rho(z, loss, alpha, df)

        return reference.jacobian(losses, params, 1e-5)

    rows = scores(model.params_)
    bread = np.linalg.inv(reference.jacobian(lambda at: scores(at).sum(0), model.params_, 1e-5))
    assert model.scale_ == pytest.approx(reference.m_scale(model.residuals_[1:]), rel=1e-5)
    np.testing.assert_allclose(bread @ rows.sum(axis=0), 0, atol=1e-5)
    np.testing.assert_allclose(model.cov_params_, bread @ rows.T @ rows @ bread, atol=2e-5)


@pytest.mark.parametrize(("loss", "alpha", "df"), LOSSES)
def test_weights_are_the_slope_over_z(loss, alpha, df):
    y, _ = contaminated("additive", 200)
    model = RobustTARMARegressor(threshold=0.2, loss=loss, alpha=alpha, df=df).fit(y)
    z = np.append(1e-3, model.residuals_[1:] / model.scale_)
    ratios = np.diff([reference.rho(z + h, loss, alpha, df) for h in (-1e-6, 1e-6)], axis=0)[0] / z
    np.testing.assert_allclose(model.weights_[1:], ratios[1:] / ratios[0], atol=1e-4)


@pytest.mark.parametrize("kind", ["additive", "innovation"])
@pytest.mark.parametrize("loss", ["student", "bisquare"])
def test_a_search_finds_the_model_among_outliers(loss, kind):
    y, is_outlier = contaminated(kind, 1000)
    model = RobustTARMARegressor(loss=loss).fit(y)
    assert model.outlier_filter_ == {"additive": "bip", "innovation": "none"}[kind]
    assert model.threshold_ == pytest.approx(0.2, abs=0.3)
    np.testing.assert_allclose(model.params_, CASES[1], atol=0.3)
    assert model.weights_[is_outlier].max() < 0.05 < np.quantile(model.weights_[~is_outlier], 0.05)


def test_student_at_alpha_zero_is_maximum_likelihood():
    y = 3 + 2 * np.random.default_rng(0).standard_t(4, 300)
    settings = {"loss": "student", "df": 4, "alpha": 0, "scale": 2, "outlier_filter": "none"}
    model = RobustTARMARegressor(0, 0, threshold=np.inf, **settings).fit(y)
    best = optimize.minimize_scalar(lambda mean: -stats.t.logpdf(y, 4, mean, 2).sum(), (2, 4))
    assert model.params_[0] == pytest.approx(best.x, abs=1e-6)
    assert model.objective_ == pytest.approx(best.fun)


def test_student_tends_to_gaussian(peer_series):
    student, gaussian = (
        RobustTARMARegressor(loss=loss, df=1e6).fit(peer_series["case4"])
        for loss in ("student", "gaussian")
    )
    np.testing.assert_allclose(student.conf_int(), gaussian.conf_int(), atol=1e-4)
    np.testing.assert_array_equal(student.threshold_interval(), gaussian.threshold_interval())
