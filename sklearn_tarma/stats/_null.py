"""What the tests of one series share: reading its rows and its model, and remarks on the null."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import signal
from sklearn.exceptions import ConvergenceWarning

from sklearn_tarma._core.fitting.result import Remark
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.inference.null_models import Null
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.terms import check_size
from sklearn_tarma._core.model.threshold_variable import lagged
from sklearn_tarma._core.selection.transformations import settle
from sklearn_tarma._estimators.base.formula import on_clock
from sklearn_tarma._estimators.base.parameters import ModelParameters
from sklearn_tarma._estimators.base.placing import placed, settled, timeline_for
from sklearn_tarma._input.arguments import check_choice
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.tables import read_series
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma._input.training import Training

WARNINGS = {
    Remark.LINEAR_INSTEAD: (
        "No threshold leaves both regimes enough rows, so the linear model stands and the p-value "
        "is 1. Use a longer series, lower orders or a wider threshold_range."
    ),
    Remark.TWO_INSTEAD: (
        "No pair of thresholds leaves three regimes enough rows, so there is nothing to test and "
        "the p-value is 1. Use a longer series, lower orders or a wider threshold_range."
    ),
    Remark.EXACT: (
        "The series is constant or exactly predictable by the {null} model, so there is nothing "
        "to test and the p-value is 1."
    ),
    Remark.MA_AT_EDGE: (
        "The MA part of the {null} model is at the edge of invertibility, where the test is "
        "unreliable. AR and MA terms may cancel, as they do for white noise, or the series may be "
        "over-differenced."
    ),
    Remark.EXPLOSIVE: (
        "The {null} model is explosive, so the p-value is unreliable. Test the logs or the "
        "differences of the series."
    ),
}


def read_model(
    y: Any, X: Any = None, exog: Any = None, **settings: Any
) -> tuple[Rows, Specification]:
    """The rows at their steps, and the alternative, as the regressor reads these arguments."""
    parameters = ModelParameters(**settings)
    if isinstance(parameters.variance, str) and parameters.variance == "by_regime":
        raise ValueError(
            'The test compares the regimes\' coefficients, so it has no variance="by_regime". '
            "heteroskedastic=True allows for a σ that differs by regime."
        )
    check_choice("variance", parameters.variance, ["constant", "garch"])
    roles, variable = "by_regime" if exog is None else exog, parameters.threshold_variable
    training = Training.read(X, read_series(y), variable, "The test", roles)
    columns = training.columns
    if adds_variable := exog is None and variable is not None:
        columns = replace(columns, threshold_is_regressor=True)
    spec = parameters._specification(columns, roles)
    check_size(spec.terms)
    strict = Timeline.of(training.clock, len(training.rows.series), parameters.freq)
    spec = on_clock(spec, strict, parameters.holidays)
    timeline = timeline_for(strict, [training.rows], spec, spec.finds_period)
    rows = placed(timeline, training.rows, spec, spec.finds_period)
    hints = timeline.seasons() if spec.finds_period else ()
    spec = settle(_with_variable(rows, spec) if adds_variable else rows, spec, hints)
    settled(timeline, [], [1, *(round(one) for one in spec.seasons if not isinstance(one, str))])
    return _with_variable(rows, spec) if adds_variable else rows, spec


def _with_variable(rows: Rows, spec: Specification) -> Rows:
    """The rows with the threshold variable, at its least delay, as a last regressor.

    A null without it would be rejected for a linear effect, such as that of an error-correction
    term. It is summed as the model differences, so that it enters as it is.
    """
    assert rows.threshold_variable is not None
    polynomial = np.append(1.0, np.zeros(spec.transformation.span))
    for lag, weight in spec.transformation.difference_weights:
        polynomial[lag] = -weight
    column = signal.lfilter([1.0], polynomial, lagged(rows.threshold_variable, min(spec.delays)))
    return rows._replace(regressors=np.column_stack([rows.regressors, column]))


def traits(null: Null, spec: Specification) -> list[str]:
    """The form of the statistic, in words."""
    found = [f"robust with alpha = {null.alpha:g}" if null.alpha else "least squares"]
    found += ["GARCH errors"] if spec.variance == "garch" else []
    return found + (["heteroskedastic"] if null.heteroskedastic else [])


def warn(remarks: list[Remark], spec: Specification) -> None:
    null = "two-regime" if spec.terms.n_regimes == 3 else "linear"
    for remark in remarks:
        category = ConvergenceWarning if remark == Remark.MA_AT_EDGE else UserWarning
        tell(WARNINGS[remark].format(null=null), category)
