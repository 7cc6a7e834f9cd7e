"""The grid search, with the defaults that forecasting needs."""

import warnings
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, ParameterGrid, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import process_routing

from sklearn_tarma._estimators.reports.remarks import each_warning_once
from sklearn_tarma._estimators.saved.estimator import SavedEstimator
from sklearn_tarma._estimators.tuning.delegation import BestForecastsMixin
from sklearn_tarma._estimators.tuning.folds import (
    Fold,
    ReadyFolds,
    given_folds,
    rolling_folds,
    splittable,
)
from sklearn_tarma._estimators.tuning.nested_params import freq_of, path_to_regressor
from sklearn_tarma._estimators.tuning.ranking import MEASURES, OutlierScorer
from sklearn_tarma._estimators.tuning.relay import warnings_of_workers
from sklearn_tarma._estimators.tuning.scoring import STRATEGIES, ForecastScorer
from sklearn_tarma._input.arguments import check_choice, check_count, check_jobs
from sklearn_tarma._input.order import check_ascending
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.results import time_axis
from sklearn_tarma._input.tables import Table, read_series
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma._input.times import read_clock
from sklearn_tarma._input.training import split_arguments

ALPHAS = [tenths / 10 for tenths in range(11)]


class TARMASearchCV(BestForecastsMixin, SavedEstimator, GridSearchCV):
    """Choose α, or any other parameter, by the error of forecasts from rolling origins.

    This is ``GridSearchCV`` with defaults for a time series. Each fold cuts the series at an origin
    near its end, fits the rows before the cut, and scores the forecast of the next `horizon` steps.
    The best model is then refitted on all the rows, and the search has its forecasting methods.

    A fold on which every candidate fails, such as a first fold that is too short, is left out with
    a warning that gives the cause. Read more in :doc:`/forecasting`.

    Parameters
    ----------
    estimator : estimator
        A TARMA regressor, or a ``Pipeline`` or ``TransformedTargetRegressor`` around one.
    param_grid : dict or list of dict, default=None
        As for ``GridSearchCV``. None tries α from 0 to 1 in steps of 0.1.
    horizon : int, default=12
        The number of steps that each fold tests, unless `cv` is a splitter or a list.
    cv : int, splitter or iterable of (train, test), default=None
        An integer is the number of origins, `horizon` steps apart at the end of the series; 1 is
        the paper's single hold-out. None takes up to 5, and keeps half the rows for training.
    scoring : str, callable, list or dict, default="mape"
        ``"mape"``, ``"mase"``, ``"mae"``, ``"mse"``, ``"rmse"``, or whatever ``GridSearchCV``
        takes. Errors are negated, and MAPE is a fraction. For a detector, ``"roc_auc"`` and
        ``"average_precision"`` are the scorers of `sklearn_tarma.metrics`.
    strategy : {"multi_step", "one_step"}, default="multi_step"
        Forecast all the test rows from the origin, or predict each from the values before it.
    n_jobs : int, default=None
        The number of joblib workers, which share the fits.
    verbose : int, default=0
        1 counts the fits, 2 prints each, and 3 adds its score.
    refit, pre_dispatch, error_score, return_train_score
        As for ``GridSearchCV``.

    Attributes
    ----------
    best_alpha_ : float
        The α of the best candidate.
    best_estimator_, best_params_, best_score_, best_index_, cv_results_, scorer_, n_splits_
        As for ``GridSearchCV``.

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.datasets import contaminate, make_tarma
    >>> y, _ = contaminate(make_tarma(300, case=1, random_state=0), random_state=0)
    >>> grid = {"alpha": [0, 0.5]}
    >>> search = TARMASearchCV(RobustTARMARegressor(), grid, scoring="mae", strategy="one_step")
    >>> search.fit(y).best_alpha_
    0.5
    >>> search.forecast(12).shape
    (12,)
    """

    def __init__(
        self,
        estimator: Any,
        param_grid: Any = None,
        *,
        horizon: int = 12,
        cv: Any = None,
        scoring: Any = "mape",
        strategy: str = "multi_step",
        n_jobs: int | None = None,
        verbose: int = 0,
        refit: Any = True,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: float | str = np.nan,
        return_train_score: bool = False,
    ) -> None:
        super().__init__(
            estimator,
            param_grid,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.horizon = horizon
        self.strategy = strategy

    def fit(self, X: Any = None, y: Any = None, **params: Any) -> "TARMASearchCV":
        """Score every candidate and refit the best, as ``fit(y)`` or ``fit(X, y)``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), default=None
            Regressors, a clock, or both. If it is the only argument, it is the series.
        y : array-like of shape (n_samples,), default=None
            The series. NaN marks a missing value, which does not count in a score.
        **params
            As for ``GridSearchCV``. ``groups`` goes to the splitter.

        Returns
        -------
        self : object
        """
        horizon = check_count("horizon", self.horizon)
        check_jobs(self.n_jobs)
        X, y = split_arguments(X, y, type(self).__name__)
        series = read_series(y, quiet=True)
        X, y = splittable(X), splittable(y)
        has_X, X = X is not None, time_axis(y) if X is None else X
        metadata = self._for_splitter(params)
        if self.cv is None or isinstance(self.cv, Integral):
            folds = rolling_folds(self.cv, horizon, self._placement(X, series))
        else:
            folds = given_folds(self.cv, X, y, len(series), metadata)

        search = self._search(folds, X, y, params)
        # scikit-learn ranks a candidate last if it fails on any fold. If all do, the first wins.
        if (failed := search._failures()).any(axis=1).all():
            is_lost = failed.all(axis=0)
            fold = int(np.argmax(is_lost if is_lost.any() else failed[0]))
            cause = search._cause_of_failure(folds[fold], X, y, params)
            if is_lost.all() or failed[:, ~is_lost].any(axis=1).all():
                raise ValueError(f"No candidate has a score on every fold. In fold {fold}: {cause}")
            warnings.warn(
                f"The search leaves out {is_lost.sum()} of {len(folds)} folds, on which every "
                f"candidate fails. In fold {fold}: {cause}",
                stacklevel=2,
            )
            search = self._search([folds[i] for i in np.flatnonzero(~is_lost)], X, y, params)

        fitted = {name: value for name, value in vars(search).items() if name.endswith("_")}
        if "best_params_" in fitted:
            best = clone(self.estimator).set_params(**clone(search.best_params_, safe=False))
            if (name := path_to_regressor(best) + "alpha") in (settings := best.get_params()):
                fitted["best_alpha_"] = settings[name]
        if not has_X and _has_regressors(fitted.get("best_estimator_")):
            warnings.warn(
                "Without X the pipeline was given the times of the rows, and its steps made "
                "regressors of them. A pipeline transforms X and never the series: to transform "
                "the series, use TransformedTargetRegressor. Or pass X=time_axis(y).",
                stacklevel=2,
            )
        self._set_fitted(fitted)
        return self

    def get_metadata_routing(self) -> Any:
        """Get the metadata routing of this object, which is that of ``GridSearchCV``.

        Returns
        -------
        routing : MetadataRouter
        """
        return GridSearchCV.get_metadata_routing(self._filled_in(self.cv))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = get_tags(self.estimator).target_tags.required
        if tags.regressor_tags:
            tags.regressor_tags.poor_score = True  # `score` is a negated error, and not R²
        return tags

    def _placement(self, X: Any, series: Table) -> Placement:
        """Where the rows lie among the steps that the horizon counts."""
        if (clock := read_clock(X) or series.clock) is None or len(clock) != len(series):
            return Placement(len(series))
        check_ascending(clock)
        return Timeline.of(clock, len(clock), freq_of(self.estimator)).relaxed().training

    def _for_splitter(self, params: dict[str, Any]) -> dict[str, Any]:
        if get_config()["enable_metadata_routing"]:
            return dict(process_routing(self, "fit", **params).splitter.split)
        return {"groups": params["groups"]} if "groups" in params else {}

    def _filled_in(self, cv: Any) -> "TARMASearchCV":
        """An unfitted copy with the settings that ``GridSearchCV`` understands."""
        search = type(self).__new__(type(self))
        search.__dict__ = {name: v for name, v in vars(self).items() if not name.endswith("_")}
        search.cv, search.scoring = cv, self._scorers()
        if self.param_grid is None:
            search.param_grid = {path_to_regressor(self.estimator) + "alpha": ALPHAS}
        return search

    def _search(self, folds: list[Fold], X: Any, y: Any, params: dict[str, Any]) -> "TARMASearchCV":
        """Run ``GridSearchCV.fit`` on a copy, and so change nothing."""
        search = self._filled_in(ReadyFolds(folds, self.cv))
        try:
            with each_warning_once(stacklevel=3), warnings_of_workers(self.n_jobs):
                return GridSearchCV.fit(search, X, y, **params)
        except ValueError as error:
            if "fits failed" not in str(error):
                raise
            # scikit-learn's message buries the cause among tracebacks, and loses its type.
            cause = search._cause_of_failure(folds[-1], X, y, params)
            kind = TypeError if isinstance(cause, TypeError) else ValueError
            raise kind(f"Every fit in the search failed. In the last fold: {cause}") from error

    def _scorers(self) -> Any:
        check_choice("strategy", self.strategy, STRATEGIES)
        if isinstance(self.scoring, dict):
            return {name: self._scorer(scoring) for name, scoring in self.scoring.items()}
        if isinstance(self.scoring, list | tuple | set):
            return {scoring: self._scorer(scoring) for scoring in self.scoring}
        return self._scorer("r2" if self.scoring is None else self.scoring)

    def _scorer(self, scoring: Any) -> Any:
        if isinstance(scoring, str) and scoring in MEASURES:
            return OutlierScorer(scoring)
        if isinstance(scoring, ForecastScorer) and self.strategy == "one_step":
            return ForecastScorer(scoring.metric, self.strategy, season=scoring.season)
        if callable(scoring) and self.strategy == "multi_step":
            return scoring  # it may want the estimator itself
        return ForecastScorer(scoring, self.strategy)

    def _failures(self) -> np.ndarray:
        """Mask of candidates × folds that have no score by which to choose."""
        metric = self.refit if self.multimetric_ else "score"
        if not isinstance(metric, str):
            return np.zeros((1, 1), dtype=bool)
        scores = [self.cv_results_[f"split{i}_test_{metric}"] for i in range(self.n_splits_)]
        return np.isnan(scores).T

    def _cause_of_failure(self, fold: Fold, X: Any, y: Any, params: dict[str, Any]) -> Exception:
        """Repeat the first candidate's failure, which scikit-learn has turned into NaN."""
        candidate = clone(ParameterGrid(self.param_grid)[0], safe=False)
        first = clone(self.estimator).set_params(**candidate)
        cv, given = ReadyFolds([fold], self.cv), dict(params)
        if not get_config()["enable_metadata_routing"]:
            given.pop("groups", None)
        try:
            cross_validate(
                first, X, y, cv=cv, scoring=self.scoring, params=given, error_score="raise"
            )
        except Exception as error:  # as wide as what the search itself catches
            return error
        return ValueError("The score is NaN.")


def _has_regressors(estimator: Any) -> bool:
    return isinstance(estimator, Pipeline) and getattr(estimator[-1], "n_features_in_", 0) > 0
