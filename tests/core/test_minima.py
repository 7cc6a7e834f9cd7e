"""Which minimum a fit settles on, where the loss has several or is rough."""

import warnings

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import reference
from monitoring import nab_series
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._core.fitting import descents, threshold_profile
from sklearn_tarma.datasets import contaminate, load_wti, make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_objective_is_the_loss_of_the_residuals(model):
    expected = reference.objective(model.residuals_[1:], model.scale_, model.alpha)
    assert model.objective_ == pytest.approx(expected, rel=1e-4)
    best = model.threshold_profile_[:, 1].argmin()
    assert model.threshold_profile_[best].tolist() == [model.threshold_, model.objective_]


@pytest.mark.parametrize("seed", range(10))
def test_objective_under_the_filter_near_a_unit_root(seed):
    """Derivatives through the filter are wild here, and must not flatter a candidate."""
    rng = np.random.default_rng(seed)
    level = np.cumsum(0.2 * rng.standard_t(2, 1500)) + rng.standard_normal(1500)
    y, _ = contaminate(level, "patchy", fraction=0.05, spacing="random", random_state=seed)
    assert_objective_is_the_loss_of_the_residuals(RobustTARMARegressor(outlier_filter="bip").fit(y))


def test_objective_on_real_series(data_dir):
    for y, _ in nab_series(data_dir):
        assert_objective_is_the_loss_of_the_residuals(RobustTARMARegressor().fit(y))


def test_a_solution_is_preferred_to_a_lower_loss_at_the_edge(monkeypatch):
    y = np.diff(np.log(load_wti(monthly=True).data))
    model = RobustTARMARegressor(outlier_filter="none").fit(y)
    gradient = reference.jacobian(
        lambda params: reference.objective(
            reference.model_residuals(model, y, params), model.scale_, model.alpha
        ),
        model.params_,
    )
    np.testing.assert_allclose(gradient * model.std_errors_, 0, atol=1e-4)
    assert_objective_is_the_loss_of_the_residuals(model)

    monkeypatch.setattr(descents, "BOUNDARY_PENALTY", 0.0)
    on_boundary = RobustTARMARegressor(outlier_filter="none").fit(y)
    assert np.abs(on_boundary.params_[4:]).max() == pytest.approx(0.999)
    assert on_boundary.objective_ < model.objective_


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize(("theta", "least", "most"), [(-1, 18, 20), (-0.5, 0, 4)])
def test_over_differenced_series_get_the_warning_and_others_seldom(theta, least, most, alpha):
    n_warned = 0
    for seed in range(20):
        noise = np.random.default_rng(seed).standard_normal(501)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ConvergenceWarning)
            model = RobustTARMARegressor(alpha=alpha).fit(noise[1:] + theta * noise[:-1])
        n_warned += any("edge of invertibility" in str(one.message) for one in caught)
        assert np.abs(model.params_[4:]).max() < 1
        assert model.scale_ == pytest.approx(1, abs=0.2)
        assert_objective_is_the_loss_of_the_residuals(model)
    assert least <= n_warned <= most


@pytest.mark.parametrize("case", [2, 4])
def test_a_pilot_on_the_first_rows_finds_the_minimum_of_the_full_search(case, monkeypatch):
    y, _ = contaminate(
        make_tarma(25_000, case=case, random_state=0), "innovation", case=case, random_state=0
    )
    piloted = RobustTARMARegressor().fit(y)
    monkeypatch.setattr(threshold_profile, "PILOT_ROWS", len(y))
    full = RobustTARMARegressor().fit(y)
    assert piloted.threshold_ == full.threshold_
    np.testing.assert_allclose(piloted.params_, full.params_, atol=1e-6)


@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_the_profile_is_exact_to_a_small_share_of_its_height(case):
    """Descents that are far behind the best stop early."""
    y, settings = make_tarma(300, case=case, random_state=0), {"alpha": 0, "outlier_filter": "none"}
    model = RobustTARMARegressor(**settings).fit(y)
    thresholds, found = model.threshold_profile_[::7].T
    each = np.array(
        [RobustTARMARegressor(threshold=r, **settings).fit(y).objective_ for r in thresholds]
    )
    assert (np.abs(found - each) <= 0.01 + 0.05 * (each - model.objective_)).all()


def test_progress_is_printed(capsys):
    model = RobustTARMARegressor(verbose=1).fit(make_tarma(random_state=0))
    count = len(model.threshold_profile_)
    assert f"{count} of {count} candidates solved" in capsys.readouterr().out
