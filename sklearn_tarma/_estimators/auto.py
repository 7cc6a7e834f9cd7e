"""The regressor that picks its own structure."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import RegressorMixin

from sklearn_tarma._core import fit as core
from sklearn_tarma._core.selection import affordable, compare, try_candidate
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

    The candidates are compared on the same rows and at one scale, and the best is then refitted.
    One that is explosive or at the edge of invertibility is passed over, and so is one with fewer
    than five rows for each coefficient. `X` and `y` are as for `RobustTARMARegressor`.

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
        For each candidate: ``p``, ``q``, ``delay``, ``threshold``, ``outlier_filter``,
        ``n_params``, ``criterion`` and ``eligible``. ``pandas.DataFrame`` makes a table of it.
    n_features_in_ : int
        The number of columns of X, not counting a clock.
    feature_names_in_ : ndarray of shape (n_features_in_,)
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
        structures = self._structures()
        training = Training.read(X, y, None, type(self).__name__)
        rows, columns = training.rows, training.columns
        specs = [
            self._regressor(**structure, threshold_search="refine")._specification_for(columns)
            for structure in structures
        ]
        kept = affordable(rows, specs)
        warm_up = max(specs[i].warm_up for i in kept)
        parallel = Parallel(self.n_jobs, prefer="threads", verbose=self.verbose)
        outcomes = parallel(delayed(try_candidate)(rows, specs[i], warm_up) for i in kept)
        structures = [structures[i] for i, one in zip(kept, outcomes, strict=True) if one]
        tried = [one for one in outcomes if one]
        values, best = compare(tried, self.criterion)

        chosen = structures[best] | {"delay": tried[best].fit.model.delay or 1}
        regressor = self._regressor(**chosen)
        fit, remarks = core.fit(rows, regressor._specification_for(columns), self.n_jobs)
        warn_about(remarks, fit, parameter_names(fit, columns))
        results = {
            "p": [structure["p"] for structure in structures],
            "q": [structure["q"] for structure in structures],
            "delay": [one.fit.model.delay for one in tried],
            "threshold": [one.fit.model.threshold for one in tried],
            "outlier_filter": [one.fit.filter_name for one in tried],
            "n_params": [len(one.fit.model.terms) for one in tried],
            "criterion": values,
            "eligible": [one.is_sound for one in tried],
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

    def _structures(self) -> list[dict[str, Any]]:
        """The candidates, with the smallest first, so that it wins a tie."""
        check_choice("criterion", self.criterion, ["aic", "bic"])
        max_p = check_count("max_p", self.max_p, 0, LARGEST_ORDER)
        max_q = check_count("max_q", self.max_q, 0, LARGEST_ORDER)
        delays = list(range(1, check_count("max_delay", self.max_delay, 1, LARGEST_ORDER) + 1))
        orders = sorted(np.ndindex(max_p + 1, max_q + 1), key=lambda order: (sum(order), order[1]))
        return [
            {"p": p, "q": q, "delay": delay, "threshold": threshold}
            for delay, threshold in [(1, np.inf), (delays, None)]
            for p, q in orders
        ]

    def _regressor(self, **structure: Any) -> RobustTARMARegressor:
        shared = {
            name: v for name, v in self.get_params(deep=False).items() if name not in STRUCTURE
        }
        return RobustTARMARegressor(**shared, **structure)
