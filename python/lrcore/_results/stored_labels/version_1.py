"""The labels of version 1, which holds each item as text and the dtype as pandas printed it.

pandas cannot read all that it prints. But each time has its offset, so no label is in doubt.
"""

import ast
import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas

from .indexes import of_dtype
from .times import decode_zone, name_of_zone_file, named_zone, period_name


def decode_index(stored: dict[str, Any]) -> Any:
    levels = [
        _typed(list(map(_decode, level["items"])), level["dtype"]).set_names(
            [_decode(level["name"])]
        )
        for level in stored["levels"]
    ]
    return pandas.MultiIndex.from_arrays(levels) if stored["nested"] else levels[0]


def _typed(items: list[Any], dtype: str) -> Any:
    if found := re.fullmatch(r"datetime64\[(\w+)(?:, (.+))?\]", dtype):
        return _times(items, *found.groups())
    if dtype.startswith("timedelta64"):
        return pandas.Index(_array(items, dtype))
    if found := re.fullmatch(r"interval\[(datetime64.+), (\w+)\]", dtype):
        left = _typed([item and item.left for item in items], found[1])
        right = _typed([item and item.right for item in items], found[1])
        right = right.tz_convert(left.tz) if left.tz else right
        return pandas.IntervalIndex.from_arrays(left, right, found[2])
    if found := re.fullmatch(r"period\[(.+)\]", dtype):
        return pandas.PeriodIndex(items, freq=period_name(found[1]))
    if dtype.endswith("[pyarrow]"):
        return _arrow(items, dtype.removesuffix("[pyarrow]"))
    return of_dtype(items, dtype)


def _arrow(items: list[Any], name: str) -> Any:
    import pyarrow

    from .arrow import arrow_type

    kind = arrow_type(name)
    if not pyarrow.types.is_dictionary(kind):
        return pandas.Index(items, dtype=pandas.ArrowDtype(kind))
    values = pandas.array(items, pandas.ArrowDtype(kind.value_type)).__arrow_array__()
    return pandas.Index(pandas.arrays.ArrowExtensionArray(values.dictionary_encode().cast(kind)))


def _array(times: list[Any], dtype: str) -> Any:
    """By way of NumPy, since pandas 2 would go through nanoseconds, and overflow."""
    return np.array([None if time is None else time.asm8 for time in times], dtype)


def _times(items: list[Any], unit: str, zone_text: str | None) -> Any:
    index = pandas.DatetimeIndex(_array(items, f"datetime64[{unit}]"))
    if zone_text is None:
        return index
    index = index.tz_localize("UTC")
    offsets = [item.utcoffset() for item in items if item is not None]
    # A name can mislead: a fixed offset prints as whatever its maker called it.
    zone = _zone_printed_as(zone_text)
    if zone and [each.utcoffset() for each in index.dropna().tz_convert(zone)] == offsets:
        return index.tz_convert(zone)
    if len(set(offsets)) == 1:
        return index.tz_convert(decode_zone(["", "fixed", offsets[0].total_seconds(), zone_text]))
    return index


def _zone_printed_as(text: str) -> Any:
    if text in ("tzutc()", "tzlocal()"):
        return decode_zone(["dateutil", text[2:-2]])
    if found := re.fullmatch(r"tzoffset\((None|'[^']*'), (-?\d+)\)", text):
        return decode_zone(["dateutil", "fixed", int(found[2]), ast.literal_eval(found[1])])
    if found := re.fullmatch(r"tzfile\('(.+)'\)", text):
        return named_zone("dateutil", name_of_zone_file(found[1]) or "")
    return named_zone("pytz", text)


def _time(text: str) -> Any:
    if re.match(r"-|\d{5}", text):  # A year that only NumPy reads.
        return pandas.Timestamp(np.datetime64(text))
    return pandas.Timestamp(text)


def _duration(text: str) -> Any:
    days, rest = re.split(" days ?", text)
    if abs(int(days)) < pandas.Timedelta.max.days:
        return pandas.Timedelta(text)
    clock = pandas.Timedelta(rest.lstrip("+") or 0).as_unit("us")
    return pandas.Timedelta(np.timedelta64(int(days), "D") + clock.asm8)


def _period(parts: list[str]) -> Any:
    text, frequency = parts
    # pandas 2 prints the year 20 as "20", and reads that as 2020.
    padded = re.sub(r"(?:^|(?<=/))\d+", lambda year: year[0].zfill(4), text)
    return pandas.Period(padded, period_name(frequency))


def _decode(item: Any) -> Any:
    if not isinstance(item, dict):
        return item
    ((kind, content),) = item.items()
    return _READERS[kind](content)


def _interval(parts: list[Any]) -> Any:
    left, right, closed = map(_decode, parts)
    if getattr(left, "tz", None):  # Their offsets differ across a change of the clocks.
        right = right.tz_convert(left.tz)
    return pandas.Interval(left, right, closed)


_READERS: dict[str, Callable[[Any], Any]] = {
    "tuple": lambda parts: tuple(map(_decode, parts)),
    "time": _time,
    "date": datetime.date.fromisoformat,
    "duration": _duration,
    "period": _period,
    "interval": _interval,
}
