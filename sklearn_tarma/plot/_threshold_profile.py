"""The objective at each candidate threshold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_tarma._core.inference.hypotheses import threshold_interval
from sklearn_tarma._estimators.tuning.wrappers import Unwrapped
from sklearn_tarma._input.arguments import check_number
from sklearn_tarma.plot._canvas import ACCENT, DATA, MODEL, literal, one_axes

ROOM = 0.25  # beside the profile, as a share of its width


@dataclass(repr=False, eq=False, kw_only=True)
class ThresholdProfileDisplay:
    """The objective against the threshold, with the estimate and its interval.

    One deep, narrow valley is a well determined threshold. Of two thresholds, each has its profile
    with the other held. Make it with `from_estimator`.

    Parameters
    ----------
    thresholds, objectives : ndarray of shape (n_candidates,)
        The candidates, ascending, and the lowest objective at each.
    threshold : float
        The estimate.
    interval : ndarray of shape (2,), default=None
        Its confidence interval.
    level : float, default=0.95
        The interval's level.
    name : str, default="the threshold variable"
        What is compared with the threshold.
    upper : ThresholdProfileDisplay, default=None
        That of a second threshold, which is drawn in the same axes.
    is_smooth : bool, default=False
        Whether the objective changes between the candidates, as under a smooth transition.

    Attributes
    ----------
    line_, estimate_ : Line2D
        The profile, and the mark at the estimate.
    interval_ : Patch or None
        The shaded interval.
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.datasets import make_tarma
    >>> model = RobustTARMARegressor().fit(make_tarma(500, case=4, random_state=0))
    >>> round(ThresholdProfileDisplay.from_estimator(model).threshold, 1)
    0.2
    """

    thresholds: np.ndarray
    objectives: np.ndarray
    threshold: float
    interval: np.ndarray | None = None
    level: float = 0.95
    name: str = "the threshold variable"
    upper: "ThresholdProfileDisplay | None" = None
    is_smooth: bool = False

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, level: float = 0.95, ax: Any = None, **line_kwargs: Any
    ) -> "ThresholdProfileDisplay":
        """Draw the profile of a fit that searched its threshold.

        Parameters
        ----------
        estimator : estimator
            A fitted TARMA regressor, or a pipeline or a search around one. Of a detector or a
            transformer, pass one of its ``estimators_``.
        level : float, default=0.95
            As for `threshold_interval`.
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For the profile's line.

        Returns
        -------
        display : ThresholdProfileDisplay
        """
        dated = Unwrapped.of(estimator).dated
        if not (fit := dated.fit).is_searched:
            raise ValueError(
                "There is no profile to draw, because the threshold was not searched: it was "
                "fixed, or the model is linear. Fit a RobustTARMARegressor with threshold=None."
            )
        level = check_number("level", level, 0, 1)
        display, *others = (
            cls(
                thresholds=profile[:, 0],
                objectives=profile[:, 1],
                threshold=fit.model.thresholds[k],
                interval=threshold_interval(fit, level, k),
                level=level,
                name=dated.threshold_variable_name,
                is_smooth=fit.model.terms.is_smooth,
            )
            for k, profile in enumerate(fit.objective_profiles())
        )
        display.upper = others[0] if others else None
        return display.plot(ax, **line_kwargs)

    def plot(self, ax: Any = None, **line_kwargs: Any) -> "ThresholdProfileDisplay":
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For the profile's line.

        Returns
        -------
        self : object
        """
        ax = one_axes(ax)
        self.interval_ = None
        if self.interval is not None:
            label = f"{100 * self.level:g}% interval"
            self.interval_ = ax.axvspan(*self.interval, color="0.85", label=label)
        # Under a step the regimes, and so the objective, stay the same up to the next candidate.
        style = "default" if self.is_smooth else "steps-post"
        (self.line_,) = ax.plot(self.thresholds, self.objectives, color=MODEL, drawstyle=style)
        self.line_.set(**line_kwargs)
        self.estimate_ = ax.axvline(
            self.threshold, color=ACCENT, linestyle="--", label=f"Estimate, {self.threshold:.4g}"
        )
        if self.upper is not None:
            self.upper.plot(ax, **({"color": DATA} | line_kwargs))
            self.upper.estimate_.set_linestyle("-.")
            if self.upper.interval_ is not None:
                self.upper.interval_.set_label("")
            if "label" not in line_kwargs:
                self.line_.set_label("Lower threshold, given the upper")
                self.upper.line_.set_label("Upper threshold, given the lower")
        self._keep_in_view(ax)
        ax.set(xlabel=f"Threshold of {literal(self.name)}", ylabel="Objective")
        ax.legend()
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _keep_in_view(self, ax: Any) -> None:
        """An interval may run to the end of the data, where one outlier would set the axis."""
        drawn = np.concatenate([line.get_xdata() for line in ax.lines])
        low, high = drawn.min() - ROOM * np.ptp(drawn), drawn.max() + ROOM * np.ptp(drawn)
        ax.autoscale(axis="x")
        left, right = ax.get_xlim()
        if left < low or right > high:
            ax.set_xlim(max(left, low), min(right, high))
