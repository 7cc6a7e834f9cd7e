"""The forecaster interface of sktime."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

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

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> "SktimeForecaster":
        X = None if X is None else _without_copies(y, X.loc[y.index])
        self.estimator_ = fit_clone(self.estimator, *_with_gaps(y, X))
        self._series, self._regressors, self._n_trained = y.copy(), X, len(y)
        return self

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> "SktimeForecaster":
        """New rows may overlap or revise the old ones, and the last of them is the cutoff."""
        series = y.combine_first(self._series).loc[: y.index[-1]]
        series.name = self._series.name
        regressors = self._regressors
        if regressors is not None:
            known = regressors if X is None else X.combine_first(regressors)
            regressors = known[regressors.columns].reindex(series.index)
        trained = slice(self._n_trained)
        if update_params or not np.array_equal(
            series.iloc[trained], self._series.iloc[trained], equal_nan=True
        ):
            return self._fit(series, regressors, None)
        self._series, self._regressors = series, regressors
        return self

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.Series:
        steps, values = self._steps(fh), np.full(len(fh), np.nan)
        times = fh.to_absolute_index(self.cutoff)
        if (is_seen := steps <= 0).any():
            seen = pd.Series(one_step(self.estimator_, *self._later()), self._all_rows()[0].index)
            values[is_seen] = seen[~seen.index.duplicated(keep="last")].reindex(times[is_seen])
        if (is_ahead := steps > 0).any():
            forecast = self._moved().forecast(*self._future(steps.max(), X))
            values[is_ahead] = np.asarray(forecast)[steps[is_ahead] - 1]
        return pd.Series(values, times, name=self._series.name)

    def _predict_interval(self, fh: Any, X: pd.DataFrame | None, coverage: list[float]) -> Any:
        steps, model = self._steps(fh), self._moved()
        future = self._future(steps.max(), X)
        ends = np.hstack([model.forecast_interval(*future, coverage=_inside(c)) for c in coverage])
        columns = self._get_columns(method="predict_interval", coverage=coverage)
        return pd.DataFrame(ends[steps - 1], fh.to_absolute_index(self.cutoff), columns)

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

    def _future(self, horizon: int, X: pd.DataFrame | None) -> tuple[int, pd.DataFrame | None]:
        if X is None or self._regressors is None:
            return horizon, None
        return horizon, X.loc[X.index > self.cutoff[0], self._regressors.columns].iloc[:horizon]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Give the settings for sktime's checks."""
        return [
            {"estimator": RobustTARMARegressor(n_paths=128)},
            {"estimator": RobustTARMARegressor(q=0, threshold=np.inf, alpha=0, n_paths=128)},
        ]


def _with_gaps(y: pd.Series, X: pd.DataFrame | None) -> tuple[pd.Series, pd.DataFrame | None]:
    """Whole numbers are times to sktime and no clock to a regressor, so absent ones become NaN."""
    if y.index.dtype.kind not in "iu" or y.index[-1] - y.index[0] < len(y):
        return y, X
    clock = Clock(y.index.to_numpy(np.int64).view("timedelta64[s]"), STEP_NUMBERS)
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
