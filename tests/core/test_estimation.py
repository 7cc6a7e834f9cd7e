"""The estimates, against the peer, the paper, brute force and their defining equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference
from common import paper_series
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import load_lynx, make_tarma

pytestmark = pytest.mark.filterwarnings("ignore:The MA part", "ignore:The fitted model is expl")


@pytest.mark.parametrize("entry", range(10))
def test_least_squares_is_no_worse_than_the_peer(entry, peer_series, peer_results):
    peer = peer_results["least_squares"][entry]
    y = peer_series[peer["series"]]
    threshold = None if peer["threshold_searched"] else peer["threshold"]
    model = RobustTARMARegressor(
        peer["p"],
        peer["q"],
        delay=peer["delay"],
        threshold=threshold,
        alpha=0,
        threshold_range=(0.25, 0.75),
    ).fit(y)
    assert np.sum(reference.model_residuals(model, y) ** 2) <= peer["rss"] + 1e-8
    assert model.threshold_ == peer["threshold"]
    assert_allclose(model.params_, peer["params"], atol=2e-3)
    assert_allclose(model.scale_**2 * peer["n_residuals"], peer["rss"], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "lowest", "printed"),
    [
        ("WTI", 2.87358, [0.030, -0.288, -0.006, 0.552, 0.848, -0.249]),
        ("gas", 5.68099, None),
        ("coal", 0.99962, [-0.004, 0.524, 0.010, 0.493, -0.214, -0.207]),
        ("gold", 0.38471, None),
        ("silver", 1.28798, None),
    ],
)
def test_commodity_minima_and_table_2(name, lowest, printed, commodities):
    y = commodities[name].to_numpy()[:323]
    model = RobustTARMARegressor(alpha=0, threshold=0).fit(y)
    assert round(np.sum(reference.model_residuals(model, y) ** 2), 5) <= lowest
    if printed:
        assert_allclose(model.params_, printed, atol=0.003)


def test_lynx_equals_brute_force_least_squares():
    y = np.log10(load_lynx().data)
    lags, target = np.column_stack([np.ones(112), y[1:-1], y[:-2]]), y[2:]
    low, high = np.quantile(lags[:, 2], [0.15, 0.85])
    fits = {}
    for r in np.unique([value for value in lags[:, 2] if low <= value <= high]):
        lower = (lags[:, 2] <= r)[:, None]
        fits[r] = np.linalg.lstsq(np.hstack([lags * lower, lags * ~lower]), target, rcond=None)[:2]
    best = min(fits, key=lambda r: fits[r][1])

    model = RobustTARMARegressor(p=2, q=0, delay=2, alpha=0).fit(y)
    assert model.threshold_ == best
    assert_allclose(model.params_, fits[best][0], atol=1e-8)
    likelihoods = [56 * (np.log(2 * np.pi * rss[0] / 112) + 1) for _, rss in fits.values()]
    assert_allclose(model.threshold_profile_, np.column_stack([list(fits), likelihoods]), atol=1e-2)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 1.0, 1.5])
@pytest.mark.parametrize("kind", ["clean", "additive", "innovation"])
@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_robust_fit_solves_its_equations(case, kind, alpha):
    y, _ = paper_series(case, 200, kind, seed=0)
    model = RobustTARMARegressor(alpha=alpha, outlier_filter="none").fit(y)
    e = reference.model_residuals(model, y)
    assert_allclose(model.residuals_, e, atol=1e-9)
    assert_allclose(model.scale_, reference.m_scale(e[1:]), rtol=1e-6)
    assert_allclose(model.objective_, reference.objective(e[1:], model.scale_, alpha), rtol=1e-7)
    assert_allclose(model.weights_, np.exp(-alpha * (e / model.scale_) ** 2 / 2), atol=1e-9)

    slopes = reference.jacobian(lambda p: reference.model_residuals(model, y, p), model.params_)
    score = (model.weights_ * e) @ slopes / len(y)
    # On the edge of invertibility the loss may still fall outwards.
    on_edge = (np.abs(model.params_) > 0.9989) & (np.arange(6) >= 4)
    assert_allclose(score[~on_edge], 0, atol=1e-5)
    assert (score * model.params_)[on_edge].max(initial=0) <= 0


@pytest.mark.parametrize("scale", ["rms", 0.8])
def test_other_scales(scale):
    y, _ = paper_series(1, 300, "innovation", seed=0)
    model = RobustTARMARegressor(scale=scale, threshold=0.2, outlier_filter="none").fit(y)
    e = reference.model_residuals(model, y)[1:]
    assert_allclose(model.scale_, np.sqrt(np.mean(e**2)) if scale == "rms" else scale, rtol=1e-7)

    def loss(params):
        return reference.objective(
            reference.model_residuals(model, y, params)[1:], model.scale_, 0.5
        )

    assert_allclose(reference.jacobian(loss, model.params_), 0, atol=1e-4)


@pytest.mark.parametrize("outlier_filter", ["none", "bip"])
def test_covariance_is_the_sandwich(outlier_filter):
    y = 3 + 2 * paper_series(1, 300, "additive", seed=0)[0]
    model = RobustTARMARegressor(threshold=3.4, outlier_filter=outlier_filter, shrinkage=0).fit(y)

    def rho(params):
        return reference.rho(reference.model_residuals(model, y, params) / model.scale_, "", 0.5)

    scores = reference.jacobian(rho, model.params_)
    hessian = reference.jacobian(
        lambda p: reference.jacobian(rho, p, 1e-5).sum(axis=0), model.params_, 1e-5
    )
    bread = np.linalg.inv(hessian)
    assert_allclose(model.cov_params_, bread @ scores.T @ scores @ bread, rtol=1e-3, atol=1e-6)
    # Equation (4) is (2πσ²)^(−α/2) times this ρ, and so is the trace.
    trace = np.trace(bread @ scores.T @ scores) * (2 * np.pi * model.scale_**2) ** -0.25
    assert_allclose(model.aic_, 2 * model.objective_ + 2 * trace, rtol=1e-5)
    assert_allclose(model.bic_, 2 * model.objective_ + np.log(299) * trace, rtol=1e-5)


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_search_equals_fitting_each_threshold(case, alpha):
    y = make_tarma(100, case=case, random_state=case)
    settings = {"alpha": alpha, "outlier_filter": "none"}
    model = RobustTARMARegressor(**settings).fit(y)
    candidates = model.threshold_profile_[:, 0]
    low, high = np.quantile(y[:-1], [0.15, 0.85])
    assert_array_equal(candidates, np.sort(y[:-1][(low <= y[:-1]) & (y[:-1] <= high)]))
    each = [RobustTARMARegressor(threshold=r, **settings).fit(y).objective_ for r in candidates]
    assert model.objective_ <= min(each) + 1e-8
    assert model.objective_ == model.threshold_profile_[:, 1].min()


def test_auto_filter_keeps_the_lower_loss():
    for kind, expected in [("additive", "bip"), ("innovation", "none")]:
        y, _ = paper_series(2, 300, kind, seed=0)
        fits = {
            name: RobustTARMARegressor(outlier_filter=name, shrinkage=0).fit(y)
            for name in ("none", "bip", "auto")
        }
        assert fits["auto"].outlier_filter_ == expected
        assert fits["auto"].objective_ == min(fits["none"].objective_, fits["bip"].objective_)
        assert_allclose(
            fits["auto"].residuals_, reference.model_residuals(fits["auto"], y), atol=1e-9
        )
    assert RobustTARMARegressor(alpha=0).fit(y).outlier_filter_ == "none"
    assert RobustTARMARegressor(alpha=0, outlier_filter="bip").fit(y).outlier_filter_ == "bip"


@pytest.mark.parametrize("n_samples", [300, 3500])
def test_result_is_identical_for_every_n_jobs(n_samples):
    y, _ = paper_series(4, n_samples, "additive", seed=0)
    alone = RobustTARMARegressor(delay=[1, 2]).fit(y)
    for n_jobs in (2, 3, -1):
        shared = RobustTARMARegressor(delay=[1, 2], n_jobs=n_jobs).fit(y)
        assert_array_equal(shared.params_, alone.params_)
        assert_array_equal(shared.threshold_profile_, alone.threshold_profile_)


def test_subset_and_shared_lags_and_the_delay_are_recovered():
    orders = {"p": {"lower": [1], "upper": [2], "shared": [12]}, "q": {"upper": 1, "shared": [3]}}
    truth = [0.5, 0.4, -0.5, -0.4, 0.5, 0.3, -0.3]
    y = make_tarma(5000, params=truth, threshold=0.0, delay=3, random_state=0, **orders)
    model = RobustTARMARegressor(delay=[1, 2, 3, 4], **orders).fit(y)
    assert model.param_names_ == [
        "lower.intercept", "lower.ar1", "upper.intercept", "upper.ar2", "upper.ma1",
        "shared.ar12", "shared.ma3",
    ]  # fmt: skip
    assert (model.delay_, round(model.threshold_, 1)) == (3, 0.0)
    assert (np.abs(model.params_ - truth) < 4 * model.std_errors_).all()
    assert not model.residuals_[:12].any()
    assert_array_equal(
        model.regimes_[12:][model.weights_[9:-3] > 0.3],
        (y > model.threshold_)[9:-3][model.weights_[9:-3] > 0.3],
    )


def test_regressors_and_an_external_threshold_variable_are_recovered():
    rng = np.random.default_rng(0)
    X = rng.normal([100, 5, -3], [10, 1, 0.1], size=(3000, 3))
    upper, y = X[:, 1] > 5.3, rng.normal(size=3000)
    for t in range(1, 3000):
        y[t] += (-0.4 * y[t - 1] + 0.1 * X[t, 0] if upper[t] else 0.5 * y[t - 1]) + 4 * X[t, 2]
    model = RobustTARMARegressor(q=0, threshold_variable=1, exog="by_regime").fit(X, y)
    assert model.param_names_[4:] == ["lower.x0", "lower.x2", "upper.x0", "upper.x2"]
    assert model.threshold_ == X[~upper, 1].max()
    assert (np.abs(model.params_ - [0, 0.5, 0, -0.4, 0, 4, 0.1, 4]) < 4 * model.std_errors_).all()
    assert_array_equal(model.coef_, np.insert(model.params_[4:].reshape(2, 2), 1, 0, axis=1))
    assert_array_equal(model.regimes_, upper)
    twin = reference.model_residuals(model, y, X=X[:, [0, 2]], threshold_variable=X[:, 1])
    assert_allclose(model.residuals_, twin, atol=1e-9)


def test_linear_case_matches_statsmodels():
    from statsmodels.tsa.arima.model import ARIMA

    y = make_tarma(2000, params=[1, 0.5, -0.3, 0.4], p=2, threshold=np.inf, random_state=0)
    model, peer = (
        RobustTARMARegressor(p=2, threshold=np.inf, alpha=0).fit(y),
        ARIMA(y, order=(2, 0, 1)).fit(),
    )
    assert model.param_names_ == ["intercept", "ar1", "ar2", "ma1"]
    assert_allclose(model.params_[1:], peer.params[1:4], atol=0.01)
    assert_allclose(model.std_errors_[1:], peer.bse[1:4], rtol=0.15)


def test_a_list_of_thresholds_is_searched_as_given():
    model = RobustTARMARegressor(threshold=[1, 0.2, -1, 99]).fit(
        make_tarma(500, case=4, random_state=0)
    )
    assert model.threshold_ == 0.2
    assert model.threshold_profile_[:, 0].tolist() == [-1, 0.2, 1]


def test_second_order_ma_parts_stay_invertible():
    for seed in range(5):
        y = np.diff(np.random.default_rng(seed).normal(size=120), 2)
        params = RobustTARMARegressor(p=0, q=2).fit(y).params_
        assert max(np.abs(np.roots([1, *params[k : k + 2]])).max() for k in (2, 4)) < 1
