"""The coefficients' error under outliers, and what a fit on the MA bound does to forecasts."""

import warnings
from itertools import product
from unittest import mock

import numpy as np

from common import THRESHOLD, data_folder, paper_series, pink_sheet, print_table, squared_error
from selection import commodity_series, error_ratios, geometric_mean, one_step
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._core.fitting import descents
from sklearn_tarma.datasets import CASES

KINDS = ["clean", "additive", "innovation", "patchy", "replacement"]


def errors(kind, n_series, **settings):
    """The squared error of each series' fit, in a row for each case. n = 200."""

    def error(case, seed):
        y, _ = paper_series(case, 200, kind, seed)
        return squared_error(RobustTARMARegressor(**settings).fit(y), case)

    return np.array([[error(case, seed) for seed in range(n_series)] for case in CASES])


def on_the_bound(folder, shrinkage, penalty):
    """A TARMA(1,1) of each commodity: how many end on the MA bound, and how they forecast."""
    series, n_train = commodity_series(pink_sheet(folder))
    model = RobustTARMARegressor(shrinkage=shrinkage)
    with mock.patch.object(descents, "BOUNDARY_PENALTY", penalty):
        on_boundary = [np.abs(model.fit(y[:n_train]).params_[4:]).max() > 0.998 for y in series]
        ratios = error_ratios(series, n_train, [one_step(model)])[:, 0]
    return [f"{sum(on_boundary)} of {len(series)}", geometric_mean(ratios), np.median(ratios)]


def main():
    fits = {
        "least squares": {"alpha": 0},
        "α = 0.5, no filter": {"outlier_filter": "none"},
        "α = 0.5, default filter, no shrinkage": {"shrinkage": 0},
        "the default": {},
    }
    rows = [
        [
            name,
            *(
                _cell(errors(kind, 200, threshold=THRESHOLD, **settings).mean(axis=1))
                for kind in KINDS
            ),
        ]
        for name, settings in fits.items()
    ]
    print_table("Threshold known, 200 series: the mean (cases 1 to 4)", ["fit", *KINDS], rows)
    medians = [_cell(np.median(errors(kind, 60), axis=1)) for kind in KINDS]
    print_table("Threshold searched, default fit, 60 series: the cases' medians", KINDS, [medians])
    if folder := data_folder():
        settings = product([0, "auto"], [0.0, descents.BOUNDARY_PENALTY])
        rows = [[*setting, *on_the_bound(folder, *setting)] for setting in settings]
        header = ["shrinkage", "penalty", "on the bound", "geometric mean", "median"]
        print_table("Commodities: one-step error over that of ARMA(1,1)", header, rows)


def _cell(by_case):
    return f"{by_case.mean():.2f} ({' '.join(f'{value:.2f}' for value in by_case)})"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
