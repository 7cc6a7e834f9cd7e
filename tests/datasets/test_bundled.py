import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma.datasets import load_lynx, load_sunspots, load_turnover, load_wti

load_monthly_wti = partial(load_wti, monthly=True)


@pytest.mark.parametrize(
    ("load", "length", "first", "last", "credit"),
    [
        (load_wti, 8611, "1986-01-02", "2019-01-03", "Energy Information Administration"),
        (load_monthly_wti, 396, "1986-01", "2018-12", "Energy Information Administration"),
        (load_sunspots, 309, "1700", "2008", "National Geophysical Data Center"),
        (load_lynx, 114, "1821", "1934", "Brockwell and Davis"),
        (load_turnover, 257, "1995-01", "2016-05", "Eurostat"),
    ],
)
def test_arrays(load, length, first, last, credit):
    bunch = load()
    assert bunch.data.dtype == np.float64
    assert bunch.data.shape == bunch.dates.shape == (length,)
    assert (str(bunch.dates[0]), str(bunch.dates[-1])) == (first, last)
    assert credit in bunch.DESCR


@pytest.mark.parametrize(
    ("load", "total", "n_gaps"),
    [(load_wti, 364242.42, 290), (load_sunspots, 15373.4, 0), (load_lynx, 175334, 0)],
)
def test_figures_are_those_of_the_source(load, total, n_gaps):
    values = load().data
    assert np.nansum(values) == pytest.approx(total, abs=1e-6)
    assert np.isnan(values).sum() == n_gaps


@pytest.mark.parametrize(
    ("load", "freq"),
    [(load_wti, "B"), (load_monthly_wti, "MS"), (load_sunspots, "YS"), (load_lynx, "YS")],
)
def test_as_frame_gives_a_regular_series(load, freq):
    arrays, series = load(), load(as_frame=True).data
    assert isinstance(series.index, pd.DatetimeIndex)
    assert series.index.freq == freq
    assert_array_equal(series.index.to_numpy(), arrays.dates)
    assert_array_equal(series.to_numpy(), arrays.data)


def test_monthly_prices_are_means_of_complete_months():
    daily = load_wti(as_frame=True).data
    assert_allclose(load_monthly_wti().data, daily[:"2018-12"].resample("MS").mean())


def test_each_call_gives_its_own_arrays():
    load_lynx().data[0] = -1
    assert load_lynx().data[0] == 269


@pytest.mark.parametrize("name", ["monthly", "as_frame"])
def test_flags_must_be_booleans(name):
    with pytest.raises(TypeError, match=f"{name} must be True or False"):
        load_wti(**{name: "no"})


def test_arrays_load_without_pandas():
    script = (
        "import sys; sys.modules['pandas'] = sys.modules['openpyxl'] = None\n"
        "from sklearn_tarma.datasets import load_wti\n"
        "print(len(load_wti(monthly=True).data))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.strip() == "396", result.stderr


def test_as_frame_without_pandas_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"needs pandas.*sklearn-tarma\[data\]"):
        load_lynx(as_frame=True)
