"""Draw the stored Monte Carlo results. As a script, write the manual's pictures."""

from pathlib import Path

from matplotlib import pyplot as plt
from matplotlib.ticker import LogLocator

from monte_carlo import (
    ALPHAS,
    OUTLIERS,
    asymptotic_bias,
    known_threshold,
    stored,
    threshold_rate,
)

IMAGES = Path(__file__).parents[1] / "docs" / "images"
ESTIMATORS = {
    "none": {"color": "#0b3c6f", "marker": "o", "markersize": 6, "linewidth": 2.2},
    "auto": {"color": "#e08214", "marker": "s", "markersize": 3.5, "markerfacecolor": "white"},
}
LABELS = {"none": "the paper's", "auto": "the default"}
LEAST_SQUARES = {"color": "black", "marker": "x", "label": "least squares"}


def against_alpha(table, kind):
    """The paper's Figures 1 and 2: squared bias and variance, with a column for each case."""
    figure, axes = _grid(2, 4, sharey="row")
    for column, (case, own) in zip(axes.T, table[table.kind == kind].groupby("case"), strict=True):
        for ax, value in zip(column, ["squared_bias", "variance"], strict=True):
            for n, dashes in [(100, ":"), (200, "-")]:
                for name, style in ESTIMATORS.items():
                    rows = own[(own.n == n) & ((own["filter"] == name) | (own.alpha == 0))]
                    label = f"{LABELS[name]}, n = {n}"
                    ax.plot(rows.alpha, rows[value], linestyle=dashes, label=label, **style)
        column[0].set_title(f"Case {case}")
        column[1].set(xlabel="α", xticks=ALPHAS)
    axes[0, 0].set_ylabel("Squared bias")
    axes[1, 0].set_ylabel("Variance")
    axes[1, 0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    return _finish(figure, f"10% {kind} outliers of size 10")


def against_size(table, alphas=(0.3, 0.9)):
    """The paper's Figures 3 and 4: the asymptotic squared bias, as the median of the cases."""
    medians = table.groupby(["kind", "fraction", "alpha", "filter", "outlier_size"])
    medians = medians.squared_bias.median()
    figure, axes = _grid(2, 4, sharey=True)
    for row, kind in zip(axes, OUTLIERS, strict=True):
        for ax, fraction in zip(row, table.fraction.unique(), strict=True):
            ax.plot(medians[kind, fraction, 0, "none"], **LEAST_SQUARES)
            for alpha, dashes in zip(alphas, [":", "-"], strict=True):
                for name, style in ESTIMATORS.items():
                    label = f"{LABELS[name]}, α = {alpha}"
                    ax.plot(medians[kind, fraction, alpha, name], ls=dashes, label=label, **style)
            ax.set_title(f"{fraction:.0%} {kind}")
        row[0].set_ylabel("Squared bias")
    for ax in axes[1]:
        ax.set_xlabel("Outlier size")
    return _finish(figure, f"One series of {table.n.iloc[0]:,} values")


def against_length(table):
    """The threshold's median absolute error, as the median of the cases."""
    medians = table.groupby(["kind", "alpha", "filter", "n"]).error.median()
    lengths, alpha = table.n.unique(), table.alpha.max()
    figure, axes = _grid(1, 3, sharey=True)
    for ax, kind in zip(axes[0], ["clean", *OUTLIERS], strict=True):
        ax.plot(medians[kind, 0, "none"], **LEAST_SQUARES)
        for name, style in ESTIMATORS.items():
            ax.plot(medians[kind, alpha, name], label=f"{LABELS[name]}, α = {alpha}", **style)
        ax.plot(lengths, 5 / lengths, "--", color="0.6", label="5 / n")
        ax.set(title=kind.capitalize(), xlabel="n", xscale="log")
        ax.set_xticks(lengths, lengths)
        ax.set_xticks([], minor=True)
    axes[0, 0].set_ylabel("Median error")
    return _finish(figure, "The error of the threshold")


def _grid(n_rows, n_columns, sharey):
    settings = {"sharex": True, "squeeze": False, "subplot_kw": {"yscale": "log"}}
    size = (9.5, 1.1 + 2 * n_rows)
    return plt.subplots(
        n_rows, n_columns, sharey=sharey, figsize=size, layout="constrained", **settings
    )


def _finish(figure, title):
    for ax in figure.axes:
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter("")
    figure.suptitle(title)
    style = {"ncols": 5, "columnspacing": 1, "frameon": False}
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", **style)
    return figure


if __name__ == "__main__":
    figures = {
        "bias_and_variance": against_alpha(stored(known_threshold), "additive"),
        "asymptotic_bias": against_size(stored(asymptotic_bias)),
        "threshold_rate": against_length(stored(threshold_rate)),
    }
    for name, figure in figures.items():
        figure.savefig(IMAGES / f"{name}.png", dpi=85)
