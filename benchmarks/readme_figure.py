"""Draw the README's picture: python benchmarks/readme_figure.py"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot as plt

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import load_wti
from sklearn_tarma.plot import ForecastDisplay, OutlierDisplay

IMAGE = Path(__file__).parents[1] / "docs" / "images" / "wti.png"


def draw():
    prices = load_wti(monthly=True, as_frame=True).data
    returns = np.log(prices).diff()["1994-02":].rename("return")
    train, test = returns[:-12], returns[-12:]
    model = RobustTARMARegressor(threshold=0.0, outlier_filter="none").fit(train)  # the paper's

    figure, axes = plt.subplot_mosaic(
        [["series", "series"], ["lag", "fan"]], figsize=(9, 5.6), layout="constrained"
    )
    panels = ["series", "lag"]
    OutlierDisplay.from_estimator(model, panels=panels, ax=[axes[name] for name in panels])
    ForecastDisplay.from_estimator(model, y_true=test, n_history=24, ax=axes["fan"])
    axes["fan"].set_ylim(axes["lag"].get_ylim())
    titles = {
        "series": "Monthly log returns of WTI crude oil, with the 5% of lowest weight circled",
        "lag": "After a fall, and after a rise",
        "fan": "The forecast of 2018, and what happened",
    }
    for name, title in titles.items():
        axes[name].set_title(title, loc="left", fontsize="medium")
    return figure


if __name__ == "__main__":
    IMAGE.parent.mkdir(parents=True, exist_ok=True)
    draw().savefig(IMAGE, dpi=110)
