"""However the series are shared out, results, failures and warnings are the same."""

import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sklearn_tarma import Panel, RobustTARMARegressor


def everything(table, n_jobs):
    model = RobustTARMARegressor(n_paths=128, random_state=np.random.RandomState(0))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        panel = Panel(model, n_jobs=n_jobs).fit(table)
        first = panel.forecast(3, coverage=0.9)
        second = panel.update(first.rename(columns={"forecast": "y"})).forecast(3)
        frame = pd.concat([first, second, panel.backtest(table, 2, 2)])
    return frame, panel.failures_, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_n_jobs_changes_nothing(table, backend):
    odd = [table[:2].assign(unique_id="short"), table[:50].assign(unique_id="flat", y=1.0)]
    table, filters = pd.concat([table, *odd]), list(warnings.filters)
    expected, *told = everything(table, None)
    with joblib.parallel_config(backend):
        found, *told_by_workers = everything(table, 2)
    assert_frame_equal(found, expected, check_exact=True)
    assert told_by_workers == told
    assert list(told[0]) == ["short"]
    assert any("constant" in text for text in told[1])
    assert warnings.filters == filters
