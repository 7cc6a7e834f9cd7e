"""`conf_int(method="bootstrap")`: its draws, and what they reveal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference
from common import paper_series
from inference import coverage
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._core.inference.bootstrap import World
from sklearn_tarma.datasets import CASES, make_tarma

pytestmark = pytest.mark.filterwarnings("ignore:The series has a clear season")


def test_on_a_linear_regression_it_agrees_with_the_sandwich():
    X = np.random.default_rng(1).normal(size=(500, 1))
    y = make_tarma(500, params=[1, 0.5, 2], q=0, threshold=np.inf, X=X, random_state=0)
    model = RobustTARMARegressor(q=0, threshold=np.inf, alpha=0).fit(X, y)
    gaps = model.conf_int(0.9, "bootstrap") - model.conf_int(0.9)
    assert (np.abs(gaps) < 0.5 * model.std_errors_[:, None]).all()


@pytest.mark.parametrize("kind", ["additive", "innovation"])
def test_a_draw_has_the_datas_gaps_and_its_kind_of_outliers(kind):
    y, is_outlier = paper_series(4, 600, kind, 0)
    y[[0, 55, 56]] = np.nan
    model = RobustTARMARegressor().fit(y)
    draw = World(model._dated.fit).draw(np.random.default_rng(0)).series
    assert_array_equal(np.isnan(draw), np.isnan(y))
    e = reference.model_residuals(model, draw[1:])
    assert_allclose(
        e[is_outlier[1:]], model.residuals_[is_outlier], atol=5 if kind == "additive" else 2
    )
    assert RobustTARMARegressor().fit(draw).outlier_filter_ == model.outlier_filter_


def test_it_covers_under_additive_outliers_where_the_sandwich_does_not():
    models = [
        RobustTARMARegressor().fit(paper_series(3, 1000, "additive", s)[0]) for s in range(15)
    ]
    sandwich, drawn = (
        coverage([model.conf_int(0.95, method, n_boot=12) for model in models], CASES[3]).mean()
        for method in ("sandwich", "bootstrap")
    )
    assert sandwich < 85 < drawn


def test_the_threshold_is_searched_again_unless_it_was_given():
    y = make_tarma(200, params=[0, 0.5, 0.3, 0.3], q=0, random_state=0)
    searched = RobustTARMARegressor(q=0, alpha=0).fit(y)
    fixed = RobustTARMARegressor(q=0, alpha=0, threshold=searched.threshold_).fit(y)
    wide, narrow = (
        np.diff(one.conf_int(method="bootstrap", n_boot=99)) for one in (searched, fixed)
    )
    assert wide.sum() > 1.2 * narrow.sum()


@pytest.mark.parametrize(
    "settings",
    [
        {"variance": "garch", "d": 1, "season_length": 4, "box_cox": 0},
        {"n_regimes": 3, "d": 1, "variance": "by_regime"},
    ],
)
def test_it_is_seeded_and_works_with_every_kind_of_model(settings):
    # The sandwich is a yardstick only if each threshold is there, and within every draw's range.
    three = {"params": [-1, 0.3, 2, -0.5, -2, 0.3], "q": 0, "threshold": (-0.8, 0.8)}
    steps = make_tarma(200, **(three if "n_regimes" in settings else {"case": 4}), random_state=0)
    y = np.exp(0.002 * steps.cumsum())
    model = RobustTARMARegressor(q=0, threshold_range=(0.05, 0.95), **settings).fit(y)
    found = model.conf_int(method="bootstrap", n_boot=10)
    assert (np.abs(found.mean(axis=1) - model.params_) < 4 * model.std_errors_).all()
    assert_array_equal(found, model.set_params(n_jobs=2).conf_int(method="bootstrap", n_boot=10))


def test_draws_that_run_away_are_left_out():
    """The first world is explosive from 3.2 on, and the second everywhere."""
    y = make_tarma(100, params=[0, 0.5, -1.5, 1.25], q=0, threshold=0, burn_in=0, random_state=0)
    world = World(RobustTARMARegressor(q=0, alpha=0, threshold=0).fit(y)._dated.fit)
    world.model.params[:], rng = [0, 0.5, -0.8, 1.25], np.random.default_rng(0)
    assert max(np.ptp(world.draw(rng).series) for _ in range(100)) < 11 * np.ptp(y)
    world.model.params[:] = [1, 0.5, 1, 1.25]
    assert world.draw(rng) is None


def test_a_coefficient_that_is_not_identified_has_no_interval():
    y = make_tarma(100, random_state=0)
    with pytest.warns(UserWarning, match="not identified"):
        model = RobustTARMARegressor(q=0).fit(np.ones((100, 1)), y)
    found = model.conf_int(method="bootstrap", n_boot=10)
    assert np.isnan(found[model.param_names_.index("x0")]).all()
    assert np.isfinite(found[model.param_names_.index("lower.ar1")]).all()
    assert_array_equal(np.isnan(found), np.isnan(model.conf_int()))


def test_bad_arguments():
    model = RobustTARMARegressor().fit(make_tarma(100, random_state=0))
    with pytest.raises(ValueError, match="method must be one of"):
        model.conf_int(0.9, "jackknife")
    with pytest.raises(ValueError, match="n_boot must be at least 10"):
        model.conf_int(method="bootstrap", n_boot=3)


def test_levels_that_wander_far_from_the_data_have_not_run_away():
    y = np.random.default_rng(0).standard_normal(400)  # twice over-differenced
    model = RobustTARMARegressor(0, 0, d=2, threshold=np.inf, alpha=0).fit(y)
    ends = model.conf_int(method="bootstrap", n_boot=99)
    assert np.diff(ends) == pytest.approx(np.diff(model.conf_int()), rel=0.25)


def test_the_intervals_of_intermittent_demand_are_as_wide_as_its_estimates_vary():
    def fitted(seed):
        rng = np.random.default_rng(seed)
        y = (rng.random(200) < 0.3) * (1.0 + rng.poisson(4, 200))
        return RobustTARMARegressor(1, 0, threshold=np.inf).fit(y)

    truth = np.std([fitted(seed).params_ for seed in range(60)], axis=0)
    widths = [np.diff(fitted(seed).conf_int(0.68, "bootstrap", n_boot=40)) for seed in range(3)]
    assert np.mean(widths, axis=0).ravel() / 2 == pytest.approx(truth, rel=0.35)
