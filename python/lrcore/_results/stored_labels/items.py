"""One label, name or attribute. What JSON lacks is an object with one key, which is its kind."""

import datetime
import decimal
import importlib
import math
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas

from ..._input.containers import is_instance
from .times import decode_zone, encode_zone, period_name

# Each of these is rebuilt from its ``str``.
_AS_TEXT: dict[str, type] = {"decimal": decimal.Decimal, "uuid": uuid.UUID, "complex": complex}


def encode_item(item: Any) -> Any:
    if isinstance(item, np.datetime64 | np.timedelta64):
        return {"scalar": _encode_array(np.asarray(item))}
    if isinstance(item, np.generic):
        item = item.item()
    if item is None or isinstance(item, str | int | float):
        return item
    if item is pandas.NA or item is pandas.NaT:
        return {"missing": "NA" if item is pandas.NA else "NaT"}
    if isinstance(item, tuple | list):
        return {"tuple" if isinstance(item, tuple) else "list": list(map(encode_item, item))}
    if isinstance(item, dict):
        return {"dict": list(map(encode_item, item.items()))}
    if isinstance(item, np.ndarray):
        return {"array": _encode_array(item)}
    if isinstance(item, bytes):
        return {"bytes": item.hex()}
    if isinstance(item, pandas.Interval):
        return {"interval": [encode_item(item.left), encode_item(item.right), item.closed]}
    for kind, cls in _AS_TEXT.items():
        if isinstance(item, cls):
            return {kind: str(item)}
    return _encode_time(item)


def _encode_time(item: Any) -> Any:
    if isinstance(item, pandas.Timestamp):
        return {"timestamp": [_encode_array(np.asarray(item.asm8)), encode_zone(item.tzinfo)]}
    if isinstance(item, pandas.Timedelta):
        return {"timedelta": _encode_array(np.asarray(item.asm8))}
    if isinstance(item, pandas.Period):
        return {"period": [item.ordinal, item.freqstr]}
    if isinstance(item, datetime.datetime | datetime.time):
        kind = "datetime" if isinstance(item, datetime.datetime) else "clock"
        return {kind: [item.isoformat(), encode_zone(item.tzinfo)]}
    if isinstance(item, datetime.date):
        return {"date": item.isoformat()}
    if isinstance(item, datetime.timedelta):
        return {"span": [item.days, item.seconds, item.microseconds]}
    if is_instance(item, "cftime", "datetime"):
        parts = [*item.timetuple()[:6], item.microsecond]
        return {"cftime": [parts, item.calendar, item.has_year_zero]}
    raise TypeError(f"{item!r} cannot be saved without pickle; convert it to text")


def _encode_array(array: Any) -> list[Any]:
    flat = array.ravel().astype(np.int64) if array.dtype.kind in "mM" else array.ravel()
    # Without its length, which a damaged file could make enormous.
    dtype = array.dtype.kind if array.dtype.kind in "US" else array.dtype.name
    return [dtype, array.shape, list(map(encode_item, flat))]


def decode_item(stored: Any) -> Any:
    if isinstance(stored, list):
        raise ValueError("a label is a bare list")
    if not isinstance(stored, dict):
        return stored
    ((kind, content),) = stored.items()
    return _AS_TEXT[kind](content) if kind in _AS_TEXT else _READERS[kind](content)


def decode_items(stored: list[Any]) -> Any:
    return np.fromiter(map(decode_item, stored), object, len(stored))


def _decode_array(stored: list[Any]) -> Any:
    name, shape, items = stored
    dtype, flat = np.dtype(name), decode_items(items)
    if math.prod(shape) != len(flat):
        raise ValueError(f"an array of {len(flat)} labels has the shape {shape}")
    return (flat.astype(np.int64) if dtype.kind in "mM" else flat).astype(dtype).reshape(shape)


def _decode_timestamp(stored: list[Any]) -> Any:
    moment, zone = pandas.Timestamp(_decode_array(stored[0])[()]), decode_zone(stored[1])
    return moment if zone is None else moment.tz_localize("UTC").tz_convert(zone)


def _decode_datetime(stored: list[Any]) -> datetime.datetime:
    moment, zone = datetime.datetime.fromisoformat(stored[0]), decode_zone(stored[1])
    return moment if zone is None else moment.astimezone(zone)


def _decode_cftime(stored: list[Any]) -> Any:
    """By way of ``num2date``, which gives the calendar's own class, as xarray wants."""
    cftime, (parts, calendar, has_year_zero) = importlib.import_module("cftime"), stored
    own = type(cftime.num2date(0, "days since 2000-01-01", calendar))
    return own(*parts, has_year_zero=has_year_zero)


_READERS: dict[str, Callable[[Any], Any]] = {
    "missing": {"NA": pandas.NA, "NaT": pandas.NaT}.__getitem__,
    "tuple": lambda parts: tuple(map(decode_item, parts)),
    "list": lambda parts: list(map(decode_item, parts)),
    "dict": lambda pairs: dict(map(decode_item, pairs)),
    "array": _decode_array,
    "scalar": lambda stored: _decode_array(stored)[()],
    "bytes": bytes.fromhex,
    "interval": lambda parts: pandas.Interval(*map(decode_item, parts)),
    "timestamp": _decode_timestamp,
    "timedelta": lambda stored: pandas.Timedelta(_decode_array(stored)[()]),
    "period": lambda parts: pandas.Period(ordinal=parts[0], freq=period_name(parts[1])),
    "datetime": _decode_datetime,
    "clock": lambda parts: datetime.time.fromisoformat(parts[0]).replace(
        tzinfo=decode_zone(parts[1])
    ),
    "cftime": _decode_cftime,
    "date": datetime.date.fromisoformat,
    "span": lambda parts: datetime.timedelta(*parts),
}
