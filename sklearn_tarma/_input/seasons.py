"""The season lengths that the spacing of some times suggests."""

import numpy as np

from sklearn_tarma._input.zones import DAY

USUAL_SHARE = 0.75  # of the steps must be the usual one, which leaves room for skipped stamps


def suggest_seasons(wall: np.ndarray) -> tuple[int, ...]:
    """The rows in a day, a week or a year, the most usual season first."""
    if wall.dtype.kind == "m":
        wall = np.datetime64("2000-01-03") + wall
    wall = np.unique(wall.astype(np.result_type(wall.dtype, "datetime64[s]")))
    if len(wall) < 2:
        return ()
    days, steps = wall.astype("datetime64[D]"), np.diff(wall)
    step = np.sort(steps)[(len(steps) - 1) // 2]
    if step < 0.75 * DAY.astype("timedelta64[s]"):
        return _within_days(wall, days, step)
    if step >= 13 * DAY and _usual(np.diff(days).astype(int)) not in (14, 28):
        return _by_months(wall)
    if (gap := _usual(np.diff(days).astype(int))) and gap % 7 == 0:
        return _divided(52, gap // 7)
    is_open = _open_weekdays(days)
    weekmask = is_open.astype(int).tolist()  # NumPy 2.3.0 to 2.4.2 refuse an array of booleans
    if _usual(np.busday_count(days[:-1], days[1:], weekmask=weekmask)) != 1:
        return ()
    return (7, 365) if is_open.all() else _divided(int(is_open.sum()), 1)


def _within_days(wall: np.ndarray, days: np.ndarray, step: np.timedelta64) -> tuple[int, ...]:
    counts = np.unique(days, return_counts=True)[1]
    steps = np.diff(wall)
    if len(counts) > 2:  # the night between two days' opening hours is no step
        steps = steps[days[1:] == days[:-1]]
    if np.mean(steps == step) < USUAL_SHARE:
        return ()
    if len(counts) > 2 and DAY % step == 0 * step:
        a_day = len(np.unique((wall - days) // step))
    elif len(counts) > 2:
        a_day = _usual(counts[1:-1]) or 0
    else:
        a_day = 0 if DAY % step else int(DAY // step)
    return (a_day, a_day * int(_open_weekdays(days).sum())) if a_day > 1 else ()


def _by_months(wall: np.ndarray) -> tuple[int, ...]:
    months = wall.astype("datetime64[M]").astype(int)
    if stride := _usual(np.diff(months)):
        return _divided(12, stride)
    return (24,) if _usual(np.unique(months, return_counts=True)[1]) == 2 else ()


def _open_weekdays(days: np.ndarray) -> np.ndarray:
    """Mask from Monday on. A day of the week is closed if it has passed, and is rarely there."""
    seen, passed = (
        np.bincount((some.astype(int) + 3) % 7, minlength=7)
        for some in (np.unique(days), np.arange(days[0], days[-1] + DAY))
    )
    is_open = seen >= (1 - USUAL_SHARE) * passed
    return is_open if is_open.any() else ~is_open


def _usual(counts: np.ndarray) -> int | None:
    middle = np.sort(counts)[len(counts) // 2]
    return int(middle) if np.mean(counts == middle) >= USUAL_SHARE else None


def _divided(cycle: int, stride: int) -> tuple[int, ...]:
    return (cycle // stride,) if cycle % stride == 0 and cycle > stride else ()
