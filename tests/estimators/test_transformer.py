"""The transformer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from common import paper_series
from sklearn_tarma import RobustTARMARegressor, TARMATransformer

ALL = ("zscore", "weight", "regime", "prediction", "residual", "clean")
Y, IS_OUTLIER = paper_series(1, 300, "additive", 0)
DAYS = pd.date_range("2020-01-01", periods=300)


def test_features_are_the_regressors_attributes():
    z, weight, regime, prediction, residual, clean = TARMATransformer(output=ALL).fit_transform(Y).T
    model = RobustTARMARegressor().fit(Y)
    assert_allclose(z[1:], model.residuals_[1:] / model.scale_)
    assert_allclose(weight[1:], model.weights_[1:])
    assert_array_equal(regime[1:], model.regimes_[1:])
    assert_allclose(prediction[1:], model.fitted_values_[1:])
    assert_allclose(residual, Y - prediction)
    assert_array_equal(clean, np.where(IS_OUTLIER, prediction, Y))


def test_a_gap_has_neutral_features():
    y = np.where(np.arange(300) == 50, np.nan, Y)
    z, weight, _, prediction, residual, clean = TARMATransformer(output=ALL).fit_transform(y)[50]
    assert (z, weight, residual, clean) == (0, 0, 0, prediction)


def test_names_and_frames():
    X = pd.DataFrame({"oil": Y, "gas": Y[::-1]}, DAYS)
    transformer = TARMATransformer(output=["clean", "regime"]).set_output(transform="pandas")
    features = transformer.fit_transform(X)
    assert list(features) == ["oil_clean", "oil_regime", "gas_clean", "gas_regime"]
    assert features.index.equals(DAYS)
    assert_array_equal(
        features["oil_clean"], TARMATransformer(output="clean").fit_transform(Y).ravel()
    )


def test_a_later_clock_continues_the_training_data():
    y = pd.Series(Y, DAYS)
    transformer = TARMATransformer(output=ALL).fit(y[:205])
    assert_allclose(transformer.transform(y[205:]), transformer.transform(y)[205:])


def test_a_column_can_pick_the_regime():
    X = pd.DataFrame({"oil": Y, "rate": np.sin(np.arange(300))})
    transformer = TARMATransformer(q=0, threshold_variable="rate", threshold=0.3, output="regime")
    assert_array_equal(transformer.fit_transform(X).ravel(), X["rate"] > 0.3)
    assert transformer.get_feature_names_out().tolist() == ["oil_regime"]


@pytest.mark.parametrize("output", ["score", [], ["weight", "weight"]], ids=str)
def test_a_bad_output_is_named(output):
    with pytest.raises(ValueError, match="output must"):
        TARMATransformer(output=output).fit(Y)
