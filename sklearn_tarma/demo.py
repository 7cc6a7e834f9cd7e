"""A raw series forecast, and the paper's robust fit: ``python -m sklearn_tarma.demo``."""

import warnings
from time import perf_counter

import numpy as np

from sklearn_tarma import (
    AutoTARMARegressor,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    instruction_set,
)
from sklearn_tarma.datasets import load_turnover, load_wti
from sklearn_tarma.metrics import mean_absolute_percentage_error

HORIZON = 12


def main() -> None:
    """For each series, fit all but the last year, and forecast that year."""
    _forecast_turnover()
    print()
    _fit_oil_returns()


def _forecast_turnover() -> None:
    turnover = load_turnover()
    months, past, actual = turnover.dates, turnover.data[:-HORIZON], turnover.data[-HORIZON:]
    began = perf_counter()
    model = AutoTARMARegressor().fit(months[:-HORIZON, None], past)
    forecast, interval = model.forecast(HORIZON), model.forecast_interval(HORIZON)
    milliseconds = 1000 * (perf_counter() - began)
    print(f"Turnover of electrical equipment makers (Eurostat), {months[0]} to {months[-1]}")
    print(f"AutoTARMARegressor, with no settings, took {milliseconds:.0f} ms. It chose")
    print(" ", ", ".join(f"{name}={value!r}" for name, value in model.best_params_.items()))
    columns = [[f"{value:.1f}" for value in values] for values in (actual, forecast, *interval.T)]
    _print_table(
        "The last year, which the fit has not seen",
        ["", "actual", "forecast", "90% from", "to"],
        [list(months[-HORIZON:]), *columns],
    )
    ours, naive = (mean_absolute_percentage_error(actual, f) for f in (forecast, past[-HORIZON:]))
    print(f"\nIt is off by {ours:.1%} on average, and repeating the year before by {naive:.1%}.")


def _fit_oil_returns() -> None:
    wti = load_wti(monthly=True)
    months, returns = wti.dates[1:], np.diff(np.log(wti.data))
    past, future = returns[:-HORIZON], returns[-HORIZON:]
    print(f"Monthly log returns of WTI crude oil (US EIA), {months[0]} to {months[len(past) - 1]}")
    print(f"The paper's TARMA(1,1) with the threshold searched, on the {instruction_set()} kernel")

    models = {
        "least squares": RobustTARMARegressor(alpha=0),
        "robust": RobustTARMARegressor(alpha=0.5),
    }
    _show_estimates(models, past)
    _show_outliers(models["robust"], past, months)
    models["tuned"] = _tune(past, months)
    models["linear ARMA"] = RobustTARMARegressor(alpha=0, threshold=np.inf).fit(past)
    _show_forecasts(models, future, months[-HORIZON:])


def _show_estimates(models: dict[str, RobustTARMARegressor], y: np.ndarray) -> None:
    columns = []
    for model in models.values():
        began = perf_counter()
        model.fit(y)
        milliseconds = 1000 * (perf_counter() - began)
        pairs = zip(model.params_, model.std_errors_, strict=True)
        columns.append(
            [f"{value:.3f} ({error:.3f})" for value, error in pairs]
            + [f"{model.threshold_:.3f}", f"{model.scale_:.3f}", f"{model.alpha:g}"]
            + [model.outlier_filter_, f"{milliseconds:.0f} ms"]
        )
    labels = [*model.param_names_, "threshold", "scale", "alpha", "outlier filter", "time to fit"]
    _print_table("Estimates (standard errors)", ["", *models], [labels, *columns])


def _show_outliers(model: RobustTARMARegressor, y: np.ndarray, months: np.ndarray) -> None:
    rows = np.argsort(model.weights_)[:6]
    values = [y[rows], model.fitted_values_[rows], model.weights_[rows]]
    _print_table(
        "The months that the robust fit trusts least",
        ["", "return", "expected", "weight"],
        [list(months[rows]), *map(_decimals, values)],
    )
    labels = TARMAOutlierDetector(contamination=0.02).fit_predict(y)
    print("\nThe 2% of months that the detector flags:", *months[: len(y)][labels < 0])


def _tune(y: np.ndarray, months: np.ndarray) -> RobustTARMARegressor:
    with warnings.catch_warnings():
        # Some of the many fits have AR and MA terms that cancel. Only their forecasts are used.
        warnings.simplefilter("ignore", UserWarning)
        search = TARMASearchCV(RobustTARMARegressor(), horizon=HORIZON).fit(y)
    first, last = months[len(y) - search.n_splits_ * HORIZON], months[len(y) - 1]
    print(f"\nTuned by the MAPE of forecasts for {first} to {last}: alpha = {search.best_alpha_:g}")
    return search.best_estimator_


def _show_forecasts(
    models: dict[str, RobustTARMARegressor], actual: np.ndarray, months: np.ndarray
) -> None:
    columns = [[*months, "MAPE"], [*_decimals(actual), ""]]
    for model in models.values():
        forecast = model.forecast(len(actual))
        error = mean_absolute_percentage_error(actual, forecast)
        columns.append([*_decimals(forecast), f"{error:.1%}"])
    _print_table("Forecasts of months that no fit has seen", ["", "actual", *models], columns)
    print("\nReturns are hard to forecast: always saying 0 has a MAPE of 100%.")


def _decimals(values: np.ndarray) -> list[str]:
    return [f"{value:.3f}" for value in values]


def _print_table(title: str, header: list[str], columns: list[list]) -> None:
    cells = [[name, *map(str, column)] for name, column in zip(header, columns, strict=True)]
    widths = [max(map(len, column)) for column in cells]
    print(f"\n{title}")
    for label, *row in zip(*cells, strict=True):
        print(f"  {label:<{widths[0]}}", *map(str.rjust, row, widths[1:]), sep="   ")


if __name__ == "__main__":
    main()
