"""A search's error at each α."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._estimators.tuning.nested_params import path_to_regressor
from sklearn_tarma._estimators.tuning.scoring import SHORT_NAMES, ForecastScorer
from sklearn_tarma._input.arguments import check_choice, check_flag
from sklearn_tarma.plot._canvas import ACCENT, MODEL, literal, one_axes

# Their counts share no factor, so 60 lines differ.
COLORS, DASHES, MARKERS = (MODEL, "0.55", "#1b8a6b"), ("-", "--", ":", "-."), "os^Dv"


@dataclass(repr=False, eq=False, kw_only=True)
class AlphaPathDisplay:
    """The cross-validated error against α, with a line for each setting of the other parameters.

    Make it with `from_estimator`.

    Parameters
    ----------
    alphas : ndarray of shape (n_candidates,)
        The α of each candidate.
    scores : ndarray of shape (n_candidates, n_folds)
        Its error or score on each fold.
    labels : sequence of str, default=None
        The line that each candidate is on. None is one line.
    score_name : str, default="Error"
        The label of the vertical axis.
    greater_is_better : bool, default=False
        Which candidate to circle as the best.

    Attributes
    ----------
    lines_ : list of Line2D
        The means over the folds.
    bands_ : list of PolyCollection
        One standard error of the mean on either side.
    best_ : Line2D
        The circle.
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor, TARMASearchCV
    >>> from sklearn_tarma.datasets import make_tarma
    >>> search = TARMASearchCV(RobustTARMARegressor(), {"alpha": [0, 0.5, 1]}, scoring="mae")
    >>> display = AlphaPathDisplay.from_estimator(search.fit(make_tarma(random_state=0)))
    >>> display.score_name, display.scores.shape
    ('MAE', (3, 5))
    """

    alphas: np.ndarray
    scores: np.ndarray
    labels: Sequence[str] | None = None
    score_name: str = "Error"
    greater_is_better: bool = False

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        metric: str | None = None,
        band: bool = True,
        ax: Any = None,
        **line_kwargs: Any,
    ) -> "AlphaPathDisplay":
        """Draw the results of a search over α. Nothing is fitted again.

        Errors that the search negated are drawn positive. The values of a scorer that is given as
        a function or by ``make_scorer`` are drawn as they are, and the highest is the best.

        Parameters
        ----------
        estimator : estimator
            A fitted `TARMASearchCV`, ``GridSearchCV`` or ``RandomizedSearchCV``.
        metric : str, default=None
            Which to draw, if the search has several. None is the one that it refits by.
        band : bool, default=True
            Whether to shade one standard error over the folds.
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For the lines.

        Returns
        -------
        display : AlphaPathDisplay
        """
        check_is_fitted(estimator)
        if not hasattr(estimator, "cv_results_"):
            raise TypeError(
                f"AlphaPathDisplay draws a search over alpha, got {type(estimator).__name__}. "
                "Pass TARMASearchCV(estimator).fit(y)."
            )
        results, key = estimator.cv_results_, path_to_regressor(estimator.estimator) + "alpha"
        candidates = results["params"]
        if not all(key in params for params in candidates):
            raise ValueError(
                f"The search did not set {key!r} for every candidate. Add it to the grid."
            )
        column, scoring = _chosen_metric(estimator, metric)
        name, is_error = _describe(scoring)
        scores = [results[f"split{fold}_test_{column}"] for fold in range(estimator.n_splits_)]
        display = cls(
            alphas=np.array([params[key] for params in candidates], dtype=float),
            scores=np.transpose(scores) * (-1 if is_error else 1),
            labels=[
                ", ".join(f"{other}={value}" for other, value in params.items() if other != key)
                for params in candidates
            ],
            score_name=name,
            greater_is_better=not is_error,
        )
        return display.plot(ax, band=band, **line_kwargs)

    def plot(self, ax: Any = None, *, band: bool = True, **line_kwargs: Any) -> "AlphaPathDisplay":
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a figure.
        band : bool, default=True
            Whether to shade one standard error over the folds.
        **line_kwargs
            For the lines.

        Returns
        -------
        self : object
        """
        alphas, scores = np.asarray(self.alphas), np.asarray(self.scores)
        means, n_folds = scores.mean(axis=1), scores.shape[1]
        if np.isnan(means).all():
            raise ValueError("No candidate has a score on every fold. See the search's warnings.")
        band, ax = check_flag("band", band) and n_folds > 1, one_axes(ax)
        labels = np.array([""] * len(alphas) if self.labels is None else self.labels)
        styles = zip(cycle(COLORS), cycle(DASHES), cycle(MARKERS))
        self.lines_, self.bands_ = [], []
        for label, (color, dashes, marker) in zip(dict.fromkeys(labels), styles, strict=False):
            rows = np.flatnonzero(labels == label)
            rows = rows[np.argsort(alphas[rows])]
            x, y = alphas[rows], means[rows]
            (line,) = ax.plot(
                x, y, color=color, ls=dashes, marker=marker, ms=4, label=literal(label)
            )
            line.set(**line_kwargs)
            self.lines_.append(line)
            if band:
                error = scores[rows].std(axis=1, ddof=1) / np.sqrt(n_folds)
                shade = {"color": line.get_color(), "alpha": 0.15, "linewidth": 0}
                self.bands_.append(ax.fill_between(x, y - error, y + error, **shade))
        best = np.nanargmax(means if self.greater_is_better else -means)
        label = f"Best, α = {alphas[best]:.3g}"
        (self.best_,) = ax.plot(
            alphas[best], means[best], "o", ms=12, mfc="none", mew=1.5, color=ACCENT, label=label
        )
        ax.set(xlabel="α", ylabel=literal(self.score_name))
        ax.margins(y=0.2)  # room for the legend
        ax.legend(fontsize="small")
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _chosen_metric(search: Any, metric: str | None) -> tuple[str, Any]:
    """Its name in `cv_results_`, and the scoring that the user gave for it."""
    if not search.multimetric_:
        if metric is not None:
            raise ValueError(f"The search has only one metric, so leave out metric={metric!r}.")
        return "score", search.scoring
    prefix = "mean_test_"
    names = [key.removeprefix(prefix) for key in search.cv_results_ if key.startswith(prefix)]
    name = check_choice("metric", search.refit if metric is None else metric, names)
    return name, search.scoring[name] if isinstance(search.scoring, dict) else name


def _describe(scoring: Any) -> tuple[str, bool]:
    """A label for the axis, and whether the scores are negated errors."""
    if isinstance(scoring, ForecastScorer):
        scoring = scoring.metric
    if not isinstance(scoring, str):
        return "Score", False
    if scoring in ["mape", "mase", *SHORT_NAMES]:
        return scoring.upper(), True
    return scoring.removeprefix("neg_").replace("_", " ").capitalize(), scoring.startswith("neg_")
