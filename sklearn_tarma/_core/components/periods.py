"""The length of a series' season, if it has one.

A season of m rows puts lines in the spectrum at the frequencies k/m. Trends, autocorrelation and
random walks only make it slope. So each line is compared with the frequencies beside it.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np
from scipy import fft, ndimage, special

from sklearn_tarma._core.model.local_time import LocalTime, on_wall, shifts_of
from sklearn_tarma._core.model.spread import EXACT, median_of, robust_spread

# The chance of taking one hint, or any period from the data, for a series without a season
HINT_LEVEL, SEARCH_LEVEL = 0.01, 0.002
# The fewest whole cycles that show a hinted period, and one that the data must point to
HINT_CYCLES, SEARCH_CYCLES = 2, 3
NEIGHBOURS = 8  # on each side of a line, the fewest frequencies that it is compared with
FIRST_LINES = 16
FAINT = 6.0  # times the background; a weaker line says nothing of the period
CLIP = 3.0  # in robust standard deviations
SHORTEST = 8
SMALL_PRIMES = (2, 3, 5, 7, 11, 13)
ADDS_NOTHING = 0.1  # the p-value from which the rest of a longer period is noise


def find_period(
    values: np.ndarray, hints: Sequence[int] = (), local_time: LocalTime | None = None
) -> int:
    """The number of rows in a season, or 1 if there is none. NaN is a gap.

    A hint is taken if the data bear it out, and otherwise the data are searched. Of nested
    seasons, such as the day and the week, the longer is taken if it adds to the shorter. A season
    of whole days is looked for in local time.
    """
    if local_time and shifts_of(local_time, day := local_time.day) is not None:
        counted = find_period(values, hints)
        if counted > 1 and counted % day:
            return counted
        local = find_period(on_wall(values, day, local_time), hints)
        return counted if local % day else local
    series = whitened(values)
    if series is None:
        return 1
    return _best_hint(series, hints) or max(nested_periods(series), default=1)


def _best_hint(series: np.ndarray, hints: Iterable[int]) -> int:
    """The hinted period that a whitened series (n_rows,) bears out best, or 0 if there is none."""
    best, lowest = 0, HINT_LEVEL
    for period in sorted({int(hint) for hint in hints}):
        if period < 2 or HINT_CYCLES * period > len(series):
            continue
        chance = p_value(series, period, wide=True)
        if best and period % best == 0:
            is_better = p_value(series, period, within=best) < SEARCH_LEVEL
        else:
            is_better = chance < lowest
        if is_better:
            best, lowest = period, min(chance, lowest)
    return best


def nested_periods(series: np.ndarray) -> Iterator[int]:
    """The period that stands out most, then the multiple of it that adds most, and so on."""
    (spectrum, background), best = level_spectrum(series), 1
    power = _power_by_period(spectrum, len(series))
    while len(periods := np.arange(2 * best, len(power), best)):
        # A sharp season has power in all its lines, and a smooth one only in the first few.
        in_all = _surprise((power[periods] - power[best]) / 2, (periods - best) / 2)
        harmonics = np.arange(1, 1 + min(FIRST_LINES, periods[-1] // 2))[:, None]
        is_new = (harmonics % (periods // best) > 0) & (2 * harmonics <= periods)
        places = 2 * (len(spectrum) - 1) * harmonics / periods
        lines = np.interp(places, np.arange(len(spectrum)), spectrum) * is_new
        in_first = _surprise(lines.cumsum(axis=0), is_new.cumsum(axis=0)).max(axis=0)
        level = SEARCH_LEVEL / len(periods)
        # These only point to candidates, so they need to get half way to the level of the test.
        leaders = {periods[s.argmax()] for s in (in_all, in_first) if 2 * s.max() > -np.log(level)}
        leaders = {_refined(series, background, int(m), best) for m in leaders}
        tests = [(p_value(series, int(m), within=best), int(m)) for m in leaders]
        chance, period = min(tests, default=(1.0, best))
        if chance > level:
            break
        best = _shortest(series, period, best)
        yield best


def _shortest(series: np.ndarray, period: int, step: int) -> int:
    """The period, or a part of it that repeats, if the whole adds nothing to that."""
    for factor in SMALL_PRIMES:
        while period % (factor * step) == 0 and period > factor * step:
            if p_value(series, period, within=period // factor) < ADDS_NOTHING:
                break
            period //= factor
    return period


def _refined(series: np.ndarray, background: np.ndarray, period: int, step: int) -> int:
    """The multiple of `step` near a long period whose first lines are the strongest.

    The spectrum's grid can be several rows off, and a profile would then slip out of phase.
    """
    reach = period * period // (4 * len(series) * step)
    if not reach:
        return period
    harmonics = np.arange(1, 1 + min(FIRST_LINES, period // 4))
    harmonics = harmonics[harmonics % (period // step) > 0]
    weights = 1 / background[2 * (len(background) - 1) * harmonics // period]

    @cache
    def strength(m: int) -> float:
        sums = np.pad(series, (0, -len(series) % m)).reshape(-1, m).sum(axis=0)
        own = fft.fft(sums)[harmonics]
        # By least squares, since in a part of a cycle the sine and the cosine are not orthogonal.
        overlap = fft.fft(np.arange(m) < len(series) % m)[2 * harmonics % m] / len(series)
        lines = np.abs(own) ** 2 - (own**2 * overlap.conj()).real
        lines *= weights / (1 - np.abs(overlap) ** 2)
        return float(np.maximum(lines, FAINT).sum())

    while reach:
        near = (period, period - reach * step, period + reach * step)
        period = max((m for m in near if m * SEARCH_CYCLES <= len(series)), key=strength)
        reach = (reach + 1) // 2 if reach > 1 else 0
    return period


def _surprise(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    """About minus the log of the chance that `count` unit exponentials add up to this total."""
    excess = np.maximum(total - count, 0.0)
    return excess - count * np.log1p(excess / count)


def whitened(values: np.ndarray) -> np.ndarray | None:
    """The series without gaps, spikes, a trend and first-order autocorrelation, or None if flat."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) < SHORTEST:
        return None
    series = values[rows] - median_of(values[rows])
    if not series.any():
        return None
    series /= robust_spread(series)
    half = len(rows) // 2
    slopes = (series[-half:] - series[:half]) / (rows[-half:] - rows[:half])
    series -= median_of(slopes) * rows

    local = ndimage.median_filter(series, size=5, mode="mirror")
    bound = CLIP * robust_spread(_rounded(np.diff(series)))
    series = np.clip(series, local - bound, local + bound)
    series = _rounded(series - median_of(series))
    if not series.any():
        return None
    series = np.clip(series / robust_spread(series), -CLIP, CLIP)

    series = np.interp(np.arange(rows[0], rows[-1] + 1), rows, series)
    series -= series.mean()
    slope = max(float(series[1:] @ series[:-1] / (series @ series)), 0.0)
    # The first row keeps its place, with the variance of the others.
    series = np.append(np.sqrt(1 - slope**2) * series[0], series[1:] - slope * series[:-1])
    return series - series.mean()


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) > EXACT, values, 0.0)


def p_value(series: np.ndarray, period: int, within: float = 1, wide: bool = False) -> float:
    """The p-value of the spectral lines of `period` that the shorter season `within` lacks.

    A smooth season has only its first few lines, so the first 1, 4, 16, ... are tried, and all.
    `wide` compares a line with all that lies halfway to the next, so that the season may evolve.
    """
    cycles = len(series) // period
    power = np.abs(fft.rfft(series[-cycles * period :])) ** 2
    is_line = np.arange(len(power)) % cycles == 0
    lines, totals = power[is_line][1:], np.append(0.0, np.cumsum(power[~is_line]))
    harmonics = np.arange(1, len(lines) + 1)
    harmonics = harmonics[harmonics % round(period / within) > 0]

    reach = max(NEIGHBOURS, cycles // 2 if wide else 0)
    low, high = (np.clip(harmonics * (cycles - 1) + k, 0, len(totals) - 1) for k in (-reach, reach))
    beside = np.maximum(totals[high] - totals[low], EXACT * power.mean()) + np.finfo(float).tiny
    # The last line of an even period is real, and has one degree of freedom in place of two.
    halved = np.where(2 * harmonics == period, 0.5, 1.0)
    share = beside / (beside + halved * lines[harmonics - 1])
    # Minus the log of each F test's p-value is exponential, and their sums are gamma.
    chances = np.maximum(special.betainc(high - low, halved, share), np.finfo(float).tiny)
    surprise = np.cumsum(-np.log(chances))
    counts = np.unique(np.minimum(4 ** np.arange(12), len(surprise)))
    return float(special.gammaincc(counts, surprise[counts - 1]).min() * len(counts))


def level_spectrum(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The periodogram over its background, and that, on a grid twice as fine as the series'."""
    power = np.abs(fft.rfft(series, 2 * fft.next_fast_len(len(series), real=True))) ** 2
    power /= (background := _background(power))
    power[0] = 0.0
    return power, background


def _power_by_period(spectrum: np.ndarray, n_rows: int) -> np.ndarray:
    """For each m, the sum of squares between the m phases of a series with this spectrum.

    It is about m − 1 without a season, and comes from the autocovariances at multiples of m.
    """
    covariances = fft.irfft(spectrum)[:n_rows]
    longest = n_rows // SEARCH_CYCLES
    sums, split = np.zeros(longest + 1), min(int(np.sqrt(n_rows)), longest)
    for period in range(1, split + 1):
        sums[period] = covariances[period::period].sum()
    for multiple in range(1, n_rows // (split + 1) + 1):
        found = covariances[multiple * (split + 1) :: multiple][: longest - split]
        sums[split + 1 : split + 1 + len(found)] += found
    return np.arange(longest + 1) * (covariances[0] + 2 * sums)


def _background(power: np.ndarray) -> np.ndarray:
    """The spectrum without its lines: medians of bands that widen with the frequency."""
    edges = [0]
    while edges[-1] < len(power):
        edges.append(edges[-1] + max(2 * NEIGHBOURS, edges[-1] // 4))
    edges[max(len(edges) - 2, 1) :] = [len(power)]
    levels = np.array([median_of(band) for band in np.split(power, edges[1:-1])]) / np.log(2)
    middles = np.add(edges[1:], edges[:-1]) / 2
    levels = np.log(np.maximum(levels, EXACT * power.mean()))
    return np.exp(np.interp(np.arange(len(power)), middles, levels))
