"""A panel on Dask equals a local one, whatever the types of its ids and times."""

import pytest
from pandas.testing import assert_frame_equal

from sklearn_tarma import Panel, RobustTARMARegressor, TARMAOutlierDetector
from typed_tables import PAIRS, typed_table

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")
pytestmark = pytest.mark.filterwarnings("ignore")

LINEAR = {"q": 0, "threshold": float("inf")}
MODEL, DETECTOR = RobustTARMARegressor(**LINEAR), TARMAOutlierDetector(**LINEAR)
LATER = [60, 61, 63]


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def spread(table, n_partitions=3):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_pandas(table, npartitions=n_partitions, sort=False)


def assert_same(found, local):
    found, local = (
        one.sort_values(["unique_id", "ds"]).reset_index(drop=True)
        for one in (found.compute(), local)
    )
    assert_frame_equal(found, local, check_exact=True)


@pytest.mark.parametrize(("ids", "times"), PAIRS)
def test_every_type(ids, times):
    past, new = typed_table(ids, times), typed_table(ids, times, LATER)
    remote, local = Panel(MODEL).fit(spread(past, 7)), Panel(MODEL).fit(past)
    assert_same(remote.update(new).forecast(2), local.update(new).forecast(2))
    remote, local = Panel(DETECTOR).fit(spread(past)), Panel(DETECTOR).fit(past)
    assert_same(remote.update(spread(new, 2)), local.update(new))
    assert not remote.failures_


@pytest.mark.parametrize("on_dask", [False, True])
@pytest.mark.parametrize(
    ("first", "later"),
    [
        (("numbered categories", "days"), ("small integers", "date objects")),
        (("small integers", "date objects"), ("nullable integers", "seconds")),
        (("small integers", "arrow dates"), ("whole floats", "days")),
        (("whole floats", "days"), ("numbered categories", "arrow dates")),
        (("text", "seconds"), ("categories", "days")),
    ],
    ids="-".join,
)
def test_later_tables_may_have_other_types(first, later, on_dask):
    past, new = typed_table(*first), typed_table(*later, LATER)
    remote, local = Panel(MODEL).fit(spread(past, 4)), Panel(MODEL).fit(past)
    remote.update(spread(new) if on_dask else new)
    assert not remote.failures_
    assert_same(remote.forecast(2), local.update(new).forecast(2))


@pytest.mark.parametrize("ids", ["text", "integers"])
@pytest.mark.parametrize(
    "reshape",
    [
        lambda table: table.astype({"unique_id": "category"}),
        lambda table: table.groupby(["unique_id", "ds"]).sum(),
        lambda table: table.groupby(["ds", "unique_id"]).y.sum(split_out=3),
        lambda table: table.set_index("ds"),
    ],
    ids=["unknown categories", "grouped", "grouped into a series", "by time"],
)
def test_tables_that_dask_has_reshaped(reshape, ids):
    past = typed_table(ids, "days")
    table = reshape(spread(past.sort_values("unique_id", ignore_index=True), 4))
    found = Panel(MODEL).fit(table).forecast(2).astype({"unique_id": past.unique_id.dtype})
    assert_same(found, Panel(MODEL).fit(past).forecast(2))


def test_results_with_unknown_categories_are_grouped_by_their_own():
    table = spread(typed_table("text", "days").sort_values("unique_id", ignore_index=True), 5)
    found = Panel(MODEL).fit(table.astype({"unique_id": "category"})).forecast(2)
    counts = found.groupby("unique_id", observed=True).size().compute()
    assert counts.to_dict() == {f"s{k}": 2 for k in range(5)}


def test_dates_that_dask_has_made_text_of_are_refused_with_the_cause():
    table = dd.from_pandas(typed_table("text", "date objects"), npartitions=2)
    with pytest.raises(TypeError, match=r"Dask also makes of date objects.*to_datetime"):
        Panel(MODEL).fit(table)
