"""From the arguments for seasons, holidays and regressors to the regression's `Formula`."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from sklearn_tarma._core.components.harmonics import SECONDS
from sklearn_tarma._core.components.regression import Form, Formula
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.calendar import DAY, Period
from sklearn_tarma._core.model.transformation import LONGEST_PERIOD
from sklearn_tarma._input.arguments import check_choice, check_count, check_number
from sklearn_tarma._input.clock import FARTHEST_STEP
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.holidays import read_holidays
from sklearn_tarma._input.timeline import Timeline

MOST_SEASONS, MOST_THRESHOLDS = 6, 20
MOST_SLOPES = 2000  # of the regressors; the time of a fit grows with the cube of their number
YEAR_OF_DAYS = (365, 365.25)


def read_seasons(given: Any) -> tuple[int, tuple[Period, ...]]:
    """`season_length` as the period of a profile, and the seasons of the regression."""
    if isinstance(given, str) and given == "auto":
        return 1, ()
    if isinstance(given, Real) and not isinstance(given, Integral) and float(given) % 1 == 0:
        given = int(float(given))
    if isinstance(given, Integral):
        return check_count("season_length", given, most=LONGEST_PERIOD), ()
    is_sequence = isinstance(given, Sequence) and not isinstance(given, str)
    listed = given if is_sequence or np.ndim(np.array(given, dtype=object)) == 1 else [given]
    seasons = tuple(map(_period, islice(listed, MOST_SEASONS + 1)))
    if len(set(seasons)) < len(seasons) or len(seasons) > MOST_SEASONS:
        raise ValueError(
            f"season_length may list up to {MOST_SEASONS} seasons, each once, got "
            f"{reprlib.repr(given)}."
        )
    return 1, seasons


def _period(given: Any) -> Period:
    if not isinstance(given, str):
        return check_number("season_length", given, 2, FARTHEST_STEP, "[]")
    if given not in SECONDS:
        raise ValueError(
            f"season_length must be a number or 'auto', one of {list(SECONDS)}, or a list of "
            f"numbers and those names, got {given!r}."
        )
    return str(given)


def read_regressors(form: Any, thresholds: Any, columns: Columns | None) -> Form:
    """`exog_form` and `exog_thresholds`, as `Formula.regressors`."""
    found = _regressors(form, thresholds, columns)
    if (n_slopes := Formula(regressors=found).n_slopes) > MOST_SLOPES:
        raise ValueError(
            f"The regressors and their exog_thresholds make {n_slopes:,} coefficients, and the "
            f"limit is {MOST_SLOPES:,}. Give X fewer columns, or those fewer thresholds."
        )
    return found


def _regressors(form: Any, thresholds: Any, columns: Columns | None) -> Form:
    in_errors = check_choice("exog_form", form, ["arx", "errors"]) == "errors"
    if thresholds is not None and not (in_errors and columns and columns.others):
        raise ValueError(
            'exog_thresholds needs regressors, and exog_form="errors". To let the effect of a '
            'regressor differ between the regimes of the series, set exog="by_regime".'
        )
    if not (in_errors and columns and columns.others):
        return None
    if not isinstance(thresholds, Mapping):
        count = check_count("exog_thresholds", thresholds or 0, 0, MOST_THRESHOLDS)
        return (count,) * len(columns.others)
    found: dict[int, tuple[float, ...]] = dict.fromkeys(columns.others, ())
    for key, values in thresholds.items():
        column = columns.labels.index(key) if key in columns.labels else key
        if column not in found:
            raise ValueError(
                f"exog_thresholds names {key!r}, which is not among the regressors "
                f"{[columns.labels[k] for k in columns.others]} or their positions."
            )
        listed = np.atleast_1d(np.array(values, dtype=object))
        own = {check_number("exog_thresholds", one, -np.inf, np.inf) for one in listed}
        check_count("The number of exog_thresholds", len(own), 0, MOST_THRESHOLDS)
        found[column] = tuple(sorted(own))
    return tuple(found.values())


def on_clock(spec: Specification, timeline: Timeline, holidays: Any) -> Specification:
    """The specification for rows on this timeline, with its holidays, and its year on days."""
    calendar, formula = timeline.calendar(timeline.first, 1), spec.formula
    if calendar.shortest_step == calendar.mean_step == DAY:
        seasons, own = formula.seasons, spec.transformation
        if own.period in YEAR_OF_DAYS and not own.by_difference:
            seasons, spec = (own.period,), replace(spec, transformation=own.with_period(1))
        seasons = tuple(dict.fromkeys("year" if one in YEAR_OF_DAYS else one for one in seasons))
        formula = formula._replace(seasons=seasons)
    if (formula.needs_dates or holidays is not None) and calendar.times is None:
        has_dates = timeline.clock is not None and timeline.clock.has_dates
        cause = (
            "these keep to no grid: set freq"
            if has_dates
            else "there are none: give y a date index"
        )
        raise ValueError(
            f"holidays, and a season_length such as 'week', need the rows' dates, and {cause}. "
            "A season can also be given as its number of rows."
        )
    for name in formula.seasons:
        if isinstance(name, str) and SECONDS[name] < 2 * calendar.shortest_step:
            raise ValueError(
                f"season_length has {name!r}, which holds fewer than two of these rows: they are "
                f"{calendar.mean_step / DAY:.3g} days apart."
            )
    if holidays is not None:
        assert timeline.clock
        first, last = timeline.clock.stamps[[0, -1]]
        formula = formula._replace(holidays=read_holidays(holidays, first, last))
    return spec if formula is spec.formula else replace(spec, formula=formula)
