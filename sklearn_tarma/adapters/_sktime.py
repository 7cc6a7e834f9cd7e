"""The forecaster interface of sktime."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from sklearn_tarma._estimators.panel.members import timeline_of
from sklearn_tarma._estimators.regressor import RobustTARMARegressor
from sklearn_tarma._input.clock import STEP_NUMBERS, Clock
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma._input.training import copies_of
from sklearn_tarma.adapters._fitted import fit_clone, moved_over, one_step


class SktimeForecaster(BaseForecaster):
    """A TARMA regressor as an sktime forecaster.

    ``update`` refits on all the rows so far, and with ``update_params=False`` only moves forward.

    Parameters
    ----------
    estimator : estimator
        A `RobustTARMARegressor`, `AutoTARMARegressor` or `TARMASearchCV`.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone.

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.adapters import SktimeForecaster
    >>> from sklearn_tarma.datasets import make_tarma
    >>> forecaster = SktimeForecaster(RobustTARMARegressor()).fit(make_tarma(random_state=0))
    >>> forecaster.predict(fh=[1, 2, 3]).shape
    (3, 1)
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "sklearn-tarma developers",
        "maintainers": "sklearn-tarma developers",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:non_contiguous_X": False,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:update": True,
    }

    _known: tuple[pd.Series, pd.DataFrame | None] | None = None  # all the rows, after an update

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> "SktimeForecaster":
        X = None if X is None else _without_copies(y, X.loc[y.index])
        self.estimator_ = fit_clone(self.estimator, *_with_gaps(y, X))
        self._series, self._regressors, self._n_trained = y.copy(), X, len(y)
        self._known = None
        return self

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> "SktimeForecaster":
        """New rows may overlap or revise the old ones, and the last of them is the cutoff.

        Rows beyond it are put aside, and come back when the cutoff passes them again.
        """
        known_y, known_X = self._known or (self._series, self._regressors)
        known_y = y.combine_first(known_y).rename(self._series.name)
        if known_X is not None and X is not None:
            known_X = X.combine_first(known_X)
        series = known_y.loc[: y.index[-1]]
        regressors = self._regressors
        if regressors is not None and known_X is not None:
            regressors = known_X[regressors.columns].reindex(series.index)
        trained = slice(self._n_trained)
        if update_params or not np.array_equal(
            series.iloc[trained], self._series.iloc[trained], equal_nan=True
        ):
            self._fit(series, regressors, None)
        else:
            self._series, self._regressors = series, regressors
        self._known = known_y, known_X
        return self

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.Series:
        steps, values = self._steps(fh), np.full(len(fh), np.nan)
        times = fh.to_absolute_index(self.cutoff)
        if (is_seen := steps <= 0).any():
            seen = pd.Series(one_step(self.estimator_, *self._later()), self._all_rows()[0].index)
            values[is_seen] = seen[~seen.index.duplicated(keep="last")].reindex(times[is_seen])
        if (is_ahead := steps > 0).any():
            model = self._moved()
            future, rows = self._future(model, times[is_ahead], X, steps.max())
            values[is_ahead] = _at(rows, model.forecast(*future))
        return pd.Series(values, times, name=self._series.name)

    def _predict_interval(self, fh: Any, X: pd.DataFrame | None, coverage: list[float]) -> Any:
        model, times = self._moved(), fh.to_absolute_index(self.cutoff)
        future, rows = self._future(model, times, X, self._steps(fh).max())
        ends = np.hstack([model.forecast_interval(*future, coverage=_inside(c)) for c in coverage])
        columns = self._get_columns(method="predict_interval", coverage=coverage)
        return pd.DataFrame(_at(rows, ends), times, columns)

    def _steps(self, fh: Any) -> np.ndarray:
        return np.asarray(fh.to_relative(self.cutoff).to_numpy(), dtype=np.intp)

    def _later(self) -> tuple[pd.Series, pd.DataFrame | None]:
        y, X = self._all_rows()
        rows = slice(y.index.searchsorted(self._series.index[self._n_trained - 1], "right"), None)
        return y.iloc[rows], None if X is None else X.iloc[rows]

    def _all_rows(self) -> tuple[pd.Series, pd.DataFrame | None]:
        return _with_gaps(self._series, self._regressors)

    def _moved(self) -> Any:
        return moved_over(self.estimator_, *self._later())

    def _future(
        self, model: Any, times: pd.Index, X: pd.DataFrame | None, n_steps: int
    ) -> tuple[tuple[int, pd.DataFrame | None], np.ndarray]:
        """The arguments of a forecast, and the row (n_times,) of it at each time, or else -1."""
        due = self._due(model, n_steps)
        if (is_off := (rows := due.get_indexer(times)) < 0).any():
            tell(
                f"The series has no rows at times such as {times[is_off][0]}, so their forecasts "
                "are NaN."
            )
        due = due[: max(rows.max(), 0) + 1]
        if X is None or self._regressors is None:
            return (len(due), None), rows
        if len(lacking := due.difference(X.index)):
            raise ValueError(
                f"X has no row for {lacking[0]}. Each forecast rests on those before it, so X "
                "needs every step from the cutoff to the last that is asked for."
            )
        return (len(due), X.loc[due, self._regressors.columns]), rows

    def _due(self, model: Any, n_steps: int) -> pd.Index:
        """The times of the model's next steps, which may skip some of sktime's, as weekends."""
        clock = _step_numbers(self._all_rows()[0])
        timeline = timeline_of(model) if clock is None else Timeline.of(clock, len(clock))
        due = timeline.due(n_steps) if timeline and not timeline.training.extra_rows.size else None
        if due is None:
            steps = ForecastingHorizon(np.arange(1, n_steps + 1), freq=self.cutoff)
            return steps.to_absolute_index(self.cutoff)
        return due.index() if clock is None else pd.Index(due.stamps.view(np.int64))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Give the settings for sktime's checks."""
        return [
            {"estimator": RobustTARMARegressor(n_paths=128)},
            {"estimator": RobustTARMARegressor(q=0, threshold=np.inf, alpha=0, n_paths=128)},
        ]


def _at(rows: np.ndarray, values: Any) -> np.ndarray:
    """Some rows (n_times,) of a forecast, with NaN for -1."""
    found = np.asarray(values)[rows]
    found[rows < 0] = np.nan
    return found


def _step_numbers(y: pd.Series) -> Clock | None:
    """The clock of an index of whole numbers, if it skips any."""
    if y.index.dtype.kind not in "iu" or y.index[-1] - y.index[0] < len(y):
        return None
    return Clock(y.index.to_numpy(np.int64).view("timedelta64[s]"), STEP_NUMBERS)


def _with_gaps(y: pd.Series, X: pd.DataFrame | None) -> tuple[pd.Series, pd.DataFrame | None]:
    """Whole numbers are times to sktime and no clock to a regressor, so absent ones become NaN."""
    if (clock := _step_numbers(y)) is None:
        return y, X
    timeline = Timeline.of(clock, len(y))
    if timeline.training.extra_rows.size or not timeline.training.has_gaps:
        return y, X
    steps = timeline.stamps_of(clock, timeline.training)
    index = pd.Index((steps or clock).stamps.view(np.int64), name=y.index.name)
    return y.reindex(index), None if X is None else X.reindex(index, method="bfill")


def _without_copies(y: pd.Series, X: pd.DataFrame) -> pd.DataFrame | None:
    """sktime gives all the columns of y the same X, which may hold some of them."""
    if (copies := copies_of(y.to_numpy(float), X.to_numpy(float))).any():
        tell(
            f"The columns {list(X.columns[copies])} of X are y itself, and are left out.",
            UserWarning,
        )
    return None if copies.all() else X.loc[:, ~copies]


def _inside(coverage: float) -> float:
    """sktime asks for the median as an interval of coverage 0."""
    return float(np.clip(coverage, 1e-12, 1 - 1e-12))
