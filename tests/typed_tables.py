"""Long pandas tables with ids and times of many types."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa

IDS = {
    "text": lambda k: "s" + k.astype(str),
    "objects": lambda k: ("s" + k.astype(str)).astype(object),
    "arrow text": lambda k: k.astype(str).astype("string[pyarrow]"),
    "integers": lambda k: 10 * k,
    "small integers": lambda k: k.astype("uint8"),
    "huge integers": lambda k: k + 2**60,
    "nullable integers": lambda k: k.astype("Int64"),
    "floats": lambda k: k / 2,
    "whole floats": lambda k: k.astype(float),
    "categories": lambda k: ("s" + k.astype(str)).astype("category"),
    "numbered categories": lambda k: k.astype("category"),
    "time stamps": lambda k: pd.Timestamp("2020", tz="Asia/Tokyo") + pd.to_timedelta(31 * k, "D"),
    "dates": lambda k: k.map(lambda day: datetime.date(2020, 1, 1 + day)),
}
TIMES = {
    "days": lambda t: pd.Timestamp("2024") + pd.to_timedelta(t, "D"),
    "seconds": lambda t: TIMES["days"](t).astype("datetime64[s]"),
    "local hours": lambda t: pd.Timestamp("2024-03-29", tz="Europe/Rome") + pd.to_timedelta(t, "h"),
    "date objects": lambda t: TIMES["days"](t).dt.date,
    "arrow dates": lambda t: TIMES["days"](t).dt.date.astype(pd.ArrowDtype(pa.date32())),
    "periods": lambda t: TIMES["days"](t).dt.to_period("D"),
    "durations": lambda t: pd.to_timedelta(t, "min"),
    "steps": lambda t: t.astype("int32"),
    "numerals": lambda t: TIMES["days"](t).dt.strftime("%Y%m%d").astype(int),
}
# Every type of id and of time occurs, and the pairs are seeded.
PAIRS = list(
    zip(
        IDS,
        np.resize(np.random.default_rng(0).permutation([*TIMES]), len(IDS)).tolist(),
        strict=True,
    )
)


def typed_table(ids, times, steps=range(60), n_series=5):
    """The rows at some steps, shuffled. The values do not depend on the types."""
    k, t = (pd.Series(own.ravel()) for own in np.meshgrid(range(n_series), steps))
    y = np.random.default_rng(0).normal(size=(100, n_series))[t, k]
    table = pd.DataFrame({"unique_id": IDS[ids](k), "ds": TIMES[times](t), "y": y})
    return table.sample(frac=1, random_state=0, ignore_index=True)
