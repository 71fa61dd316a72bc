"""An index of four labels, of each kind that a fit can save."""

import datetime
import decimal
import uuid

import dateutil.tz
import numpy as np
import pandas as pd
import pyarrow as pa

ZONES = {
    "naive": None,
    "utc": "UTC",
    "london": "Europe/London",
    "offset": datetime.timezone(datetime.timedelta(hours=5, minutes=30)),
    "named-offset": datetime.timezone(datetime.timedelta(hours=-7), "PDT"),
    "misnamed-offset": datetime.timezone(datetime.timedelta(hours=5), "CET"),
    "tzutc": dateutil.tz.tzutc(),
    "tzoffset": dateutil.tz.tzoffset("BRST", -10800),
    "tzfile": dateutil.tz.gettz("Europe/London"),
}


def hours(zone):
    """In London the clocks go back among them."""
    return pd.date_range("2024-10-27", periods=4, freq="h", tz=zone, name="when")


def arrow(values, kind=None):
    array = values if isinstance(values, pa.Array) else pa.array(values, kind)
    return pd.Index(pd.arrays.ArrowExtensionArray(array))


LABELS = {
    **{f"time-{name}": hours(zone) for name, zone in ZONES.items()},
    **{
        f"period-{freq}": pd.period_range("2020-01-01", periods=4, freq=freq)
        for freq in ("Q-NOV", "M", "W-WED", "D", "2h", "min", "s", "ms", "us", "ns")
    },
    "period-year": pd.period_range("2020-01-01", periods=4, freq=pd.offsets.YearEnd(month=6)),
    "period-early": pd.period_range("0020-01-01", periods=4, freq="D"),
    "time-far": pd.Index(np.array(["12000", "0001", "NaT", "-0100"], "datetime64[s]")),
    "month-ends": pd.date_range("2020", periods=4, freq=pd.offsets.MonthEnd()),
    "durations": pd.to_timedelta([1, -5, None, 10**15]),
    "durations-long": pd.Index(np.array([1, -(10**11), 10**12 + 1, 0], "timedelta64[s]")),
    "intervals": pd.interval_range(0, 4, closed="left"),
    "intervals-overlapping": pd.IntervalIndex.from_arrays(range(4), range(2, 6)),
    "intervals-tzfile": pd.IntervalIndex.from_breaks(
        pd.date_range("2024-10-25", periods=5, tz=ZONES["tzfile"])
    ),
    "range": pd.RangeIndex(10, 2, -2, name=("a", 1)),
    "unsigned": pd.Index([2**64 - 1, 1, 2, 3]),
    "nullable": pd.Index([2**62 + 1, None, 2, 3], dtype="Int64"),
    "float32": pd.Index([0.1, -0.0, np.inf, np.nan], dtype="float32"),
    "complex": pd.Index([1j, 2, 3, 0.1 - 1e-300j]),
    "text": pd.Index(["a", None, "nan", "é\0"]),
    "string": pd.Index(["a", None, "b", "c"], dtype="string[python]"),
    "mixed": pd.Index(["a", 1, 2.5, (1, ("b", None))], dtype=object),
    "missing": pd.Index([pd.NaT, pd.NA, None, np.nan], dtype=object),
    "objects": pd.Index([b"\xff", decimal.Decimal("0.10"), uuid.UUID(int=7), 10**30]),
    "time-objects": pd.Index(
        [
            datetime.date(1, 1, 1),
            datetime.time(9, 30),
            datetime.datetime(2024, 10, 27, 1, 30, tzinfo=ZONES["named-offset"]),
            datetime.timedelta(-400_000, 1, 1),
        ]
    ),
    "pandas-objects": pd.Index(
        [hours("Europe/London")[2], pd.Timedelta(1), pd.Period("2020Q1"), pd.Interval(0, 1)]
    ),
    "categories": pd.CategoricalIndex(["b", "a", None, "c"], list("dcbae"), ordered=True),
    "bins": pd.CategoricalIndex(pd.cut([1, 3, 5, 9], 5)),
    "levels": pd.MultiIndex.from_arrays([["x", "x", None, "y"], hours(ZONES["tzutc"])]),
    "arrow-string": arrow(list("abcd")),
    "arrow-dictionary": arrow(pa.array(list("badc")).dictionary_encode()),
    "arrow-integer": arrow([2**62 + 1, 2, None, 4]),
    "arrow-time": arrow([1, 2, 3, 4], pa.timestamp("ns", "Europe/London")),
    "arrow-date": arrow([1, 2, 3, 4], pa.date32()),
    "arrow-decimal": arrow([1, 2, 3, 4], pa.decimal128(5, 2)),
    "arrow-binary": arrow([b"a", b"b", b"c", b"\xff"], pa.binary(1)),
}
