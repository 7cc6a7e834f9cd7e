"""The regressor that picks its own structure."""

from dataclasses import KW_ONLY, dataclass
from itertools import product, starmap
from typing import Any

import numpy as np
from joblib import Parallel
from sklearn.base import RegressorMixin

from sklearn_tarma._core import fit as core
from sklearn_tarma._core.selection import Structure, select
from sklearn_tarma._estimators.persistence import SavedEstimator
from sklearn_tarma._estimators.regressor import RobustTARMARegressor, parameter_names
from sklearn_tarma._estimators.remarks import warn_about
from sklearn_tarma._estimators.training import Training
from sklearn_tarma._estimators.validation import check_choice, check_count
from sklearn_tarma._estimators.wrappers import BestForecastsMixin, of_best

LARGEST_ORDER = 24
STRUCTURE = ("max_p", "max_q", "max_delay", "criterion")


@dataclass(repr=False, eq=False)
class AutoTARMARegressor(BestForecastsMixin, RegressorMixin, SavedEstimator):
    """Pick the orders, the delay, and a linear or a threshold model, by a robust criterion.

    It fits every linear model, every threshold model without MA terms, and those up to
    TARMA(1,1). From there it moves one order at a time, for as long as the criterion falls. The
    candidates are compared on the same rows and at one scale, and the best is then refitted. One
    with fewer than five rows for each coefficient is left out. `X` and `y` are as for
    `RobustTARMARegressor`.

    Parameters
    ----------
    max_p, max_q : int, default=3 and 2
        The highest AR and MA orders. Both regimes have the same.
    max_delay : int, default=3
        The longest delay.
    criterion : {"bic", "aic"}, default="bic"
        AIC more often takes a threshold that is not there.
    alpha, outlier_filter, threshold_range, point, n_paths, random_state
        As for `RobustTARMARegressor`.
    n_jobs : int, default=None
        The number of joblib workers, which share the candidates.
    verbose : int, default=0
        joblib's level of progress messages.

    Attributes
    ----------
    best_estimator_ : RobustTARMARegressor
        The chosen model. If it is linear, its `threshold_` is infinite.
    best_params_ : dict
        Its ``p``, ``q``, ``delay`` and ``threshold``.
    results_ : dict of ndarray
        For each candidate tried: ``p``, ``q``, ``delay``, ``threshold``, ``outlier_filter``,
        ``n_params``, ``doubtful`` (charged more, as explosive or at the edge of invertibility)
        and ``criterion``, of which the lowest wins. ``pandas.DataFrame`` makes a table of it.
    n_features_in_ : int
        The number of columns of X, not counting a clock.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names.

    Examples
    --------
    >>> from sklearn_tarma.datasets import make_tarma
    >>> auto = AutoTARMARegressor().fit(make_tarma(400, case=1, random_state=0))
    >>> auto.best_params_
    {'p': 1, 'q': 1, 'delay': 1, 'threshold': None}
    """

    max_p: int = 3
    max_q: int = 2
    max_delay: int = 3
    criterion: str = "bic"
    _: KW_ONLY
    alpha: float = RobustTARMARegressor.alpha
    outlier_filter: str = RobustTARMARegressor.outlier_filter
    threshold_range: tuple[float, float] = RobustTARMARegressor.threshold_range
    point: str = RobustTARMARegressor.point
    n_paths: int = RobustTARMARegressor.n_paths
    random_state: Any = RobustTARMARegressor.random_state
    n_jobs: int | None = None
    verbose: int = 0

    def fit(self, X: Any = None, y: Any = None) -> "AutoTARMARegressor":
        """Fit every candidate and keep the best, as ``fit(y)`` or ``fit(X, y)``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), default=None
            Regressors, a clock, or both. If it is the only argument, it is the series.
        y : array-like of shape (n_samples,), default=None
            The series. NaN is bridged.

        Returns
        -------
        self : object
        """
        check_choice("criterion", self.criterion, ["aic", "bic"])
        candidates = self._candidates()
        training = Training.read(X, y, None, type(self).__name__)
        rows, columns = training.rows, training.columns
        specs = {
            structure: one._specification_for(columns) for structure, one in candidates.items()
        }
        with Parallel(self.n_jobs, prefer="threads", verbose=self.verbose) as parallel:
            tried, values = select(rows, specs, self.criterion, parallel)

        best = tried[int(np.argmin(values))]
        chosen = _settings(best.structure, best.fit.model.delay)
        regressor = self._regressor(**chosen)
        fit, remarks = core.fit(rows, regressor._specification_for(columns), self.n_jobs)
        if core.Remark.EXACT not in remarks and not any(
            one.structure.has_threshold for one in tried
        ):
            remarks = [core.Remark.LINEAR_INSTEAD, *remarks]
        warn_about(remarks, fit, parameter_names(fit, columns))
        results = {
            "p": [one.structure.p for one in tried],
            "q": [one.structure.q for one in tried],
            "delay": [one.fit.model.delay for one in tried],
            "threshold": [one.fit.model.threshold for one in tried],
            "outlier_filter": [one.fit.filter_name for one in tried],
            "n_params": [len(one.fit.model.terms) for one in tried],
            "doubtful": [one.doubt > 0 for one in tried],
            "criterion": values,
        }
        self._set_fitted(
            {
                "best_estimator_": regressor._adopt(
                    fit, columns, training.clock, training.series_name
                ),
                "best_params_": chosen,
                "results_": {name: np.array(column) for name, column in results.items()},
                **columns.attributes(),
            }
        )
        return self

    predict = of_best(RobustTARMARegressor.predict)

    def _candidates(self) -> dict[Structure, RobustTARMARegressor]:
        max_p = check_count("max_p", self.max_p, 0, LARGEST_ORDER)
        max_q = check_count("max_q", self.max_q, 0, LARGEST_ORDER)
        delays = list(range(1, check_count("max_delay", self.max_delay, 1, LARGEST_ORDER) + 1))
        structures = starmap(Structure, product([False, True], range(max_q + 1), range(max_p + 1)))
        return {
            structure: self._regressor(**_settings(structure, delays), threshold_search="refine")
            for structure in structures
        }

    def _regressor(self, **structure: Any) -> RobustTARMARegressor:
        shared = {
            name: v for name, v in self.get_params(deep=False).items() if name not in STRUCTURE
        }
        return RobustTARMARegressor(**shared, **structure)


def _settings(structure: Structure, delay: int | list[int]) -> dict[str, Any]:
    orders = {"p": structure.p, "q": structure.q}
    if structure.has_threshold:
        return orders | {"delay": delay, "threshold": None}
    return orders | {"delay": 1, "threshold": np.inf}
