"""The regressor's methods that weigh its estimates."""

import warnings
from typing import Any

import numpy as np
from scipy import stats
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.inference import bootstrap, hypotheses
from sklearn_tarma._core.inference.hypotheses import HypothesisResult
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._input.arguments import (
    check_choice,
    check_count,
    check_jobs,
    check_number,
    draw_seed,
)
from sklearn_tarma._input.columns import Columns

FEWEST_DRAWS, MOST_DRAWS = 10, 100_000


class InferenceMixin:
    """Intervals and tests from a fit."""

    n_jobs: int | None
    random_state: Any
    _dated: DatedForecaster
    params_: np.ndarray
    param_names_: list[str]
    std_errors_: np.ndarray

    def conf_int(
        self,
        level: float = 0.95,
        method: str = "sandwich",
        *,
        n_boot: int = 199,
        random_state: Any = None,
    ) -> np.ndarray:
        """Give intervals for the coefficients.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.
        method : {"sandwich", "bootstrap"}, default="sandwich"
            ``"sandwich"`` gives normal intervals from `std_errors_`, which take the threshold as
            given. ``"bootstrap"`` refits series that are simulated from the fit, with the gaps and
            outliers of the data, and searches the threshold again in each. It also removes the
            bias that it finds, so its intervals are not centred on `params_`.
        n_boot : int, default=199
            The number of draws, which the estimator's `n_jobs` workers share.
        random_state : int, RandomState, Generator or None, default=None
            Seeds the draws. None takes the estimator's.

        Returns
        -------
        intervals : ndarray of shape (n_params, 2)
            In the order of `param_names_`.
        """
        check_is_fitted(self)
        level = check_number("level", level, 0, 1)
        if check_choice("method", method, ["sandwich", "bootstrap"]) == "bootstrap":
            draws = bootstrap.refits(
                self._dated.fit,
                self._specification_for(self._dated.columns),
                check_count("n_boot", n_boot, FEWEST_DRAWS, MOST_DRAWS),
                draw_seed(self.random_state if random_state is None else random_state),
                check_jobs(self.n_jobs),
            )
            return bootstrap.intervals(self._dated.fit, draws, level)
        margin = stats.norm.isf((1 - level) / 2) * self.std_errors_
        return np.column_stack([self.params_ - margin, self.params_ + margin])

    def threshold_interval(self, level: float = 0.95) -> np.ndarray:
        """Give an interval for the threshold, by inverting a likelihood ratio test.

        It supposes that there is a threshold, and takes the delay as given. If the first or last
        candidate cannot be rejected, nothing beyond it can, and the interval runs to that end of
        the data: a wider `threshold_range` may then shorten it.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.

        Returns
        -------
        interval : ndarray of shape (2,) or (2, 2)
            With three regimes, a row for each threshold, given the other.
        """
        check_is_fitted(self)
        if not self._dated.fit.is_searched:
            raise ValueError(
                "The threshold was not searched: it was fixed, the model is linear, or the data "
                "left one candidate. Fit with threshold=None to get an interval."
            )
        fit, level = self._dated.fit, check_number("level", level, 0, 1)
        ends = [hypotheses.threshold_interval(fit, level, k) for k in range(len(fit.profiles))]
        return ends[0] if len(ends) == 1 else np.array(ends)

    def wald_test(self, R: Any, value: Any = None) -> HypothesisResult:
        """Test the hypothesis ``R @ params_ == value`` with the sandwich covariance.

        The test takes the threshold as given. It cannot test whether there is one, because
        without one the threshold has no true value: see `sklearn_tarma.stats.threshold_test`.

        Parameters
        ----------
        R : array-like of shape (n_restrictions, n_params), or list of str
            A matrix, or the names of coefficients that are each restricted to their value.
        value : float or array-like of shape (n_restrictions,), default=None
            None is 0.

        Returns
        -------
        result : HypothesisResult
            With `statistic`, `pvalue` and `df`.
        """
        hypothesis = self._hypothesis(R, value)
        return hypotheses.wald_test(self._dated.fit, *hypothesis)

    def score_test(self, R: Any, value: Any = None) -> HypothesisResult:
        """Test the hypothesis ``R @ params_ == value`` by the robust score at the restricted fit.

        The threshold, delay, scale and filter are those of the full fit. Like `wald_test`, it
        cannot test whether there is a threshold. A robust score fades for a hypothesis that is
        very far from the data: the result is then that of `wald_test`, with a warning.

        Parameters
        ----------
        R : array-like of shape (n_restrictions, n_params), or list of str
            A matrix, or the names of coefficients that are each restricted to their value.
        value : float or array-like of shape (n_restrictions,), default=None
            None is 0.

        Returns
        -------
        result : HypothesisResult
            With `statistic`, `pvalue` and `df`.
        """
        hypothesis = self._hypothesis(R, value)
        if (result := hypotheses.score_test(self._dated.fit, *hypothesis)) is not None:
            return result
        warnings.warn(
            "The hypothesis is so far from the data that the rows which refute it count as "
            "outliers, and have no score. This is the result of wald_test instead.",
            stacklevel=2,
        )
        return hypotheses.wald_test(self._dated.fit, *hypothesis)

    def _specification_for(self, columns: Columns) -> Specification:
        raise NotImplementedError

    def _hypothesis(self, R: Any, value: Any) -> tuple[np.ndarray, np.ndarray]:
        check_is_fitted(self)
        names, given = self.param_names_, np.atleast_1d(np.array(R, dtype=object))
        if given.size and all(isinstance(entry, str) for entry in given.flat):
            if unknown := [str(name) for name in given.flat if name not in names]:
                raise ValueError(f"There are no coefficients named {unknown}. They are {names}.")
            given = np.eye(len(names))[[names.index(name) for name in given.flat]]
        matrix = np.atleast_2d(_as_numbers(given))
        if matrix.shape[1:] != (len(names),) or not matrix.size or not np.isfinite(matrix).all():
            raise ValueError(
                f"R must be a list of names, or a finite matrix with a column for each of {names}. "
                f"Got {R!r}."
            )
        if np.linalg.matrix_rank(matrix) < len(matrix):
            raise ValueError("The rows of R are linearly dependent. State each restriction once.")
        if (lost := matrix.any(axis=0) & np.isnan(self.std_errors_)).any():
            raise ValueError(
                f"The coefficient {names[np.argmax(lost)]!r} is not identified, so it cannot be "
                "tested. Drop the constant or collinear regressors."
            )
        values = np.atleast_1d(_as_numbers(0.0 if value is None else value))
        if values.shape not in [(1,), (len(matrix),)] or not np.isfinite(values).all():
            raise ValueError(
                f"value must be one finite number, or one for each of the {len(matrix)} "
                f"restrictions, got {value!r}."
            )
        return matrix, np.broadcast_to(values, len(matrix))


def _as_numbers(given: Any) -> np.ndarray:
    """The values as floats, or NaN if they are not numbers, which the caller then refuses."""
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)
