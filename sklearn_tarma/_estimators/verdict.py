"""Whether a forecaster beats repeating the last season."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from sklearn_tarma._estimators.panel import backtests
from sklearn_tarma._estimators.panel.estimator import Panel
from sklearn_tarma._estimators.panel.tasks import Request
from sklearn_tarma._input.alignment import shared_clock
from sklearn_tarma._input.arguments import check_count, check_number
from sklearn_tarma._input.clock import FARTHEST_STEP
from sklearn_tarma._input.frames import is_dask, open_frame
from sklearn_tarma._input.tables import read_series, read_table
from sklearn_tarma._input.training import check_same_rows

# Each forecaster's column of point forecasts, and the prefix of its others
FORECASTERS = {"model": ("forecast", ""), "seasonal_naive": ("naive", "naive_")}


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """A forecaster's errors beside the seasonal naive forecast's, as `evaluate` returns them.

    The measures are means over the rows that have a value:

    - ``mae``, the absolute error, and ``bias``, the forecast less the actual value.
    - ``coverage``, the share inside the interval.
    - ``quantile_loss``, twice the pinball loss over the nine deciles.
    - ``mase`` and ``scaled_quantile_loss``: ``mae`` and that loss in units of the seasonal naive
      forecast's error before each origin, so that series of any size count alike. They leave out a
      series that had always repeated its season exactly, since its unit would be 0.

    Attributes
    ----------
    total : pandas.DataFrame
        A row for each measure, and the columns ``model`` and ``seasonal_naive``.
    by_series, by_step : pandas.DataFrame
        A row for each id, or each step ahead. Select a measure, as in ``by_step["mase"]``, to get
        the same two columns as in `total`.
    forecasts : data frame
        As from `Panel.backtest`, with the naive forecast, its ``season``, each row's ``step``, the
        quantile losses and MASE's ``scale``.
    """

    total: Any
    by_series: Any
    by_step: Any
    forecasts: Any

    def __repr__(self) -> str:
        return f"{self._headline()}\n\n{self.total.to_string(float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._headline()}</p>{self.total.to_html(float_format='{:.4g}'.format)}"

    def _headline(self) -> str:
        measure = "mae" if self.total.loc["mase"].isna().any() else "mase"
        (own, naive), errors = self.total.loc[measure], self.by_series["mae"]
        if not naive > 0:
            return "The seasonal naive forecast has no error to compare with."
        change = f"{abs(own / naive - 1):.0%} {'below' if own < naive else 'above'}"
        wins = (errors["model"] < errors["seasonal_naive"]).sum()
        among = f", and it is the better on {wins:,} of {len(errors):,} series" * (len(errors) > 1)
        return f"The model's {measure.upper()} is {change} the seasonal naive forecast's{among}."


def evaluate(
    estimator: Any,
    y: Any,
    horizon: int,
    X: Any = None,
    *,
    n_windows: int = 3,
    step: int | None = None,
    refit: bool = True,
    coverage: float = 0.8,
    season: int | None = None,
) -> Verdict:
    """Backtest a forecaster, beside the forecast that repeats the last season.

    The series is cut at `n_windows` origins near its end. At each, a clone of the estimator
    forecasts the next `horizon` steps from the rows before. The estimator need not be fitted, and
    is not changed. This function needs pandas. Read more in :doc:`/planning`.

    Parameters
    ----------
    estimator : estimator
        A regressor of this package, a `TARMASearchCV`, or a `Panel` of either.
    y : array-like of shape (n_samples,), or data frame
        The series, or for a `Panel` its long table. The results of a Dask table are collected.
    horizon : int
        The number of steps in each window.
    X : array-like of shape (n_samples, n_features), default=None
        A single series' regressors, which are taken as known in advance; a clock; or both.
    n_windows, step, refit
        As for `Panel.backtest`.
    coverage : float, default=0.8
        The probability inside the intervals.
    season : int, default=None
        The steps back to the value that the naive forecast repeats. None takes the clock's day,
        week or year if the series is that long, and else any season that the values show, or 1.

    Returns
    -------
    verdict : Verdict

    Examples
    --------
    >>> from sklearn_tarma import AutoTARMARegressor
    >>> from sklearn_tarma.datasets import load_turnover
    >>> verdict = evaluate(AutoTARMARegressor(), load_turnover(as_frame=True).data, 12)
    >>> verdict.by_step["mase"].columns.tolist()
    ['model', 'seasonal_naive']
    """
    import pandas

    if isinstance(panel := estimator, Panel) and X is not None:
        raise ValueError("A Panel takes no X. Its regressors are columns of the long table.")
    if not isinstance(panel, Panel):
        panel, y = Panel(estimator), _as_long_table(y, X)
    if not hasattr(panel, "backtest"):
        raise TypeError(
            f"evaluate needs a forecaster of sklearn-tarma, got {type(panel.estimator).__name__}. "
            "To use a pipeline or a transformed target, put it in a TARMASearchCV."
        )
    request = Request.of(horizon, check_number("coverage", coverage, 0, 1))
    plan = backtests.Plan.of(request, n_windows, step, refit)
    season = None if season is None else check_count("season", season, most=FARTHEST_STEP)
    task = partial(backtests.beside_naive, season=season)
    forecasts = panel._backtest(y, task, plan, backtests.OF_VERDICT)
    if is_dask(forecasts):
        forecasts = forecasts.compute().reset_index(drop=True)
    frame = nw.from_native(forecasts, eager_only=True)
    columns = {name: frame.get_column(name).to_numpy() for name in frame.columns}
    losses = pandas.DataFrame(_losses(columns, columns[str(panel.target_col)]))
    ids, steps = (pandas.Index(columns[name], name=name) for name in (panel.id_col, "step"))
    total = losses.mean().unstack().loc[losses.columns.unique(0)]
    return Verdict(total, losses.groupby(ids).mean(), losses.groupby(steps).mean(), forecasts)


def _as_long_table(y: Any, X: Any) -> Any:
    """One series and its regressors, as a table for a `Panel` with the default names."""
    import pandas

    if (frame := open_frame(y)) is not None and "unique_id" in frame.labels:
        raise TypeError("This is a long table. To evaluate its series, give Panel(estimator).")
    series = read_series(y)
    table = None if X is None else read_table(X, "X", quiet=series.clock is not None)
    if table is not None:
        check_same_rows(table, series)
    clock = shared_clock(table, series)
    times = clock.in_pandas().index() if clock else np.arange(len(series))
    name = series.labels[0] if series.labels and isinstance(series.labels[0], str) else "y"
    own = pandas.DataFrame({"unique_id": name, "ds": times, "y": series.values[:, 0]})
    if table is None:
        return own
    labels = table.labels or [f"x{k}" for k in range(table.values.shape[1])]
    names = [f"{label}_" if label in own else str(label) for label in labels]
    return own.join(pandas.DataFrame(table.values, columns=names))


def _losses(columns: dict[str, np.ndarray], actual: np.ndarray) -> dict[tuple, np.ndarray]:
    """Each row's (n_rows,) under each measure and forecaster, and NaN where it has no value."""
    found: dict[str, dict[str, np.ndarray]] = {}
    for name, (point, prefix) in FORECASTERS.items():
        errors, loss = columns[point] - actual, columns[f"{prefix}quantile_loss"]
        is_inside = (columns[f"{prefix}lower"] <= actual) & (actual <= columns[f"{prefix}upper"])
        found[name] = {
            "mase": np.abs(errors) / columns["scale"],
            "mae": np.abs(errors),
            "bias": errors,
            "coverage": np.where(np.isnan(loss), np.nan, is_inside),
            "quantile_loss": loss,
            "scaled_quantile_loss": loss / columns["scale"],
        }
    return {(key, name): own[key] for key in found["model"] for name, own in found.items()}
