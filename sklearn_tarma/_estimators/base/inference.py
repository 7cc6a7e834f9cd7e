"""The regressor's methods that weigh its estimates."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.inference import bootstrap, hypotheses
from sklearn_tarma._core.inference.hypotheses import HypothesisResult
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.reports.rendering import normal_intervals
from sklearn_tarma._input.arguments import (
    check_choice,
    check_count,
    check_jobs,
    check_number,
    draw_seed,
)
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.restrictions import read_restrictions

FEWEST_DRAWS, MOST_DRAWS = 10, 100_000


def read_draws(estimator: Any, n_boot: Any, random_state: Any) -> tuple[int, int, int | None]:
    """A bootstrap's number of draws, seed and workers. The last two may be the estimator's."""
    return (
        check_count("n_boot", n_boot, FEWEST_DRAWS, MOST_DRAWS),
        draw_seed(estimator.random_state if random_state is None else random_state),
        check_jobs(estimator.n_jobs),
    )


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
            bias that it finds, so its intervals are not centred on `params_`. Use it if the series
            has additive outliers or the threshold is poorly located.
            :doc:`/reference/standard_errors` has the details.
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
            draws = self._refits(lambda fit: fit.params, n_boot, random_state)
            return bootstrap.intervals(self._dated.fit, draws, level)
        return normal_intervals(self.params_, self.std_errors_, level)

    def threshold_interval(self, level: float = 0.95) -> np.ndarray:
        """Give an interval for the threshold, by inverting a likelihood ratio test.

        The interval assumes that there is a threshold, and takes the delay as given. If the first
        or last candidate cannot be rejected, the interval runs to that end of the data. A wider
        `threshold_range` may then shorten it.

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
        """Test linear restrictions on the coefficients with the sandwich covariance.

        The test takes the threshold as given. It cannot test whether there is one, because
        without one the threshold has no true value: see `sklearn_tarma.stats.threshold_test`.

        Parameters
        ----------
        R : str, list of str, or array-like of shape (n_restrictions, n_params)
            Linear equations in `param_names_`, such as ``"lower.ar1 = upper.ar1"``,
            ``"a + 2*b = 1"`` or ``"a = b = c"``, in a list or with commas between them. A name
            may be put in backticks. You can also give names alone, to test that each equals
            `value`, or the matrix of ``R @ params_ == value``.
        value : float or array-like of shape (n_restrictions,), default=None
            What each name, or each row of the matrix, equals. None is 0.

        Returns
        -------
        result : HypothesisResult
            With `statistic`, `pvalue` and `df`.
        """
        hypothesis = self._hypothesis(R, value)
        return self._wald(*hypothesis)

    def score_test(self, R: Any, value: Any = None) -> HypothesisResult:
        """Test linear restrictions on the coefficients by the robust score at the restricted fit.

        The threshold, delay, scale and filter are those of the full fit. Like `wald_test`, it
        cannot test whether there is a threshold. If the hypothesis is very far from the data, the
        rows that refute it count as outliers, and the robust score loses its power. The result is
        then that of `wald_test`, with a warning.

        Parameters
        ----------
        R : str, list of str, or array-like of shape (n_restrictions, n_params)
            Equations, names or a matrix, as for `wald_test`.
        value : float or array-like of shape (n_restrictions,), default=None
            What each name, or each row of the matrix, equals. None is 0.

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
        return self._wald(*hypothesis)

    def _specification_for(self, columns: Columns) -> Specification:
        raise NotImplementedError

    def _refits(
        self, statistic: Callable[[Fit], np.ndarray], n_boot: Any, random_state: Any
    ) -> np.ndarray:
        """A statistic of each bootstrap refit, along the first axis."""
        return bootstrap.refits(
            self._dated.fit,
            self._specification_for(self._dated.columns),
            statistic,
            *read_draws(self, n_boot, random_state),
        )

    def _wald(self, matrix: np.ndarray, value: np.ndarray) -> HypothesisResult:
        fit = self._dated.fit
        return hypotheses.wald_test(fit.params, fit.covariance, matrix, value)

    def _hypothesis(self, R: Any, value: Any) -> tuple[np.ndarray, np.ndarray]:
        check_is_fitted(self)
        return read_restrictions(R, value, self.param_names_, self.std_errors_)
