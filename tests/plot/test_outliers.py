import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector
from sklearn_tarma.datasets import make_tarma
from sklearn_tarma.plot import OutlierDisplay


def circles(ax):
    return np.asarray(ax.collections[0].get_offsets())


def test_the_spikes_are_circled_in_each_panel(model, y):
    _, weights, series, lag = OutlierDisplay.from_estimator(model, n_outliers=3).ax_
    rows = np.array([50, 120, 200])
    days = dates.date2num(y.index[rows])
    assert_allclose(circles(series), np.column_stack([days, y.iloc[rows]]))
    assert_allclose(circles(weights), np.column_stack([days, model.weights_[rows]]))
    assert_allclose(circles(lag), np.column_stack([y.iloc[rows - 1], y.iloc[rows]]))
    assert series.get_ylabel() == "price"


def test_by_default_the_lowest_twentieth_of_the_weights_is_circled(model):
    display = OutlierDisplay.from_estimator(model)
    assert set(np.flatnonzero(display.is_outlier)) == set(np.argsort(model.weights_)[:15])


def test_the_histogram_holds_every_residual_and_a_huge_one_does_not_stretch_it(model):
    (ax,) = OutlierDisplay.from_estimator(model, panels="residuals").ax_
    counts = [299 * bar.get_height() * bar.get_width() for bar in ax.patches]
    assert_allclose([counts[0], counts[-1], sum(counts)], [1, 2, 299])
    assert max(np.abs(ax.get_xlim())) < 10


def test_each_regime_has_its_line_on_its_side_of_the_threshold(model):
    lower, upper = OutlierDisplay.from_estimator(model).lines
    for line, (intercept, slope) in [(lower, model.params_[:2]), (upper, model.params_[2:4])]:
        assert_allclose(line[:, 1], intercept + slope * line[:, 0])
    assert lower[1, 0] <= model.threshold_ < upper[0, 0]


def test_the_lag_plot_is_at_the_delay():
    y = make_tarma(300, params=[1, 0.5, -1, 0.3], p=[2], q=0, delay=2, random_state=0)
    model = RobustTARMARegressor(p=[2], q=0, delay=2).fit(y)
    display = OutlierDisplay.from_estimator(model, panels="lag")
    assert_array_equal(display.ax_[0].lines[0].get_xydata()[2:], np.column_stack([y[:-2], y[2:]]))
    (x0, y0), (x1, y1) = display.lines[0]
    assert (y1 - y0) / (x1 - x0) == pytest.approx(model.params_[1])


def test_the_lag_plot_is_at_an_ar_lag_if_the_delay_is_none_of_them():
    y = make_tarma(300, params=[1, 0.5, -1, -0.3], q=0, delay=3, random_state=0)
    model = RobustTARMARegressor(q=0, delay=3).fit(y)
    display = OutlierDisplay.from_estimator(model, panels="lag")
    assert (display.lag, display.threshold) == (1, None)
    run, rise = np.diff(display.lines, axis=1)[:, 0].T
    assert_allclose(rise / run, model.params_[[1, 3]])


def test_a_linear_model_has_one_line_with_its_regressor_at_the_median(with_regressor):
    X, y = with_regressor
    model = RobustTARMARegressor(q=0, threshold=np.inf).fit(X, y)
    display = OutlierDisplay.from_estimator(model)
    (line,), (intercept, slope, effect) = display.lines, model.params_
    assert_allclose(line[:, 1], intercept + slope * line[:, 0] + effect * X.x[1:].median())
    assert display.threshold is None


def test_gaps_are_never_circled():
    y = make_tarma(100, random_state=0)
    y[[0, 40, 99]] = np.nan
    display = OutlierDisplay.from_estimator(RobustTARMARegressor().fit(y), n_outliers=1000)
    assert_array_equal(np.flatnonzero(~display.is_outlier), [0, 1, 40, 99])


def test_a_detector_shows_the_chosen_series_under_its_name(y):
    frame = pd.DataFrame({"calm": make_tarma(len(y), random_state=1), "price": y})
    detector = TARMAOutlierDetector(contamination="auto").fit(frame)
    for column, name, rows in [("price", "price", [50, 120, 200]), (0, "calm", [])]:
        display = OutlierDisplay.from_estimator(detector, frame, column=column, panels="series")
        assert display.name == name
        assert_array_equal(display.values, frame[name])
        assert_array_equal(np.flatnonzero(display.is_outlier), rows)
    with pytest.raises(ValueError, match=r"one of the series \['calm', 'price'\]"):
        OutlierDisplay.from_estimator(detector, frame)
    with pytest.raises(ValueError, match="needs the series"):
        OutlierDisplay.from_estimator(detector)


def test_a_detector_draws_new_rows(y):
    detector = TARMAOutlierDetector(contamination="auto").fit(y[:150])
    display = OutlierDisplay.from_estimator(detector, y[150:])
    assert display.name == "price"
    assert_array_equal(display.times[display.is_outlier], detector.explain(y[150:]).index)
    assert display.is_outlier[200 - 150]


def test_panels_go_to_the_axes_given_or_divide_one(model):
    figure, (left, right) = plt.subplots(1, 2)
    display = OutlierDisplay.from_estimator(model, panels=["lag", "weights"], ax=[right, left])
    assert (left.get_ylabel(), right.get_ylabel()) == ("Weight", "price[t]")

    figure, (left, right) = plt.subplots(1, 2)
    display.plot(right)
    assert display.figure_ is figure
    assert len(figure.axes) == 5
    assert all(ax.get_position().x0 > left.get_position().x1 for ax in display.ax_)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"panels": "acf"}, "panels"),
        ({"panels": []}, "one or more"),
        ({"ax": [None] * 4}, "one for each"),
        ({"n_outliers": -1}, "n_outliers"),
        ({"X": [1.0, 2.0]}, "training rows"),
    ],
)
def test_bad_arguments_leave_no_figure(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        OutlierDisplay.from_estimator(model, **arguments)
    assert not plt.get_fignums()


def test_a_detectors_events_are_shaded_by_kind():
    y = make_tarma(2000, case=4, random_state=0)
    y[500] += 15
    y[1200:1260] = y[1199]
    detector = TARMAOutlierDetector(window="auto", contamination="auto").fit(y)
    (ax,) = OutlierDisplay.from_estimator(detector, y, panels="series").ax_
    spans = [
        patch.get_patch_transform().transform(patch.get_path().vertices) for patch in ax.patches
    ]
    events = detector.events(y)
    assert_allclose(
        [(s[:, 0].min(), s[:, 0].max()) for s in spans], events[["start", "end"]].tolist()
    )
    assert [text.get_text() for text in ax.get_legend().texts] == ["Spike", "Stuck"]
    assert_array_equal(circles(ax)[:, 0], events["peak"])


def test_the_lag_plot_of_a_model_with_differences_shows_those():
    y = make_tarma(300, case=4, random_state=0).cumsum()
    for estimator, X in (RobustTARMARegressor(d=1), None), (TARMAOutlierDetector(d=1), y):
        (ax,) = OutlierDisplay.from_estimator(estimator.fit(y), X, panels="lag").ax_
        assert_allclose(ax.lines[0].get_ydata()[1:], np.diff(y))
        assert ax.get_ylabel() == "diff(y)[t]"


def test_a_spike_in_a_differenced_series_is_in_the_lag_plot_once():
    logs = np.random.default_rng(0).normal(0, 0.01, 300).cumsum() + np.arange(300) % 4
    logs[100] += 0.5
    y, settings = np.exp(logs), {"d": 1, "season_length": 4, "box_cox": 0}
    for estimator, X in (
        (RobustTARMARegressor(**settings), None),
        (TARMAOutlierDetector(**settings), y),
    ):
        (ax,) = OutlierDisplay.from_estimator(estimator.fit(y), X, panels="lag").ax_
        drawn = ax.lines[0].get_ydata()
        assert np.flatnonzero(np.abs(drawn) > 0.1).tolist() == [100]
        assert drawn[100] == pytest.approx(0.5, abs=0.04)
        assert ax.get_ylabel() == "diff(deseason(log(y)))[t]"


def test_the_band_is_that_of_expected():
    y = make_tarma(600, case=4, random_state=0)
    detector = TARMAOutlierDetector(window="auto", contamination="auto").fit(y)
    display = OutlierDisplay.from_estimator(detector, y, panels="series")
    assert np.array_equal(display.band.T, detector.expected(y).tolist())
    heights = display.ax_[0].collections[-1].get_paths()[0].vertices[:, 1]
    assert np.isin(display.band[1:], heights).mean() > 0.95
