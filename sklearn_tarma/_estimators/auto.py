"""The regressor that picks its own transformation and structure."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from sklearn_tarma._core.components.regression import Form
from sklearn_tarma._core.components.regressors import Regressor
from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.workers import Map, workers
from sklearn_tarma._core.forecasting.average import Average
from sklearn_tarma._core.forecasting.single_fit import SingleFit
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.terms import check_size
from sklearn_tarma._core.selection.candidates import Candidate, Space
from sklearn_tarma._core.selection.cycles import find_cycles, usual_horizon
from sklearn_tarma._core.selection.outcome import Outcome
from sklearn_tarma._core.selection.recent_evidence import with_recent_evidence
from sklearn_tarma._core.selection.rolling_search import RollingSearch
from sklearn_tarma._core.selection.search import Search
from sklearn_tarma._core.selection.transformations import (
    period_of,
    possible_lambdas,
    possible_periods,
)
from sklearn_tarma._estimators.base.bounds import within
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.base.dated_score import DatedRegressorMixin
from sklearn_tarma._estimators.base.description import DescriptionMixin
from sklearn_tarma._estimators.base.forecasting import dated_forecaster
from sklearn_tarma._estimators.base.formula import on_clock
from sklearn_tarma._estimators.base.parameters import VARIANCES
from sklearn_tarma._estimators.base.placing import placed, settled, timeline_for
from sklearn_tarma._estimators.base.structural_zeros import TwoParts
from sklearn_tarma._estimators.regressor import RobustTARMARegressor
from sklearn_tarma._estimators.reports.candidates import best_parameters, results
from sklearn_tarma._estimators.reports.remarks import warn_about
from sklearn_tarma._estimators.saved.estimator import SavedEstimator
from sklearn_tarma._estimators.saved.records import pack, unpack
from sklearn_tarma._input.arguments import check_choice, check_count, check_flag, is_auto
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma._input.training import Training

LARGEST_ORDER = 24
USUAL_MAX_P = 3
N_THRESHOLDS = 3  # in each regressor, if it has any
FEWEST_FOR_THRESHOLD = 13  # rows
OPEN_VARIANCES = {None: ("constant", "seasonal"), "auto": VARIANCES}
PASSED_ON = (
    *("alpha", "outlier_filter", "threshold_range", "shrinkage"),
    *("point", "n_paths", "random_state", "n_jobs", "freq", "holidays"),
    *("bounds", "structural_zeros"),
)


@dataclass(repr=False, eq=False)
class AutoTARMARegressor(DescriptionMixin, DatedRegressorMixin, SavedEstimator):
    """Forecast a series as it comes: choose its seasons, transform, regressors' form and regimes.

    A long series with cycles, such as one of hours, days or weeks, gets a regression on its seasons
    with TARMA errors. Such models are chosen and weighed by their forecasts from rolling origins:
    points near the end of the series, from which the rows after them are forecast.

    For any other, a few small linear models settle d, λ, the season and the regressors' form. Least
    squares on the cleaned series then screens the orders, long and seasonal lags, and thresholds,
    and the promising ones are fitted. A robust criterion compares and weighs them.

    The forecast averages the best few, with any rivals that have lately done as well: exponential
    smoothing and naive forecasts, fitted to the recent rows. `X` and `y` are as for
    `RobustTARMARegressor`. :doc:`/forecasting` is the guide.

    Parameters
    ----------
    max_p : int, default=None
        The highest AR lag. None is 3, and also allows autoregressions of up to 24 lags, and an
        AR or MA term at the season's lag or one other long lag. A regression's errors then have
        lags of up to seven cycles. Both regimes have the same lags.
    max_q : int, default=2
        The highest MA order.
    max_delay : int, default=3
        The longest delay.
    criterion : {"bic", "aic"}, default="bic"
        AIC more often takes a threshold that is not there.
    alpha, outlier_filter, threshold_range, point, n_paths, random_state
        As for `RobustTARMARegressor`. The last three can be changed without a refit.
    n_jobs : int, default=None
        The number of joblib workers, which share the candidates. Threads gain only on series of
        thousands of rows. For many short ones, give the workers to a `Panel`.
    verbose : int, default=0
        joblib's level of progress messages.
    d, season_length, seasonal, box_cox : default="auto"
        ``"auto"`` chooses, and any value that `RobustTARMARegressor` takes is kept. A season of
        a whole number of rows, or a given `seasonal`, leaves the choice to the criterion.
    variance : {"constant", "by_regime", "garch", "seasonal", "auto"}, default=None
        None weighs a seasonal variance against a constant one, and ``"auto"`` all four kinds.
    shrinkage : float or "auto", default="auto"
        As for `RobustTARMARegressor`.
    average : bool, default=True
        Whether predictions average the leading candidates, with intervals that allow for the
        error of the estimates, and the medians of candidates that are transformed, and either
        differenced or fitted for a horizon. Without it they are those of `best_estimator_`.
    freq, holidays : default=None
        As for `RobustTARMARegressor`.
    exog_form, exog_thresholds, half_life : default="auto"
        ``"auto"`` chooses, and any value that `RobustTARMARegressor` takes is kept. It tries three
        thresholds in each regressor, and a half-life only from rolling origins. A given
        `half_life`, even None, also leaves out the rivals, which have their own.
    horizon : int, default=None
        The steps over which forecasts from rolling origins are judged: at most 600, and a tenth of
        the rows. None is two days but at least 28 rows, or 13 weeks; months have none. Such
        forecasts also weigh what the criterion has chosen. Any number of steps can be forecast.
    bounds : (float, float), "auto" or None, default="auto"
        As for `RobustTARMARegressor`. So a series that was never negative is taken to stay so,
        unless this is None.
    structural_zeros : bool or "auto", default="auto"
        As for `RobustTARMARegressor`.

    Attributes
    ----------
    best_estimator_ : RobustTARMARegressor
        The model with the lowest criterion, which need not have the largest weight. `summary`,
        `impulse_response` and `coef_` describe it. `components` has its seasons and regressors, and
        puts what the average adds to them in ``rest``. If it is linear, its `threshold_` is
        infinite. `update` moves it along. To refit or update it by itself leaves an average as it
        was, which then warns of that.
    best_params_ : dict
        Its ``p``, ``q``, ``delay``, ``threshold``, ``d``, ``season_length``, ``seasonal``,
        ``box_cox``, ``fit_intercept``, ``variance``, ``exog_form``, ``exog_thresholds``,
        ``half_life`` and ``horizon``; after rolling origins also ``tol`` and ``shrinkage``.
    results_ : dict of ndarray
        For each candidate fitted: the parameters that vary, with ``p`` and ``q`` as its highest
        lags, NaN for no Box-Cox transform, infinity for no half-life, and whether it has
        ``exog_thresholds``; ``outlier_filter``, ``n_params``, ``doubtful`` (explosive, or under the
        criterion at the edge of invertibility); ``criterion``, of which the lowest leads, and which
        from rolling origins is a mean absolute error with its penalties; and its ``weight``, if
        there is an average. A rival is listed if it has a weight, with an infinite criterion.
        ``pandas.DataFrame`` makes a table of it.
    fitted_values_ : ndarray of shape (n_samples,)
        The one-step predictions of the training rows.
    n_features_in_ : int
        The number of columns of X, not counting a clock.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names.

    Examples
    --------
    >>> from sklearn_tarma.datasets import make_tarma
    >>> auto = AutoTARMARegressor().fit(make_tarma(400, case=1, random_state=0))
    >>> [auto.best_params_[name] for name in ("p", "q", "delay", "threshold", "d")]
    [1, 1, 1, None, 0]
    """

    max_p: int | None = None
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
    d: int | str = "auto"
    season_length: float | str | Sequence[float | str] = "auto"
    seasonal: str = "auto"
    box_cox: float | str | None = "auto"
    variance: str | None = None
    shrinkage: float | str = RobustTARMARegressor.shrinkage
    average: bool = True
    freq: Any = None
    holidays: Any = None
    exog_form: str = "auto"
    exog_thresholds: int | str | Mapping[str | int, float | Sequence[float]] | None = "auto"
    half_life: float | str | None = "auto"
    horizon: int | None = None
    bounds: tuple[float | None, float | None] | str | None = "auto"
    structural_zeros: bool | str = "auto"

    _internal = ("_average",)

    if TYPE_CHECKING:  # at run time these would become parameters
        best_estimator_: RobustTARMARegressor = field(init=False)
        _average: DatedForecaster | None = field(init=False)

    def fit(self, X: Any = None, y: Any = None) -> "AutoTARMARegressor":
        """Fit the candidates and keep the best, as ``fit(y)`` or ``fit(X, y)``.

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
        check_choice("criterion", self.criterion, ["aic", "bic"])
        averages = check_flag("average", self.average)
        training = Training.read(X, y, None, type(self).__name__)
        columns = training.columns
        strict = Timeline.of(training.clock, len(training.rows.series), self.freq)
        given = self._regressor(**self._given())._specification_for(columns)
        given = on_clock(given, strict, self.holidays)
        if given.formula.regressors is None:  # even the smallest candidate has all of X
            check_size(Candidate(0).specification(given).terms)
        parts = TwoParts.of(self.structural_zeros, training.rows, strict, given)
        with workers(self.n_jobs, self.verbose) as each:
            try:
                outcome, timeline = self._choose(parts, strict, each)
            except ValueError:  # without its zeros the series may be too short for what was given
                if parts.rows is parts.given or not isinstance(self.structural_zeros, str):
                    raise
                parts = TwoParts(training.rows, training.rows, given)
                outcome, timeline = self._choose(parts, strict, each)
            assembled = each(attrgetter("fit"), list(outcome.members.values()))
        fits = dict(zip(outcome.members, assembled, strict=True))

        chosen = best_parameters(outcome, [columns.labels[column] for column in columns.others])
        regressor, best = self._regressor(**chosen), outcome.best
        if not best.estimate.model.terms.is_linear:  # at its own delay, and with every threshold
            spec = on_clock(regressor._specification_for(columns), strict, self.holidays)
            best = procedure.solve(best.rows, spec, self.n_jobs)
        fit, remarks = best.fit, best.remarks
        forecaster = parts.joined(_average(SingleFit.of(fit), fits, outcome), timeline)
        forecaster = within(self.bounds, forecaster)
        timeline = settled(timeline, assembled)
        own = DatedForecaster(
            forecaster.alone(), columns, timeline, training.series_name, parts.has_gaps
        )
        remarks = parts.worth_telling(self._worth_telling(remarks, fit))
        warn_about(remarks, fit, own.parameter_names)
        table, average = results(outcome), None
        if averages:
            table["weight"] = outcome.weights
            average = replace(own, forecaster=forecaster)
        fitted = {"best_estimator_": regressor._adopt(own), "best_params_": chosen}
        self._set_fitted(fitted | {"results_": table, "_average": average} | columns.attributes())
        return self

    @property
    def fitted_values_(self) -> np.ndarray:
        """The one-step predictions of the training rows."""
        return dated_forecaster(self).fitted_values()

    @property
    def coef_(self) -> np.ndarray:
        """The best model's coefficients of the columns of X, for feature selectors."""
        return self.best_estimator_.coef_

    def _forecaster(self) -> DatedForecaster:
        if self._average is None:
            return self.best_estimator_._dated
        if not _leads(self.best_estimator_._dated, self._average):
            tell(
                "best_estimator_ has been refitted or updated by itself, which does not change "
                "the average that predicts here. Call fit or update on the AutoTARMARegressor, "
                "or change a copy of best_estimator_.",
                UserWarning,
            )
        return self._average

    def _move_to(self, later: DatedForecaster) -> None:
        best = self.best_estimator_
        if self._average is None:
            best._move_to(later)
            return
        if _leads(best._dated, self._average):
            best._move_to(replace(later, forecaster=later.forecaster.alone()))
        self._average = later

    def _pack(self) -> dict[str, Any]:
        return {"attributes": super()._pack(), "average": pack(self._average)}

    def _unpack(self, saved: dict[str, Any]) -> None:
        super()._unpack(saved["attributes"])
        self._average = unpack(saved["average"])

    def _regressor(self, **structure: Any) -> RobustTARMARegressor:
        return RobustTARMARegressor(**{name: getattr(self, name) for name in PASSED_ON} | structure)

    def _given(self) -> dict[str, Any]:
        """The settings that the user fixed, as arguments of the regressor, which checks them."""
        check_choice("seasonal", self.seasonal, ["auto", "profile", "difference"])
        if self.variance is not None:
            check_choice("variance", self.variance, [*VARIANCES, "auto"])
        check_choice("exog_form", self.exog_form, ["auto", "arx", "errors"])
        given = {name: getattr(self, name) for name in ("seasonal", "variance", "exog_form")}
        given = {name: value for name, value in given.items() if value not in ("auto", None)}
        for name in ("d", "exog_thresholds", "half_life"):
            if not is_auto(name, value := getattr(self, name)):
                given[name] = value
        if given.get("exog_thresholds") is not None:
            given.setdefault("exog_form", "errors")
        kept = ("season_length", "box_cox", "horizon")
        return given | {name: getattr(self, name) for name in kept}

    def _choose(self, parts: TwoParts, strict: Timeline, each: Map) -> tuple[Outcome, Timeline]:
        """Search by rolling origins if the series is long and has cycles, and else by criterion."""
        training, given = parts.rows, parts.spec
        base = replace(given, search="refine", finds_period=False, finds_lambda=False)
        hints, calendar = strict.seasons(), strict.calendar(strict.first, 1)
        horizon = given.horizon or usual_horizon(calendar, hints)

        def search(timeline: Timeline) -> tuple[Outcome, Timeline]:
            rows = placed(timeline, training, given, given.finds_period)
            period = given.transformation.period
            if given.finds_period:
                period = period_of(given.recent(rows), hints)
            space = self._space(given, rows, hints, period, horizon)
            if given.finds_lambda and parts.rows is not parts.given:  # best_params_ suit the zeros
                space = replace(space, lambdas=tuple(one for one in space.lambdas if one != 0))
            cycles = None
            if self.seasonal == "auto" and timeline.is_strict:
                cycles = find_cycles(rows, given, calendar, hints, period)
            if cycles is None:
                outcome = Search(rows, base, space, self.criterion, each).run()
            else:
                rows = placed(timeline, training, given, True, is_dated=True)
                outcome = RollingSearch(rows, base, space, cycles, self.criterion, each).run()
                space = replace(space, horizon=outcome.base.horizon)
            return with_recent_evidence(outcome, space) if self.average else outcome, timeline

        outcome, timeline = search(timeline_for(strict, [training], given, given.finds_period))
        is_seasonal = outcome.best.fit.is_seasonal
        suited = strict if is_seasonal else strict.relaxed()
        is_overturned = not suited.training.equals(timeline.training)
        return search(suited) if is_overturned else (outcome, timeline)

    def _space(
        self,
        given: Specification,
        rows: Rows,
        hints: tuple[int, ...],
        period: int,
        horizon: int | None,
    ) -> Space:
        transformation = given.transformation
        expected = hints if given.finds_period else (period,)
        periods = (
            possible_periods(given.recent(rows), hints, period) if given.finds_period else expected
        )
        max_p = USUAL_MAX_P if self.max_p is None else self.max_p
        kinds = {"auto": (False, True), "profile": (False,), "difference": (True,)}
        return Space(
            max_p=check_count("max_p", max_p, 0, LARGEST_ORDER),
            max_q=check_count("max_q", self.max_q, 0, LARGEST_ORDER),
            max_delay=check_count("max_delay", self.max_delay, 1, LARGEST_ORDER),
            has_long_lags=self.max_p is None,
            differences=(1, 0, 2) if self.d == "auto" else (transformation.d,),
            periods=periods,
            expected_periods=expected,
            by_difference=kinds[self.seasonal],
            lambdas=tuple(
                possible_lambdas(rows.series) if given.finds_lambda else [transformation.lmbda]
            ),
            variances=OPEN_VARIANCES.get(self.variance, (given.variance,)),
            regressors=self._forms(given, rows),
            finds_period=given.finds_period,
            finds_half_life=isinstance(self.half_life, str),
            horizon=horizon,
        )

    def _forms(self, given: Specification, rows: Rows) -> tuple[Form, ...]:
        """The forms that the regressors may take, beginning with the one given."""
        forms, count = [given.formula.regressors], rows.regressors.shape[1]
        if count and self.exog_form != "arx":
            forms += [(0,) * count] * (forms[0] is None)
            bends = [Regressor.of(k, rows, N_THRESHOLDS).thresholds for k in range(count)]
            if isinstance(self.exog_thresholds, str) and any(bends):
                forms.append((N_THRESHOLDS,) * count)
        return tuple(forms)

    def _worth_telling(self, remarks: list[Remark], fit: Fit) -> list[Remark]:
        """The remarks, without those whose remedy the search has weighed already."""
        weighed = {
            Remark.TREND: self.d == "auto",
            Remark.SEASON: self.season_length == "auto",
            Remark.MA_AT_EDGE: self.d == "auto" and fit.model.transformation.span,
        }
        remarks = [remark for remark in remarks if not weighed.get(remark)]
        n_values = np.count_nonzero(~np.isnan(fit.rows.series))
        if n_values < FEWEST_FOR_THRESHOLD and Remark.EXACT not in remarks:
            return [Remark.LINEAR_INSTEAD, *remarks]
        return remarks


def _average(leader: SingleFit, fits: dict[int, Fit], outcome: Outcome) -> Average:
    """The leader with the other candidates that have a weight."""
    others = [k for k in fits if k != outcome.leader]
    members = (SingleFit.of(fits[k]) for k in others)
    numbers = [outcome.leader, *others]
    spreads = tuple(map((outcome.spreads or {}).get, numbers))
    return Average((leader, *members), tuple(outcome.weights[numbers].tolist()), spreads)


def _leads(single: DatedForecaster, average: DatedForecaster) -> bool:
    """Whether a forecaster is the average's leader, at the same origin."""
    one, other = single.forecaster.leader, average.forecaster.leader
    return one is other or bool(
        np.array_equal(one.fit.model.params, other.fit.model.params)
        and np.array_equal(one.state.cleaned, other.state.cleaned, equal_nan=True)
        and single.timeline.place == average.timeline.place
    )
