"""What the benchmarks share: the paper's design, outside data, and tables."""

import argparse
import os
from pathlib import Path
from time import perf_counter

import numpy as np

from sklearn_tarma.datasets import CASES, contaminate, make_tarma, read_pink_sheet

FIXTURES = Path(__file__).parents[1] / "tests" / "data"
THRESHOLD = 0.2  # of all four cases


def paper_series(case, n_samples, kind, seed, **outliers):
    """One of the paper's cases and its outlier labels. `kind` is "clean" or that of contaminate."""
    y = make_tarma(n_samples, case=case, random_state=10 * seed + case)
    if kind == "clean":
        return y, np.zeros(n_samples, dtype=bool)
    model = {"case": case} if kind == "innovation" else {}
    return contaminate(y, kind, random_state=10 * seed + case, **model, **outliers)


def with_spikes(y, seed):
    """5% of the rows moved by 6 to 12 robust standard deviations of the changes, but not past 0."""
    rng, changes = np.random.default_rng(seed), np.diff(y[~np.isnan(y)])
    spread = 1.4826 * np.median(np.abs(changes - np.median(changes))) or changes.std()
    is_hit = rng.random(len(y)) < 0.05
    spikes = is_hit * rng.uniform(6, 12, len(y)) * rng.choice([-1, 1], len(y)) * spread
    return np.where(y + spikes > 0, y + spikes, y + np.abs(spikes))


def reference_series():
    """The simulated series that tseriesTARMA was run on, by name."""
    table = np.genfromtxt(FIXTURES / "series.csv", delimiter=",", names=True)
    return {name: table[name].copy() for name in table.dtype.names}


def squared_error(model, case):
    """Summed over the six coefficients."""
    return float(np.sum((model.params_ - CASES[case]) ** 2))


def data_folder():
    """The folder of real data, or None after saying how to name it."""
    if folder := os.environ.get("SKLEARN_TARMA_DATA"):
        return Path(folder)
    print("Skipped: set SKLEARN_TARMA_DATA to the folder with the Pink Sheet and nab/.\n")
    return None


def pink_sheet(folder):
    """The edition that the paper used."""
    return read_pink_sheet(folder / "pink_sheet_2022-03.xlsx")


def classic(folder, name):
    table = np.genfromtxt(folder / "classic" / f"{name}.csv", delimiter=",", names=True)
    return table["value"].copy()


def run_parts(parts, description, n_series):
    """Run those that the command line names, or all, each with the number of series."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"among {', '.join(parts)}; all by default")
    parser.add_argument("--series", type=int, default=n_series, help="the series behind a figure")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts {sorted(unknown)}: choose among {list(parts)}")
    for part in arguments.parts or parts:
        parts[part](arguments.series)


def race(*calls, rounds=9, clock=perf_counter):
    """The least seconds of each call. They take turns, so that noise falls on all alike."""
    seconds = np.empty((rounds, len(calls)))
    for turn, i in np.ndindex(seconds.shape):
        began = clock()
        calls[i]()
        seconds[turn, i] = clock() - began
    return seconds.min(axis=0)


def print_table(title, header, rows):
    """In Markdown, with floats to three significant digits."""
    print(f"{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(_cell(value) for value in row) + " |")
    print(flush=True)


def _cell(value):
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
