"""Ids and times of every type: read, given back in kind, and named where they do not match."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from sklearn_tarma import Panel, RobustTARMARegressor, TARMAOutlierDetector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODEL = RobustTARMARegressor(q=0, n_paths=128)
ARROW = {
    "text views": ("unique_id", lambda ids: pa.array(ids.to_pylist(), pa.string_view())),
    "binary views": ("unique_id", lambda ids: pa.array(ids.to_pylist(), pa.binary_view())),
    "long dates": ("ds", lambda times: times.cast(pa.date64())),
    "a dictionary of times": ("ds", lambda times: times.dictionary_encode()),
}


@pytest.mark.parametrize("form", ARROW)
@pytest.mark.parametrize("container", ["table", "batch", "pandas"])
def test_arrow_types(table, form, container):
    if container == "pandas" and "views" in form and pd.__version__ < "3":
        pytest.skip("pandas cannot hold them")
    (name, convert), rows = ARROW[form], pa.table(table)
    rows = rows.set_column(rows.column_names.index(name), name, convert(rows[name]))
    rows = rows.combine_chunks().to_batches()[0] if container == "batch" else rows
    rows = rows.to_pandas(types_mapper=pd.ArrowDtype) if container == "pandas" else rows
    found, expected = pa.table(Panel(MODEL).fit(rows).forecast(3)), Panel(MODEL).fit(table)
    assert_array_equal(found["forecast"], expected.forecast(3).forecast)
    assert_array_equal(found["ds"].cast(pa.timestamp("s")), expected.forecast(3).ds)
    assert (found["ds"].type == pa.date64()) == (form == "long dates")
    labels = [Panel(TARMAOutlierDetector()).fit_predict(one)["label"] for one in (rows, table)]
    assert_array_equal(*labels)


def test_one_series_with_long_dates_has_its_gaps(table):
    y = table[table.unique_id == "a"].drop(index=[50, 97]).drop(columns="unique_id")
    rows = pa.table({"ds": pa.array(y.ds).cast(pa.date64()), "y": y.y.to_numpy()})
    model = RobustTARMARegressor(season_length=12, n_paths=128)
    assert np.array_equal(model.fit(rows).forecast(3), model.fit(y).forecast(3))


def test_ids_of_another_type_are_blamed(priced):
    priced["unique_id"] = priced.unique_id.map(ord)
    is_later = priced.groupby("unique_id").cumcount(ascending=False) < 2
    panel, later = Panel(MODEL).fit(priced[~is_later]), priced[is_later]
    expected, as_text = panel.forecast(2, later), later.astype({"unique_id": str})
    assert panel.forecast(2, later.astype({"unique_id": float})).equals(expected)
    with pytest.raises(
        ValueError, match=r"column 'unique_id'.*type str, and those in fit were int"
    ):
        panel.forecast(2, as_text)
    with pytest.raises(ValueError, match=r"no model.*type str, and those in fit were int"):
        panel.update(as_text)
