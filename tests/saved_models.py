"""One saved example of each estimator, and what it returned when it was saved.

``python tests/saved_models.py`` writes the examples of the current format version. Those of a
released version are never written again: every later release has to open them. Write them with the
oldest NumPy that is supported, which cannot open the arrays of a newer one.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    TARMATransformer,
    ThresholdVAR,
    ThresholdVECM,
    time_axis,
)
from sklearn_tarma._estimators.saved.estimator import FORMAT_VERSION
from sklearn_tarma.datasets import contaminate, make_tarma

FOLDER = Path(__file__).parent / "data" / "saved"
NEW = np.array([0.5, -1.0, 12.0, np.nan, 0.3, -0.7])


def examples():
    y, _ = contaminate(make_tarma(120, case=4, random_state=0), random_state=0)
    y[40] = np.nan
    search = TARMASearchCV(RobustTARMARegressor(), {"alpha": [0, 0.5]}, horizon=6, cv=2)
    fitted = [
        RobustTARMARegressor(p={"lower": 1, "upper": [1, 2]}).fit(time_axis(y), y).update([0.1]),
        TARMAOutlierDetector(window=3, scale_window=20).fit(y),
        TARMATransformer().fit(y),
        AutoTARMARegressor(1, 1, 1).fit(y),
        search.fit(y),
    ]
    return {type(estimator).__name__: estimator for estimator in fitted}


def newer_examples():
    """What format 1 could not hold."""
    y = make_tarma(240, case=4, random_state=0) + np.resize([2.0, -1.0, 0.0, -1.0], 240)
    level = 30 + 0.1 * y.cumsum() + y
    return {
        "seasonal": RobustTARMARegressor(d=1, season_length=4, box_cox=0.5).fit(level).update([20]),
        "toolbox": RobustTARMARegressor(q=0, season_length=4, n_regimes=3, variance="garch").fit(y),
        "average": AutoTARMARegressor().fit(level[:60]).update([20]),
        "monitor": TARMAOutlierDetector(window="auto", season_length=4).fit(y),
        "counter": TARMAOutlierDetector(d=1).fit(np.arange(60.0) - 30 * (np.arange(60) == 25)),
    }


def dated_examples():
    """What format 3 could not hold: each kind of grid, absent rows and local time."""
    y = make_tarma(200, case=4, random_state=0)
    hours = pd.date_range("2021-03-24", periods=200, freq="h", tz="Europe/Rome")
    months = pd.date_range("2000", periods=200, freq="MS")
    halves = pd.date_range("2000", periods=200, freq="SMS")
    detector = TARMAOutlierDetector(window="auto", season_length=24)
    return {
        "hours": detector.fit(
            pd.Series(y + 9 * (hours.hour > 8), hours).drop(hours[[50, 51, 198]])
        ),
        "months": RobustTARMARegressor(freq="MS").fit(pd.Series(y, months).drop(months[70])),
        "half-months": RobustTARMARegressor(season_length=4).fit(pd.Series(y, halves)),
    }


def regression_examples():
    """What format 4 could not hold: each kind of component, and a half-life."""
    days, x = pd.date_range("2021", periods=800), make_tarma(300, random_state=1)
    y = make_tarma(800, case=4, random_state=0) + 4 * (days.day_of_week > 4)
    y = pd.Series(y + 30 * (days.day_of_year == 40), days)
    feasts = days[5::50].to_numpy()
    calendar = RobustTARMARegressor(season_length=[7, "year"], holidays=feasts, half_life=195)
    bent = RobustTARMARegressor(exog_form="errors", exog_thresholds=1, horizon=7)
    return {
        "calendar": calendar.fit(y),
        "bent": bent.fit(x[:, None], np.abs(x) + make_tarma(300, random_state=2)),
        "rolling": AutoTARMARegressor().fit(y[100:400]),
    }


def monitor_examples():
    """What format 5 could not hold: joint monitors, and a stream with an event."""
    X = np.column_stack([make_tarma(200, case=4, random_state=seed) for seed in (0, 1)])
    X[180, 0] += 20
    detector = TARMAOutlierDetector(window="auto", joint=True, false_alarm_rate=1e-3).fit(X[:150])
    detector.update(X[150:])
    return {"joint": detector}


def range_examples():
    """What format 6 could not hold: bounds, structural zeros and a seasonal variance."""
    y = 20 + make_tarma(210, case=4, random_state=0) * np.resize([0.5, 0.5, 0.5, 3, 3, 1, 1], 210)
    shop = RobustTARMARegressor(
        season_length=7, variance="seasonal", bounds=(0, 40), structural_zeros=True
    )
    return {"shop": shop.fit(y * (np.arange(210) % 7 < 6))}


def regime_examples():
    """What format 8 could not hold: a lagged column, momentum and a smooth transition."""
    x = make_tarma(200, random_state=1)[:, None]
    roles = {"threshold_variable": 0, "delay": 2, "momentum": True, "exog": {0: "by_regime"}}
    y = make_tarma(200, params=[1, 0.5, -1, 0.2, 1, -1], q=0, X=x, **roles, random_state=0)
    smooth = make_tarma(200, case=4, transition="logistic", slope=4, random_state=0)
    return {
        "lagged": RobustTARMARegressor(q=0, **roles).fit(x, y).update([0.1], [[2.0]]),
        "smooth": RobustTARMARegressor(transition="logistic").fit(smooth),
    }


def vector_examples():
    gap, steps = (make_tarma(150, case=4, random_state=seed) for seed in (0, 1))
    levels = np.column_stack([steps.cumsum() + gap, steps.cumsum()])
    return {
        "var": ThresholdVAR(point="skeleton").fit(np.column_stack([gap, steps])),
        "vecm": ThresholdVECM(point="skeleton").fit(levels),
    }


def panel_example():
    """Before format 8 it holds a pandas frame, with a row for each series."""
    table = pd.DataFrame({"ds": np.tile(pd.date_range("2020", periods=42), 2)})
    table["unique_id"], table["y"] = np.repeat([1, 2], 42), make_tarma(84, random_state=0).cumsum()
    is_later = table["ds"] > "2020-02-09"
    panel = Panel(AutoTARMARegressor(point="skeleton")).fit(table[~is_later])
    panel.update(table[is_later])
    return {"panel": panel}


def outputs(estimator):
    """Results that involve no random draws, which another SciPy may make differently."""
    if isinstance(estimator, Panel):
        ahead = estimator.forecast(3)
        return {"forecast": ahead["forecast"].tolist(), "day": ahead["ds"].dt.day.tolist()}
    if isinstance(estimator, ThresholdVAR | ThresholdVECM):
        names = "params_", "std_errors_", "thresholds_", "weights_"
        found = {name: getattr(estimator, name).tolist() for name in names}
        return found | {"forecast": estimator.forecast(3).tolist()}
    model = getattr(estimator, "estimators_", [getattr(estimator, "best_estimator_", estimator)])[0]
    found = {
        name: getattr(model, name)
        for name in ("params_", "std_errors_", "threshold_", "scale_", "bic_", "weights_")
    }
    new = NEW if model.box_cox_ is None else 20 + NEW
    if (n_series := len(getattr(estimator, "estimators_", ()))) > 1:
        new = np.tile(new, (n_series, 1)).T
        found["events"] = estimator.events()["peak"]
    X = [np.arange(6.0)[:, None]] * bool(np.size(model.coef_))
    for method in ("predict_one_step", "decision_function", "transform"):
        if hasattr(estimator, method):
            found[method] = getattr(estimator, method)(new, *X)
    if isinstance(estimator, TARMAOutlierDetector):
        found["update"] = estimator.update(new)
    if isinstance(estimator, TARMASearchCV):
        found["scores"] = estimator.cv_results_["mean_test_score"]
    return {name: np.asarray(value).tolist() for name, value in found.items()}


def write_folder(path):
    """A panel saved from three Dask partitions, whose series lie in the files by their ids."""
    import dask.dataframe

    table = pd.DataFrame({"ds": np.tile(pd.date_range("2020", periods=30), 6)})
    table["unique_id"], table["y"] = np.repeat([*"abcdef"], 30), make_tarma(180, random_state=0)
    panel = Panel(RobustTARMARegressor(q=0, threshold=np.inf))
    panel.fit(dask.dataframe.from_pandas(table, npartitions=3)).save(path)
    found = Panel.load(path).forecast(2)[["unique_id", "forecast"]]
    path.with_suffix(".json").write_text(json.dumps(found.to_dict("list")) + "\n")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    write_folder(FOLDER / f"folder-format{FORMAT_VERSION}")
    kinds = newer_examples, dated_examples, regression_examples, monitor_examples
    kinds += range_examples, regime_examples, vector_examples, panel_example
    for name, estimator in (pair for kind in (examples, *kinds) for pair in kind().items()):
        path = FOLDER / f"{name}-format{FORMAT_VERSION}.pkl"
        path.write_bytes(pickle.dumps(estimator, protocol=4))
        path.with_suffix(".json").write_text(json.dumps(outputs(estimator)) + "\n")
