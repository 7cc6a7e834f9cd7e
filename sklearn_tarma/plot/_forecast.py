"""The forecast fan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.tuning.wrappers import Unwrapped
from sklearn_tarma._input.arguments import check_count, check_number
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.tables import read_series
from sklearn_tarma.plot._canvas import ACCENT, DATA, MODEL, dates_of, label_time, literal, one_axes

MOST_BANDS = 100  # each is simulated by itself


@dataclass(repr=False, eq=False, kw_only=True)
class ForecastDisplay:
    """The end of a series, its forecast, and a fan of intervals. Make it with `from_estimator`.

    Parameters
    ----------
    times, forecast : ndarray of shape (horizon,)
        Dates or row numbers, and the point forecasts.
    intervals : dict, default={}
        For each coverage, the ends in an array of shape (horizon, 2).
    history_times, history : ndarray of shape (n_history,), default=None
        The values before the forecast.
    y_true : ndarray of shape (horizon,), default=None
        What happened.
    name : str, default="y"
        The label of the vertical axis.

    Attributes
    ----------
    line_ : Line2D
        The forecast.
    bands_ : list of PolyCollection
        The intervals, the widest first.
    history_, actual_ : Line2D or None
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.datasets import make_tarma
    >>> y = make_tarma(203, random_state=0)
    >>> model = RobustTARMARegressor().fit(y[:200])
    >>> ForecastDisplay.from_estimator(model, 3, y_true=y[200:]).times
    array([200, 201, 202])
    """

    times: np.ndarray
    forecast: np.ndarray
    intervals: Mapping[float, np.ndarray] = field(default_factory=dict)
    history_times: np.ndarray | None = None
    history: np.ndarray | None = None
    y_true: np.ndarray | None = None
    name: str = "y"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        horizon: int = 12,
        X: Any = None,
        *,
        y_true: Any = None,
        coverage: float | Sequence[float] = (0.5, 0.8, 0.95),
        innovations: str = "residuals",
        n_history: int | None = None,
        ax: Any = None,
        **line_kwargs: Any,
    ) -> "ForecastDisplay":
        """Draw a forecast after the last training rows.

        The axis shows dates if the training rows have them, and those of the forecast follow
        from their grid or are given with `X` or `y_true`. Otherwise it shows row numbers.
        The estimator does not keep values given to `update`, so they leave a gap.

        Parameters
        ----------
        estimator : estimator
            A fitted TARMA regressor, or a pipeline, a target transformer or a search around one.
        horizon : int, default=12
            The number of steps.
        X : array-like of shape (horizon, n_features), default=None
            The future regressors and threshold variable, if the model has any.
        y_true : array-like of shape (horizon,), default=None
            The actual values, to draw beside the forecast. Their dates say which steps are drawn.
        coverage : float or sequence of float, default=(0.5, 0.8, 0.95)
            The probability inside each band.
        innovations : {"residuals", "gaussian"}, default="residuals"
            As for `forecast_interval`.
        n_history : int, default=None
            The number of training rows to show. None is four times the horizon, and at least 24.
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For the forecast's line.

        Returns
        -------
        display : ForecastDisplay
        """
        model, horizon = Unwrapped.of(estimator), check_count("horizon", horizon)
        levels = [check_number("coverage", c, 0, 1) for c in np.array(coverage, dtype=object).flat]
        check_count("The length of coverage", len(levels), 0, MOST_BANDS)
        actual = None if y_true is None else read_series(y_true, "y_true")
        if actual is not None and len(actual) != horizon:
            raise ValueError(
                f"y_true has {len(actual)} values, and needs one for each of {horizon} steps. "
                "Mark those that are not known with NaN."
            )
        shown = max(4 * horizon, 24) if n_history is None else n_history
        of_actual, timeline = None if actual is None else actual.clock, model.dated.timeline
        is_placed = X is None and timeline.is_followed_by(of_actual)
        placement = timeline.ahead(of_actual if is_placed else None, horizon)
        ahead = {"horizon": placement.n_steps, "X": X}
        forecast = read_series(model.call("forecast", **ahead), quiet=True)
        past, future = times_of(model.dated, horizon, forecast.clock, of_actual)
        rows = slice(max(len(past) - check_count("n_history", shown, least=0), 0), len(past))

        def interval(level: float) -> np.ndarray:
            ends = model.call("forecast_interval", **ahead, coverage=level, innovations=innovations)
            return placement.gather(np.asarray(ends))

        display = cls(
            times=future,
            forecast=placement.gather(forecast.values[:, 0]),
            intervals={level: interval(level) for level in levels},
            history_times=past[rows],
            history=model.training_series()[rows].copy(),
            y_true=None if actual is None else actual.values[:, 0].copy(),
            name=model.dated.series_name or "y",
        )
        return display.plot(ax, **line_kwargs)

    def plot(self, ax: Any = None, **line_kwargs: Any) -> "ForecastDisplay":
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For the forecast's line.

        Returns
        -------
        self : object
        """
        ax = one_axes(ax)
        self.history_ = self.actual_ = None
        if self.history is not None and len(self.history):
            (self.history_,) = ax.plot(self.history_times, self.history, color=DATA, linewidth=1)
        (self.line_,) = ax.plot(self.times, self.forecast, ".-", color=MODEL, label="Forecast")
        self.line_.set(**line_kwargs)
        if self.y_true is not None:
            (self.actual_,) = ax.plot(self.times, self.y_true, "x", color=ACCENT, label="Actual")
        self.bands_ = []
        for rank, level in enumerate(sorted(self.intervals, reverse=True)):
            # Opaque, so that the legend has the shades that the bands have.
            shade = 1 - (0.16 + 0.4 * rank / len(self.intervals)) * np.array([0.85, 0.55, 0.3])
            # A band of one step has no width but that of its edge.
            style = {"color": tuple(shade), "linewidth": 8 if len(self.times) == 1 else 0}
            low, high = np.transpose(self.intervals[level])
            label = f"{100 * level:g}%"
            self.bands_.append(ax.fill_between(self.times, low, high, label=label, **style))
        label_time(ax, self.times)
        ax.set_ylabel(literal(self.name))
        ax.legend(ncols=2, fontsize="small")
        self.ax_, self.figure_ = ax, ax.figure
        return self


def times_of(
    model: DatedForecaster, horizon: int, of_forecast: Clock | None, of_actual: Clock | None
) -> tuple[np.ndarray, np.ndarray]:
    """The dates, or else the numbers, of the training rows and of the forecast."""
    timeline, n_rows, steps = model.timeline, len(model.fit.predictions), np.arange(1, horizon + 1)
    if timeline.clock is None:
        return np.arange(n_rows), timeline.place + steps

    past = dates_of(timeline.stamps_of(timeline.clock, timeline.training))
    given, future = dates_of(of_actual), dates_of(of_forecast or timeline.due(horizon))
    if past is not None and given is not None:
        is_sure = of_forecast is not None or timeline.is_regular
        if future is not None and is_sure and given[0] != future[0]:
            raise ValueError(
                f"y_true starts at {given[0]}, and the forecast at {future[0]}. Pass the values "
                "that follow the last row seen, or pass them without dates."
            )
        return past, given  # they know of holidays, which a frequency does not
    if past is not None and future is not None:
        return past, future
    return np.arange(n_rows), timeline.place - timeline.first + steps
