"""Draw the README's picture: python benchmarks/readme_figure.py"""

from pathlib import Path

from matplotlib import pyplot as plt

from sklearn_tarma import AutoTARMARegressor, TARMAOutlierDetector
from sklearn_tarma.datasets import load_turnover, load_wti
from sklearn_tarma.plot import ForecastDisplay, OutlierDisplay

IMAGE = Path(__file__).parents[1] / "docs" / "images" / "raw_series.png"


def draw():
    figure, (above, below) = plt.subplots(2, figsize=(9, 4.6), layout="constrained")
    y = load_turnover(as_frame=True).data
    model = AutoTARMARegressor().fit(y[:-24])
    ForecastDisplay.from_estimator(model, 24, coverage=0.9, y_true=y[-24:], n_history=84, ax=above)
    above.set_title("Two years ahead, with no settings", loc="right", fontsize="medium")

    oil = load_wti(as_frame=True).data
    detector = TARMAOutlierDetector(d=1, box_cox=0, variance="garch", contamination=0.002).fit(oil)
    OutlierDisplay.from_estimator(detector, oil, panels="series", ax=below)
    below.set_title(
        "Daily oil prices: the oddest days for their time", loc="right", fontsize="medium"
    )
    return figure


if __name__ == "__main__":
    draw().savefig(IMAGE, dpi=110)
