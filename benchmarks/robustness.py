"""The error of the coefficients under outliers, in the paper's design."""

import warnings

import numpy as np

from common import THRESHOLD, paper_series, print_table, squared_error
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import CASES

KINDS = ["clean", "additive", "innovation", "patchy", "replacement"]


def errors(kind, n_series, **settings):
    """The squared error of each series' fit, in a row for each case. n = 200."""

    def error(case, seed):
        y, _ = paper_series(case, 200, kind, seed)
        return squared_error(RobustTARMARegressor(**settings).fit(y), case)

    return np.array([[error(case, seed) for seed in range(n_series)] for case in CASES])


def main():
    fits = {
        "least squares": {"alpha": 0},
        "α = 0.5, no filter": {"outlier_filter": "none"},
        "α = 0.5, default filter": {},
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


def _cell(by_case):
    return f"{by_case.mean():.2f} ({' '.join(f'{value:.2f}' for value in by_case)})"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
