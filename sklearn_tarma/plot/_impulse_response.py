"""The responses to a rise and to a fall, from each regime."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._estimators.tuning.wrappers import Unwrapped
from sklearn_tarma._input.arguments import check_number
from sklearn_tarma.plot._canvas import ACCENT, DATA, MODEL, literal, one_axes

MARKS = {"lower": (MODEL, "v"), "middle": (DATA, "o"), "upper": (ACCENT, "^"), None: (MODEL, "o")}
MOST_MARKERS = 25


@dataclass(repr=False, eq=False, kw_only=True)
class ImpulseResponseDisplay:
    """Generalised impulse responses, by the shock's sign and the regime that it strikes in.

    The response to a fall is mirrored, so for a linear model the lines coincide, and a gap
    between them is an asymmetry. Make it with `from_estimator`.

    Parameters
    ----------
    rises, falls : ndarray of shape (n_regimes, horizon)
        The responses to the shock and to its opposite, not mirrored.
    regimes : list of str or None
        The name of each row's regime, or None for all histories.
    shock : float, default=1.0
        The shock's size, in scales.
    name : str, default="y"
        What responds.

    Attributes
    ----------
    lines_ : ndarray of Line2D of shape (n_regimes, 2)
        For each regime, the lines of the rise and of the fall.
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.datasets import make_tarma
    >>> model = RobustTARMARegressor().fit(make_tarma(300, case=4, random_state=0))
    >>> ImpulseResponseDisplay.from_estimator(model, 8).regimes
    ['lower', 'upper']
    """

    rises: np.ndarray
    falls: np.ndarray
    regimes: list[str | None]
    shock: float = 1.0
    name: str = "y"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        horizon: int = 12,
        *,
        shock: float = 1.0,
        ax: Any = None,
        **line_kwargs: Any,
    ) -> "ImpulseResponseDisplay":
        """Draw the responses of a fitted model.

        Parameters
        ----------
        estimator : estimator
            A fitted TARMA regressor, or a pipeline or a search around one. Of a detector or a
            transformer, pass one of its ``estimators_``.
        horizon : int, default=12
            The number of steps, starting with that of the shock.
        shock : float, default=1.0
            The size of the rise and of the fall, in scales.
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For every line.

        Returns
        -------
        display : ImpulseResponseDisplay
        """
        model = Unwrapped.of(estimator)
        dated = model.dated
        shock = abs(check_number("shock", shock, -np.inf, np.inf))
        regimes: list[str | None] = [*dated.fit.model.terms.regime_names] or [None]
        rises, falls = (
            np.array(
                [model.regressor.impulse_response(horizon, size, regime) for regime in regimes]
            )
            for size in (shock, -shock)
        )
        name = Transformation(dated.fit.model.transformation.lmbda).describe(
            dated.series_name or "y"
        )
        display = cls(rises=rises, falls=falls, regimes=regimes, shock=shock, name=name)
        return display.plot(ax, **line_kwargs)

    def plot(self, ax: Any = None, **line_kwargs: Any) -> "ImpulseResponseDisplay":
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For every line.

        Returns
        -------
        self : object
        """
        ax = one_axes(ax)
        ax.axhline(0, color="0.8", linewidth=0.8)
        self.lines_ = np.empty((len(self.regimes), 2), dtype=object)
        for g, regime in enumerate(self.regimes):
            color, marker = MARKS[regime]
            every = -(-len(self.rises[g]) // MOST_MARKERS)
            style = {"color": color, "marker": marker, "markersize": 5, "markevery": every}
            where = f" in the {regime} regime" if regime else ""
            self.lines_[g] = [
                *ax.plot(self.rises[g], label=f"Rise{where}", **style),
                *ax.plot(
                    -self.falls[g],
                    label=f"Fall{where}, mirrored",
                    linestyle="--",
                    markerfacecolor="white",
                    **style,
                ),
            ]
        for line in self.lines_.flat:
            line.set(**line_kwargs)
        ax.locator_params(axis="x", integer=True)
        ax.set(
            xlabel=f"Steps after a shock of {self.shock:g} σ",
            ylabel=f"Response of {literal(self.name)}",
        )
        ax.legend()
        self.ax_, self.figure_ = ax, ax.figure
        return self
