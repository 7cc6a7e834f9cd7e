"""The notebooks run, and so does the study behind them, at a small size."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import commodity_study
import monte_carlo

refresh = runpy.run_path(str(Path(__file__).parents[1] / "notebooks" / "refresh.py"))
QUICK_START, COMMODITIES, MONTE_CARLO, WORKFLOWS, MONITORING, PRICES = refresh["NOTEBOOKS"]
MACHINE_PATH = re.compile(r"/(home|Users|root|tmp|usr|work)/|site-packages")


def check_outputs(notebook):
    """Return their text."""
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    parts = [output.get("text") or output["data"]["text/plain"] for output in outputs]
    text = "\n".join(map("".join, parts))
    assert not MACHINE_PATH.search(text)
    return text


@pytest.mark.parametrize("path", refresh["NOTEBOOKS"], ids=lambda path: path.stem)
def test_a_notebook_is_kept_with_its_outputs(path):
    text = check_outputs(json.loads(path.read_text(encoding="utf-8")))
    assert "No workbook" not in text
    assert "No data file" not in text
    assert path.stat().st_size < 800_000


@pytest.mark.parametrize("path", [QUICK_START, MONTE_CARLO, WORKFLOWS], ids=lambda path: path.stem)
def test_a_notebook_runs(path):
    check_outputs(refresh["execute"](path))


def test_the_commodity_notebook_runs_on_the_workbook(data_dir, monkeypatch):
    monkeypatch.setenv("SKLEARN_TARMA_DATA", str(data_dir.resolve()))
    assert "323 months to fit; 2021" in check_outputs(refresh["execute"](COMMODITIES))


def test_the_commodity_notebook_runs_without_the_workbook(monkeypatch):
    monkeypatch.delenv("SKLEARN_TARMA_DATA", raising=False)
    text = check_outputs(refresh["execute"](COMMODITIES))
    assert "No workbook" in text
    assert "287 months to fit; 2018" in text


def test_the_monitoring_notebook_finds_the_blizzard_with_or_without_its_data():
    text = check_outputs(refresh["execute"](MONITORING))
    assert re.search(r"Alarm: \w+ 2[67] Jan 2015", text)
    assert "Alarm: Sat 15 Nov 2014, 14:00" in text and "stopped" in text
    assert "The same scores as in one call: True" in text


def test_the_price_notebook_ends_in_a_table_with_or_without_its_data():
    assert r"oil\_lag1 &" in check_outputs(refresh["execute"](PRICES))


def test_a_warning_is_kept_once_and_without_its_path():
    warning = "/home/me/site-packages/a.py:7: UserWarning: Mind: this.\n  model.fit(y)\n"
    assert refresh["without_paths"](warning * 2) == "UserWarning: Mind: this.\n"


def test_squared_bias_and_variance_add_up_to_the_mean_squared_error():
    errors = np.random.default_rng(0).normal([1, -2], [1, 3], size=(5000, 2))
    found = monte_carlo.moments(errors)
    assert_allclose([found["squared_bias"], found["variance"]], [5, 10], rtol=0.1)
    assert_allclose(found["squared_bias"] + found["variance"], np.sum(errors**2) / 5000)


@pytest.mark.parametrize(
    ("experiment", "size", "settings", "error"),
    [
        (monte_carlo.known_threshold, 6, {"n": [200]}, "squared_bias"),
        (monte_carlo.searched_threshold, 30, {"n": [200]}, "squared_bias"),
        (monte_carlo.threshold_rate, 100, {"n": [400]}, "error"),
        (
            monte_carlo.asymptotic_bias,
            100,
            {"fraction": [0.1], "outlier_size": [10]},
            "squared_bias",
        ),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_an_experiment_runs_and_shows_the_filters_gain(experiment, size, settings, error, capsys):
    table = monte_carlo.run(experiment, size, kind=["additive"], case=[1], **settings)
    errors = table.set_index(["alpha", "filter"])[error]
    assert errors[0.6, "auto"] < errors[0, "none"] / 4

    stored = monte_carlo.stored(experiment)
    assert list(stored) == list(table)
    assert len(stored) == 4 * len(table) * np.prod(
        [*map(len, monte_carlo.DESIGNS[experiment].values())]
    )
    monte_carlo.main(["--stored", "--only", experiment.__name__])
    assert "| additive |" in capsys.readouterr().out


def test_the_printed_robust_rows_are_solutions_on_288_residuals_only(commodities):
    gaps = commodity_study.robust_rows(commodities[["WTI", "coal"]])
    assert (gaps["from the printed row, the first 288"] < 0.02).all()
    assert (gaps["from the printed row, all 322 residuals"] > 0.1).all()
    assert_allclose(gaps['our fit, scale="rms"'], gaps.iloc[:, 2], atol=0.005)


def test_only_one_contestant_sees_the_test_year(monkeypatch):
    monkeypatch.setattr(commodity_study, "ALPHAS", [0.1, 0.5, 0.9])
    y = monte_carlo.paper_series(2, 200, "innovation", seed=0)[0]
    models = commodity_study.contestants(y)
    for alpha in commodity_study.ALPHAS:
        y[-12:] = commodity_study.paper_model(alpha).fit(y[:-12]).forecast(12)
        peeking, *others = commodity_study.contestants(y).items()
        assert peeking[1].alpha == alpha
        for label, model in others:
            assert_allclose(model.forecast(12), models[label].forecast(12))
