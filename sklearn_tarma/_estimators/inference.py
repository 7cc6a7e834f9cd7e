"""The regressor's methods that weigh its estimates."""

import warnings
from typing import Any

import numpy as np
from scipy import stats
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core import inference
from sklearn_tarma._core.fit import Fit
from sklearn_tarma._core.inference import HypothesisResult
from sklearn_tarma._estimators.summary import Summary, summarise
from sklearn_tarma._estimators.validation import check_number


class InferenceMixin:
    """Intervals and tests from a fit."""

    _fit: Fit
    params_: np.ndarray
    param_names_: list[str]
    std_errors_: np.ndarray

    def summary(self) -> Summary:
        """Describe the fit: estimates by regime, criteria, and checks of model and residuals.

        Returns
        -------
        summary : str
            Text for `print`, which notebooks show as HTML tables.
        """
        check_is_fitted(self)
        return summarise(self._fit, self.param_names_, self._threshold_variable_name())

    def conf_int(self, level: float = 0.95) -> np.ndarray:
        """Give normal intervals for the coefficients, from the sandwich standard errors.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.

        Returns
        -------
        intervals : ndarray of shape (n_params, 2)
            In the order of `param_names_`.
        """
        check_is_fitted(self)
        margin = stats.norm.isf((1 - check_number("level", level, 0, 1)) / 2) * self.std_errors_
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
        interval : ndarray of shape (2,)
        """
        check_is_fitted(self)
        if not self._fit.is_searched:
            raise ValueError(
                "The threshold was not searched: it was fixed, the model is linear, or the data "
                "left one candidate. Fit with threshold=None to get an interval."
            )
        return inference.threshold_interval(self._fit, check_number("level", level, 0, 1))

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
        return inference.wald_test(self._fit, *hypothesis)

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
        if (result := inference.score_test(self._fit, *hypothesis)) is not None:
            return result
        warnings.warn(
            "The hypothesis is so far from the data that the rows which refute it count as "
            "outliers, and have no score. This is the result of wald_test instead.",
            stacklevel=2,
        )
        return inference.wald_test(self._fit, *hypothesis)

    def _threshold_variable_name(self) -> str:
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
    """NaN for what is not an array of numbers, which the caller then refuses."""
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)
