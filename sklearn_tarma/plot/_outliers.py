"""The paper's outlier figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_tarma._core.model.recursion import Model, Rows, Trace
from sklearn_tarma._estimators.detector import TARMAOutlierDetector
from sklearn_tarma._estimators.reports.detected import inspect_series
from sklearn_tarma._estimators.reports.inspection import Inspection
from sklearn_tarma._estimators.tuning.wrappers import Unwrapped, thawed
from sklearn_tarma._input.arguments import check_choice, check_count
from sklearn_tarma._kernel.constants import AR, INTERCEPT, REGRESSOR
from sklearn_tarma.plot._canvas import ACCENT, DATA, MODEL, dates_of, label_time, literal, many_axes

PANELS = ("residuals", "weights", "series", "lag")

LINES = {
    1: [("Linear model", "-")],
    2: [("Lower regime", "-"), ("Upper regime", "--")],
    3: [("Lower regime", "-"), ("Middle regime", "-."), ("Upper regime", "--")],
}
# The colour and the hatch of each kind of event
SHADES = {
    "spike": (ACCENT, ""),
    "level shift": ("#0072b2", "//"),
    "change of spread": ("#e69f00", "xx"),
    "stuck": ("#009e73", ".."),
    "stopped": ("#555555", "--"),
}
# Of z. The end bins take all that lies beyond them, or one outlier would set the axis.
BINS = np.linspace(-8, 8, 41)


@dataclass(repr=False, eq=False, kw_only=True)
class OutlierDisplay:
    """Four views of a series' outliers. Make it with `from_estimator`.

    - ``"residuals"``: the histogram of z, under the standard normal density.
    - ``"weights"``: the weight of each row.
    - ``"series"``: the series, with the outliers circled, and a detector's band and events shaded.
    - ``"lag"``: each value against an earlier one, with each regime's autoregression line. For
      the line, MA terms are 0, and other lags and regressors are at their median in the regime.
      Under differences, a season or a transform, the values are those that the model describes.

    Parameters
    ----------
    times, values : ndarray of shape (n_samples,)
        Dates or row numbers, and the series.
    z, weights : ndarray of shape (n_samples,)
        The residuals in units of the scale, and their weights. NaN where there is no residual.
    is_outlier : ndarray of bool of shape (n_samples,)
        The rows to circle.
    lag : int, default=1
        The lag of the lag plot.
    lines : ndarray of shape (n_regimes, 2, 2), default=None
        For each regime, the two ends of its line, as (x, y).
    threshold : float or ndarray of shape (2,), default=None
        Marked in the lag plot.
    name : str, default="y"
        The name of the series.
    events : sequence of (int, int, str), default=()
        The first and the last row of each stretch to shade, and its kind.
    adjusted : ndarray of shape (n_samples,), default=None
        For the lag plot, in place of `values`.
    adjusted_name : str, default=None
        Its name. None is `name`.
    band : ndarray of shape (3, n_samples), default=None
        The expected, the lowest and the highest value of each row, as from a detector's `expected`.
    curve : ndarray of shape (n_points, 2), default=None
        The `lines` at the weights of a smooth transition, as (x, y).

    Attributes
    ----------
    ax_ : ndarray of Axes
        One for each panel, in the order asked for.
    figure_ : Figure

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.datasets import make_tarma
    >>> y = make_tarma(200, random_state=0)
    >>> y[[50, 120]] += 10
    >>> display = OutlierDisplay.from_estimator(RobustTARMARegressor().fit(y), n_outliers=2)
    >>> np.flatnonzero(display.is_outlier)
    array([ 50, 120])
    """

    times: np.ndarray
    values: np.ndarray
    z: np.ndarray
    weights: np.ndarray
    is_outlier: np.ndarray
    lag: int = 1
    lines: np.ndarray | None = None
    threshold: float | np.ndarray | None = None
    name: str = "y"
    events: Sequence[tuple[int, int, str]] = ()
    adjusted: np.ndarray | None = None
    adjusted_name: str | None = None
    band: np.ndarray | None = None
    curve: np.ndarray | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        *,
        column: str | int | None = None,
        n_outliers: int | None = None,
        panels: str | Sequence[str] = PANELS,
        ax: Any = None,
    ) -> "OutlierDisplay":
        """Draw a regressor's training rows, or a series as a detector sees it.

        The lag plot is at the model's delay, unless it has AR terms and none at that lag: then it
        is at the first of them.

        Parameters
        ----------
        estimator : estimator
            A fitted `TARMAOutlierDetector`, or a fitted TARMA regressor, which may be in a
            pipeline or a search. Under a target transformer, the transformed series is drawn.
        X : array-like of shape (n_samples,) or (n_samples, n_series), default=None
            For a detector, the series. A regressor takes none.
        column : str or int, default=None
            The name or position of the series to draw, if a detector has several.
        n_outliers : int, default=None
            Circle this many rows, those with the largest \\|z\\|. None circles the values that a
            detector's `explain` lists, or with ``window="auto"`` the peaks of its events, and 5%
            of a regressor's rows.
        panels : str or sequence of str, default=("residuals", "weights", "series", "lag")
            Which to draw.
        ax : Axes or array-like of Axes, default=None
            One for each panel, or one to divide among them. None makes a figure.

        Returns
        -------
        display : OutlierDisplay
        """
        if isinstance(estimator := thawed(estimator), TARMAOutlierDetector):
            if X is None:
                raise ValueError("A detector needs the series: call from_estimator(detector, X).")
            seen = inspect_series(estimator, X, column)
        else:
            seen = Inspection.of_training(Unwrapped.of(estimator).dated)
            if X is not None or column is not None:
                raise ValueError(
                    "A regressor is drawn on its training rows, so leave out X and column. To "
                    "draw other rows, use a TARMAOutlierDetector."
                )
        z, model, is_outlier = seen.z, seen.fit.model, seen.is_outlier
        if n_outliers is not None:
            is_outlier = _largest(z, check_count("n_outliers", n_outliers, least=0))
        elif is_outlier is None:
            is_outlier = _largest(z, round(0.05 * np.count_nonzero(~np.isnan(z))))

        dates, lag, transformation = dates_of(seen.clock), _lag_to_draw(model), model.transformation
        thresholds = np.array(model.thresholds) if len(model.thresholds) > 1 else model.threshold
        name = seen.name if isinstance(seen.name, str) else "y"
        adjusted = transformation.difference(seen.adjusted)
        if not transformation.is_pointwise:
            later = _as_seen(model, seen.trace)
            adjusted = np.concatenate([adjusted[: len(z) - len(later)], later])
        lines = _regime_lines(model, seen.rows._replace(series=adjusted), seen.regimes, lag)
        display = cls(
            times=np.arange(len(z)) if dates is None else dates,
            values=seen.rows.series.copy(),
            z=z,
            weights=np.where(np.isnan(z), np.nan, seen.fit.loss.weight(z)),
            is_outlier=is_outlier,
            lag=lag,
            lines=lines,
            threshold=thresholds if _picks_regime(model, lag) else None,
            name=name,
            events=[(event.start, event.end, event.kind) for event in seen.events],
            adjusted=None if transformation.is_identity and not seen.fit.regression else adjusted,
            adjusted_name=seen.fit.describe(name),
            band=seen.band,
            curve=_blend(model, lines, lag),
        )
        return display.plot(ax, panels=panels)

    def plot(self, ax: Any = None, *, panels: str | Sequence[str] = PANELS) -> "OutlierDisplay":
        """Draw the display.

        Parameters
        ----------
        ax : Axes or array-like of Axes, default=None
            One for each panel, or one to divide among them. None makes a figure.
        panels : str or sequence of str, default=("residuals", "weights", "series", "lag")
            Which to draw.

        Returns
        -------
        self : object
        """
        names = [check_choice("panels", name, PANELS) for name in np.array(panels, object).flat]
        if not names:
            raise ValueError(f"panels must name one or more of {list(PANELS)}.")
        axes = _axes_for(names, ax)
        for name, own in zip(names, axes, strict=True):
            getattr(self, f"_draw_{name}")(own)
        self.ax_, self.figure_ = np.array(axes, dtype=object), axes[0].figure
        return self

    def _draw_residuals(self, ax: Any) -> None:
        z = np.clip(self.z[~np.isnan(self.z)], BINS[0], BINS[-1])
        ax.hist(z, BINS, density=len(z) > 0, color="0.75", edgecolor="white", linewidth=0.3)
        grid = np.linspace(BINS[0], BINS[-1], 321)
        ax.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color=MODEL, label="Normal")
        ax.set_xticks([-8, -4, 0, 4, 8], ["≤ −8", "−4", "0", "4", "≥ 8"])
        ax.set(xlabel="Residual / scale", ylabel="Density")
        ax.legend(fontsize="small", handlelength=1)

    def _draw_weights(self, ax: Any) -> None:
        ax.plot(self.times, self.weights, ".", color=DATA, markersize=3)
        self._circle(ax, self.times, self.weights)
        ax.set(ylabel="Weight", ylim=(-0.06, 1.06))
        label_time(ax, self.times)

    def _draw_series(self, ax: Any) -> None:
        ax.plot(self.times, self.values, color=DATA, linewidth=0.8)
        self._circle(ax, self.times, self.values)
        self._draw_band(ax)
        self._shade(ax)
        ax.set_ylabel(literal(self.name))
        label_time(ax, self.times)

    def _draw_lag(self, ax: Any) -> None:
        values, name = self.values, self.name
        if self.adjusted is not None:
            values, name = self.adjusted, self.adjusted_name or name
        earlier = _lagged(values, self.lag)
        ax.plot(earlier, values, ".", color="0.6", markersize=3)
        self._circle(ax, earlier, values)
        if self.curve is not None:
            ax.plot(*self.curve.T, color="black", linewidth=2, label="Weighted", zorder=2.5)
        if self.lines is not None:
            for ends, (label, dashes) in zip(self.lines, LINES[len(self.lines)], strict=True):
                ax.plot(*np.transpose(ends), dashes, color=MODEL, label=label)
            ax.legend(fontsize="small")
        for threshold in [] if self.threshold is None else np.atleast_1d(self.threshold):
            ax.axvline(threshold, color="black", linestyle=":", linewidth=0.8)
        ax.set(xlabel=literal(f"{name}[t-{self.lag}]"), ylabel=literal(f"{name}[t]"))

    def _draw_band(self, ax: Any) -> None:
        """The series and the usual band set the axis. An end beyond them is cut off."""
        if self.band is None:
            return
        finite = (own[np.isfinite(own)] for own in self.band)
        usual = [np.quantile(own, [0.02, 0.98]) for own in finite if len(own)]
        ends = np.concatenate([ax.get_ylim(), *usual])
        lower, upper = np.clip(self.band[1:], ends.min(), ends.max())
        has_begun = np.logical_or.accumulate(~np.isnan(self.values))
        ax.fill_between(self.times, lower, upper, has_begun, color=MODEL, alpha=0.15, linewidth=0)
        ax.set_ylim(ends.min(), ends.max())

    def _shade(self, ax: Any) -> None:
        """The outline keeps an event of one row visible, however long the series."""
        named = set()
        for start, end, kind in self.events:
            color, hatch = SHADES[kind]
            label = None if kind in named else kind.capitalize()
            span = self.times[start], self.times[end]
            ax.axvspan(*span, color=color, hatch=hatch, alpha=0.25, zorder=0, label=label)
            named.add(kind)
        if named:
            place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
            ax.legend(fontsize="small", ncols=len(named), frameon=False, **place)

    def _circle(self, ax: Any, x: np.ndarray, y: np.ndarray) -> None:
        ax.scatter(
            x[self.is_outlier], y[self.is_outlier], facecolor="none", edgecolor=ACCENT, zorder=3
        )


def _axes_for(panels: list[str], ax: Any) -> list[Any]:
    if sorted(panels) != sorted(PANELS):
        return many_axes(panels, ax, (7, 2.6 * len(panels) if len(panels) > 1 else 3.6))
    # The two panels with a time axis are wide, and one above the other.
    cells = [["series", "lag", "weights", "residuals"].index(name) for name in panels]
    return many_axes(panels, ax, (9, 5.4), (5, 3), cells)


def _largest(z: np.ndarray, count: int) -> np.ndarray:
    mask = np.zeros(len(z), dtype=bool)
    mask[np.argsort(-np.abs(z), kind="stable")[:count]] = True  # NaN sorts last
    return mask & ~np.isnan(z)


def _as_seen(model: Model, trace: Trace) -> np.ndarray:
    """Each value less the level and season that the model carried, so a spike is there once."""
    own = slice(len(trace.cleaned) - len(trace.runs), None)
    is_believed = np.abs(trace.runs) > model.patience
    cut = (trace.residuals - trace.bounded[own]) * ~is_believed
    return trace.cleaned[own] + cut


def _lag_to_draw(model: Model) -> int:
    """Against a lag that has no AR term, the lines would be flat."""
    lags = model.terms.lag[model.terms.source == AR].tolist()
    return model.own_delay if model.own_delay in lags else min(lags, default=model.own_delay or 1)


def _picks_regime(model: Model, lag: int) -> bool:
    """Whether this lag of the series is the threshold variable."""
    return model.own_delay == lag and not model.momentum


def _blend(model: Model, lines: np.ndarray, lag: int) -> np.ndarray | None:
    """The regimes' lines at their weights (n_points, 2), if this lag moves those smoothly."""
    if not (model.terms.is_smooth and _picks_regime(model, lag)) or np.isnan(lines).any():
        return None
    (x0, x1), (y0, y1) = lines.T
    # Dense in each regime's span, of which one outlier can make the other a small part
    x = np.sort(np.linspace(x0, x1, 200), axis=None)
    each = y0 + (y1 - y0) * (x[:, None] - x0) / np.where(x1 > x0, x1 - x0, 1.0)
    return np.column_stack([x, np.sum(each * model.weights_at(x), axis=1)])


def _lagged(values: np.ndarray, lag: int) -> np.ndarray:
    return np.concatenate([np.full(lag, np.nan), values])[: len(values)]


def _regime_lines(model: Model, rows: Rows, regimes: np.ndarray, lag: int) -> np.ndarray:
    """Each line spans its regime's rows. A regime that has none gets NaN."""
    terms, earlier = model.terms, _lagged(rows.series, lag)
    regressors = model.transformation.difference(rows.regressors, first=0.0)
    if _picks_regime(model, lag):  # as the plot divides the rows, whatever the filter made of them
        regimes = model.regimes_at(earlier)
    lines = np.full((terms.n_regimes, 2, 2), np.nan)
    for g, (line, regime) in enumerate(zip(lines, terms.bits, strict=False)):
        own = (regimes == g) & ~np.isnan(earlier)
        if not own.any():
            continue
        x = np.array([earlier[own].min(), earlier[own].max()])
        y = np.full(2, model.params[terms.of(INTERCEPT, regime)].sum())
        for i in np.flatnonzero(terms.of(AR, regime) | terms.of(REGRESSOR, regime)):
            if terms.source[i] == REGRESSOR:
                y += model.params[i] * np.median(regressors[own, terms.lag[i]])
            elif terms.lag[i] == lag:
                y += model.params[i] * x
            else:
                other = _lagged(rows.series, terms.lag[i])[own]
                y += model.params[i] * (np.nan if np.isnan(other).all() else np.nanmedian(other))
        line[:] = np.column_stack([x, y])
    return lines
