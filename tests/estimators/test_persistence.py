"""Pickles: whole, small, and free of this release's private names."""

import io
import json
import pickle
from itertools import product

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from sklearn.base import clone

import saved_clocks
import saved_models
import saved_monitors
import saved_streams
from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, time_axis
from sklearn_tarma._estimators.saved.estimator import FORMAT_VERSION, SavedEstimator
from sklearn_tarma._estimators.saved.records import FIELDS
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EXAMPLES = saved_models.examples()
NEWER = saved_models.newer_examples()
DATED = saved_models.dated_examples()
REGRESSIONS = saved_models.regression_examples()
MONITORS = saved_models.monitor_examples()
RANGES = saved_models.range_examples()
REGIMES = saved_models.regime_examples() | saved_models.vector_examples()
ALL = EXAMPLES | NEWER | DATED | REGRESSIONS | MONITORS | RANGES | REGIMES
# Before format 6, window="auto" had another score. Its models stay, and so do its clear alarms.
RESCORED = {"monitor", "hours"}
each_estimator = pytest.mark.parametrize("name", EXAMPLES)


class PublicNamesOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.split(".")[0] in ("numpy", "builtins", "datetime", "sklearn_tarma")
        assert not module.startswith("sklearn_tarma._")
        return super().find_class(module, name)


@pytest.mark.parametrize(
    ("name", "version"),
    [
        *product(EXAMPLES, range(1, FORMAT_VERSION + 1)),
        *product([*NEWER, "panel"], range(2, FORMAT_VERSION + 1)),
        *product(DATED, range(4, FORMAT_VERSION + 1)),
        *product(REGRESSIONS, range(5, FORMAT_VERSION + 1)),
        *product(MONITORS, range(6, FORMAT_VERSION + 1)),
        *product(RANGES, range(7, FORMAT_VERSION + 1)),
        *product(REGIMES, range(9, FORMAT_VERSION + 1)),
    ],
)
def test_saved_examples_give_their_saved_outputs(name, version):
    path = saved_models.FOLDER / f"{name}-format{version}.pkl"
    found = saved_models.outputs(pickle.loads(path.read_bytes()))
    for key, expected in json.loads(path.with_suffix(".json").read_text()).items():
        if name in RESCORED and version < 6 and key in ("decision_function", "update"):
            assert np.argmin(found[key]) == np.argmin(expected)
        else:
            assert_allclose(found[key], expected, rtol=1e-9, atol=1e-12, err_msg=key)


@pytest.mark.parametrize("case", saved_monitors.CASES)
def test_a_monitor_of_format_5_keeps_its_model_its_place_and_its_clear_alarms(case):
    saved, params, before = pickle.loads(saved_monitors.PATH.read_bytes())[case]
    assert b"Scales" in saved
    detector = pickle.loads(pickle.dumps(pickle.loads(saved)))
    assert_equal(detector.estimators_[0].params_, params)
    now = detector.update(saved_monitors.rows(case)[saved_monitors.NEXT]) < detector.offset_
    is_clear = np.zeros(len(now), dtype=bool)
    for start, stop in np.subtract(saved_monitors.ANOMALIES, saved_monitors.NEXT.start):
        is_clear[start:stop] = True
    assert before[is_clear].all() and now[is_clear].all()
    assert not (now & ~before).any() or case == "a share"
    assert len(detector.events()) >= len(saved_monitors.ANOMALIES)


@pytest.mark.parametrize("name", ALL)
def test_a_pickle_is_whole_and_names_nothing_private(name):
    estimator = ALL[name]
    opened = PublicNamesOnly(io.BytesIO(pickle.dumps(estimator))).load()
    assert vars(opened).keys() == vars(estimator).keys()
    assert repr(opened) == repr(estimator)
    assert_equal(saved_models.outputs(opened), saved_models.outputs(estimator))
    assert vars(pickle.loads(pickle.dumps(clone(estimator)))).keys() == vars(clone(opened)).keys()


def fields_in(saved):
    """Each kind of record in a saved state, with the names of its fields."""
    if isinstance(saved, dict) and "record" in saved:
        yield saved["record"], frozenset(saved)
    if isinstance(saved, dict | list | tuple):
        for item in saved.values() if isinstance(saved, dict) else saved:
            yield from fields_in(item)


def test_the_examples_of_this_format_hold_every_record_with_todays_fields(monkeypatch):
    """A field that is added, renamed or dropped needs a new version."""
    states = []
    monkeypatch.setattr(SavedEstimator, "__setstate__", lambda _, state: states.append(state))
    for path in saved_models.FOLDER.glob(f"*-format{FORMAT_VERSION}.pkl"):
        pickle.loads(path.read_bytes())
    todays = {(kind.__name__, frozenset({"record", *own})) for kind, own in FIELDS.items()}
    assert set(fields_in(states)) == todays


def test_a_detector_of_an_older_format_keeps_its_rules_when_it_is_saved_again():
    for name in "TARMAOutlierDetector-format1", "counter-format2":
        path = saved_models.FOLDER / f"{name}.pkl"
        found = saved_models.outputs(pickle.loads(pickle.dumps(pickle.loads(path.read_bytes()))))
        assert_allclose(
            found["update"], json.loads(path.with_suffix(".json").read_text())["update"]
        )


def test_a_guarded_fit_of_format_2_is_tested_on_the_rows_that_it_saw():
    """It had no robust start. The statistic is what its own release gave."""
    model = pickle.loads((saved_models.FOLDER / "first-spike-format2.pkl").read_bytes())
    for own in model, pickle.loads(pickle.dumps(model)):
        assert_allclose(own.score_test(np.eye(6)[[1]]).statistic, 1.09403929, rtol=1e-6)


@each_estimator
def test_a_pickle_is_small(name):
    y = pd.Series(
        make_tarma(20_000, random_state=0), pd.date_range("2000", periods=20_000, freq="h")
    )
    assert len(pickle.dumps(clone(EXAMPLES[name]).fit(y))) <= 80 * len(y) + 50_000


@each_estimator
def test_a_newer_format_is_a_clear_error(name, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(
            "sklearn_tarma._estimators.saved.estimator.FORMAT_VERSION", FORMAT_VERSION + 1
        )
        saved = pickle.dumps(EXAMPLES[name])
    with pytest.raises(ValueError, match=rf"format version {FORMAT_VERSION + 1}.*Upgrade"):
        pickle.loads(saved)


def test_dates_regressors_and_a_read_only_memory_map(tmp_path):
    hours = pd.date_range("2024-03-25", periods=205, freq="h", tz="Europe/Rome")
    X = pd.DataFrame({"rate": np.sin(np.arange(205))}, hours)
    model = RobustTARMARegressor().fit(X[:200], pd.Series(make_tarma(random_state=0), hours[:200]))
    joblib.dump(model, tmp_path / "model")
    opened = joblib.load(tmp_path / "model", mmap_mode="r")
    pd.testing.assert_series_equal(opened.forecast(5, X[200:]), model.forecast(5, X[200:]))
    assert str(opened.summary()) == str(model.summary())
    assert opened.score_test(["rate"]) == model.score_test(["rate"])


def test_a_stream_resumes_from_a_pickle():
    y = make_tarma(300, random_state=0)
    detector = TARMAOutlierDetector(window=4).fit(y[:200])
    detector.update(y[200:250])
    assert_equal(pickle.loads(pickle.dumps(detector)).update(y[250:]), detector.update(y[250:]))


@pytest.mark.skipif(np.__version__ < "2", reason="saved with NumPy 2")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", saved_clocks.INDEXES)
def test_a_clock_of_format_1_goes_on_as_it_did(name):
    model, expected = pickle.loads(saved_clocks.PATH.read_bytes())[name]
    y, forecast = saved_clocks.series(name), model.forecast(10)
    assert_allclose(forecast, expected)
    assert_allclose(model.predict(time_axis(y.tail(6))), expected[4:])
    if isinstance(y, pd.Series):
        assert list(map(str, forecast.index)) == list(map(str, y.index[-10:]))
    assert len(model.predict_one_step(y.tail(10))) == 10


@pytest.mark.parametrize(("kind", "times"), saved_streams.CASES)
def test_a_stream_of_format_3_goes_on_as_it_did(kind, times):
    saved, expected = pickle.loads(saved_streams.PATH.read_bytes())[kind, times]
    found = saved_streams.outputs(pickle.loads(pickle.dumps(pickle.loads(saved))), kind, times)
    if isinstance(expected, list):
        assert [dates for _, dates in found] == [dates for _, dates in expected]
        found, expected = ([values for values, _ in own] for own in (found, expected))
    if kind == "detector":  # its score is new, and has the gaps and the alarms where they were
        found, expected = (np.array([own == 0, own < -1], float) for own in (found, expected))
    assert_allclose(found, expected, rtol=1e-9)


def test_a_regular_clock_of_format_3_bridges_absent_rows():
    saved = pickle.loads(saved_streams.PATH.read_bytes())["regressor", "hours into summer time"][0]
    new = saved_streams.rows("regressor", "hours into summer time", saved_streams.NEXT)
    short, blank = new[3:], new.mask(np.arange(len(new)) < 3)
    pd.testing.assert_series_equal(
        *(pickle.loads(saved).update(y).forecast(5) for y in (short, blank))
    )


@each_estimator
def test_a_parameter_that_a_pickle_lacks_takes_its_default(name):
    kind, state = type(EXAMPLES[name]), EXAMPLES[name].__getstate__()
    del state["settings"]["verbose"]
    opened = kind.__new__(kind)
    opened.__setstate__(state)
    assert opened.get_params()["verbose"] == 0
    old = pickle.loads((saved_models.FOLDER / f"{name}-format1.pkl").read_bytes())
    assert old.get_params().keys() == EXAMPLES[name].get_params().keys()
