"""The rows after a gap are judged against the spread of their own horizon."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, TARMATransformer, time_axis
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LINEAR = {"threshold": np.inf}
# The settings, and the true MA and AR polynomials
PROCESSES = {
    "AR(1)": ({"q": 0, **LINEAR}, [1], [1, -0.9]),
    "cycle": ({"p": 2, "q": 0, **LINEAR}, [1], [1, -1.8, 0.9]),
    "random walk": ({"p": 0, "q": 0, "d": 1}, [1], [1, -1]),
    "smoothing": ({"p": 0, "d": 1, **LINEAR}, [1, -0.6], [1, -1]),
    "seasonal walk": (
        {"p": 0, "q": 0, "season_length": 4, "seasonal": "difference"},
        [1],
        [1, 0, 0, 0, -1],
    ),
}


def simulate(name, n_rows, seed=0):
    return signal.lfilter(*PROCESSES[name][1:], np.random.default_rng(seed).normal(size=n_rows))


def with_gaps(y, length, every):
    return np.where(np.arange(len(y)) % every >= every - length, np.nan, y)


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize("length", [1, 6, 23])
def test_the_first_row_has_the_spread_of_its_horizon(name, length):
    settings, *polynomials = PROCESSES[name]
    model = RobustTARMARegressor(**settings).fit(simulate(name, 20_000))
    widths = np.diff(model.predict_one_step_interval(np.full(length + 1, np.nan)))[:, 0]
    after = np.diff(model.update(np.full(length, np.nan)).predict_one_step_interval([0.0]))
    weights = signal.lfilter(*polynomials, signal.unit_impulse(length + 1))
    assert_allclose(after[0, 0] / widths[0], np.linalg.norm(weights), rtol=0.15)
    assert_allclose(after[0, 0], widths[-1])


@pytest.mark.parametrize("name", PROCESSES)
def test_the_next_rows_have_standard_scores_too(name):
    y = simulate(name, 45_000)
    transformer = TARMATransformer(**PROCESSES[name][0], output="zscore").fit(y[:5000])
    z = transformer.transform(with_gaps(y[5000:], 12, 50)).reshape(-1, 50)[1:, :6]
    assert_allclose(z.std(axis=0), 1, atol=0.2)


@pytest.mark.parametrize("window", [1, "auto"])
@pytest.mark.parametrize("period", [24, 288])
def test_a_wave_that_comes_back_in_its_place_is_no_event_and_a_spike_still_is(window, period):
    for rng in map(np.random.default_rng, range(3)):
        y = 30 * np.sin(2 * np.pi * np.arange(3400) / period) + rng.normal(0, 48 / period, 3400)
        y[3100 : (back := 3100 + period // 4)] = np.nan
        detector = TARMAOutlierDetector(window=window, contamination="auto").fit(y[:3000])
        assert (detector.predict(y)[back : back + 10] == 1).all()
        y[back] += 500
        assert detector.predict(y)[back] == -1


@pytest.mark.parametrize("name", ["AR(1)", "random walk"])
def test_intervals_after_a_gap_are_those_of_the_longer_horizon(name):
    y = simulate(name, 20_000)
    model = RobustTARMARegressor(**PROCESSES[name][0]).fit(y)
    expected = np.diff(model.forecast_interval(40))[20:]
    trained = RobustTARMARegressor(**PROCESSES[name][0]).fit([*y, *[np.nan] * 20])
    for own in trained, model.update([np.nan] * 20):
        assert_allclose(np.diff(own.forecast_interval(20)), expected, rtol=0.1)


def test_a_level_that_has_wandered_during_a_gap_is_believed_at_once():
    y = simulate("random walk", 1000)
    model = RobustTARMARegressor(0, 0, d=1, outlier_filter="bip").fit(y)
    level = model.forecast(401)[-1] + 20  # one standard deviation of 400 steps
    later = [*[np.nan] * 400, level]
    assert model.update(later).forecast(1)[0] == pytest.approx(level, abs=0.2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert model.fit([*y, *later]).forecast(1)[0] == pytest.approx(level, abs=0.2)


@pytest.mark.parametrize("settings", [{}, {"d": 1, "variance": "garch", "window": "auto"}])
def test_a_stream_with_gaps_equals_the_batch_across_a_pickle(settings):
    y = make_tarma(700, case=2, random_state=0).cumsum()
    y[np.random.default_rng(0).random(700) < 0.2] = y[495:505] = np.nan
    detector = TARMAOutlierDetector(**settings).fit(y[:500])
    expected = detector.score_samples(y)[500:]
    first = [detector.update(value)[0] for value in y[500:600]]
    rest = pickle.loads(pickle.dumps(detector)).update(y[600:])
    assert_allclose([*first, *rest], expected, rtol=1e-9)


@pytest.mark.parametrize("n_rows", [8, 12, 30])
def test_a_gap_may_be_longer_than_a_short_series(n_rows):
    y = simulate("random walk", n_rows)
    model = RobustTARMARegressor(0, 1, d=1).fit(y)
    usual = np.diff(model.predict_one_step_interval([0.0]))
    widths = np.diff(model.predict_one_step_interval([*[np.nan] * 100, 0.0]))
    assert usual < widths[-1] < 100 * usual


def test_a_gap_does_not_count_in_a_score():
    y = make_tarma(110, case=4, random_state=0)
    model, X = RobustTARMARegressor().fit(y[:100]), time_axis(y)[100:]
    y[103], weights = np.nan, np.arange(1.0, 11)
    actual, predicted, own = (np.delete(one, 3) for one in (y[100:], model.predict(X), weights))
    deviations = actual - np.average(actual, weights=own)
    expected = 1 - own @ (actual - predicted) ** 2 / (own @ deviations**2)
    assert model.score(X, y[100:], weights) == pytest.approx(expected)
    with pytest.raises(ValueError, match="nothing to score"):
        model.score(X, np.full(10, np.nan))
