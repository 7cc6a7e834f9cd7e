"""Whole numbers that are dates written without separators, such as 202311 and 20210429."""

import numpy as np

FIRST_YEAR, LAST_YEAR = 1800, 2199
# What follows the year, two digits for each, and the number that each begins with
FIELDS = (("M", 1), ("D", 1), ("h", 0), ("m", 0), ("s", 0))
PARTS_OF_A_YEAR = {10: 4, 100: 53, 1000: 366}  # quarters, weeks and days, by the year's factor


def count_fields(numbers: np.ndarray) -> int:
    """How many fields follow the year if all the numbers (n_rows,) are dates, and else 0."""
    count = (len(str(numbers[0])) - 4) // 2
    return count if 1 <= count <= len(FIELDS) and are_dates(numbers, count).all() else 0


def are_dates(numbers: np.ndarray, n_fields: int) -> np.ndarray:
    """Mask (n_rows,) of the numbers that are a year and so many fields."""
    years = numbers // 100**n_fields
    is_date = (years >= FIRST_YEAR) & (years <= LAST_YEAR)
    return is_date & (to_numbers(to_dates(numbers * is_date, n_fields), n_fields) == numbers)


def to_dates(numbers: np.ndarray, n_fields: int) -> np.ndarray:
    dates = (numbers // 100**n_fields - 1970).astype("M8[Y]")
    for left, (unit, first) in zip(range(n_fields - 1, -1, -1), FIELDS, strict=False):
        dates = dates + (numbers // 100**left % 100 - first).astype(f"m8[{unit}]")
    return dates


def to_numbers(dates: np.ndarray, n_fields: int) -> np.ndarray:
    start = dates.astype("M8[Y]")
    numbers = start.astype(np.int64) + 1970
    for unit, first in FIELDS[:n_fields]:
        own = dates.astype(f"M8[{unit}]")
        numbers, start = 100 * numbers + (own - start).astype(np.int64) + first, own
    return numbers


def are_parts_of_years(numbers: np.ndarray) -> bool:
    """Whether ascending numbers (n_rows,) look like years with their quarter, week or day."""
    for factor, most in PARTS_OF_A_YEAR.items():
        years, parts = np.divmod(numbers, factor)
        if years[0] >= FIRST_YEAR and years[-1] <= LAST_YEAR and 0 < parts.max() <= most:
            return True
    return False
