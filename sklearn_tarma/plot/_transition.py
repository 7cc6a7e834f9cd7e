"""Each regime's weight against the threshold variable."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_tarma._estimators.tuning.wrappers import Unwrapped
from sklearn_tarma.plot._canvas import ACCENT, DATA, MODEL, literal, one_axes

N_POINTS = 801
FENCE = 3.0  # in interquartile ranges beyond a quartile: Tukey's, which keeps outliers off the axis


@dataclass(repr=False, eq=False, kw_only=True)
class TransitionDisplay:
    """The transition function, over a rug of the training rows.

    It shows how abrupt the transition is, and whether the rows reach the regimes at its ends. Make
    it with `from_estimator`.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        Values of the threshold variable, ascending.
    weights : ndarray of shape (n_points, n_regimes)
        Each regime's weight there. That of the lower regime is the rest, and is not drawn.
    values : ndarray of shape (n_samples,)
        The threshold variable in the training rows.
    thresholds : sequence of float, default=()
        To mark.
    name : str, default="The threshold variable"

    Attributes
    ----------
    lines_ : list of Line2D
        One for each regime above the lower.
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.datasets import make_tarma
    >>> y = make_tarma(500, case=4, transition="logistic", slope=4, random_state=0)
    >>> model = RobustTARMARegressor(transition="logistic").fit(y)
    >>> TransitionDisplay.from_estimator(model).weights[[0, -1], 1].round(1)
    array([0., 1.])
    """

    grid: np.ndarray
    weights: np.ndarray
    values: np.ndarray
    thresholds: Sequence[float] = ()
    name: str = "The threshold variable"

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, ax: Any = None, **line_kwargs: Any
    ) -> "TransitionDisplay":
        """Draw the transition of a fit with regimes.

        Parameters
        ----------
        estimator : estimator
            A fitted TARMA regressor, or a pipeline or a search around one. Of a detector or a
            transformer, pass one of its ``estimators_``.
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For the lines of the weights.

        Returns
        -------
        display : TransitionDisplay
        """
        dated = Unwrapped.of(estimator).dated
        if (model := dated.fit.model).terms.is_linear:
            raise ValueError("There is no transition to draw, because the model is linear.")
        values = dated.fit.threshold_values()[dated.fit.counted]
        low, high = np.quantile(values, [0.25, 0.75])
        reach = FENCE * (high - low) or np.inf
        ends = [*values[(low - reach <= values) & (values <= high + reach)], *model.thresholds]
        grid = np.linspace(min(ends), max(ends), N_POINTS)
        display = cls(
            grid=grid,
            weights=model.weights_at(grid),
            values=values,
            thresholds=model.thresholds,
            name=dated.threshold_variable_name,
        )
        return display.plot(ax, **line_kwargs)

    def plot(self, ax: Any = None, **line_kwargs: Any) -> "TransitionDisplay":
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For the lines of the weights.

        Returns
        -------
        self : object
        """
        ax, self.lines_ = one_axes(ax), []
        styles = [("Middle regime", "-."), ("Upper regime", "-")][1 - self.weights.shape[1] :]
        for weights, (label, dashes) in zip(self.weights.T[1:], styles, strict=True):
            self.lines_ += ax.plot(self.grid, weights, dashes, color=MODEL, label=label)
            self.lines_[-1].set(**line_kwargs)
        for number, threshold in enumerate(self.thresholds):
            ax.axvline(threshold, color=ACCENT, linestyle="--", label="" if number else "Threshold")
        shown = self.values[(self.grid[0] <= self.values) & (self.values <= self.grid[-1])]
        ax.plot(shown, np.full(len(shown), -0.06), "|", color=DATA, alpha=0.4, label="Rows")
        ax.set(xlabel=literal(self.name), ylabel="Weight", ylim=(-0.11, 1.05))
        ax.legend(fontsize="small")
        self.ax_, self.figure_ = ax, ax.figure
        return self
