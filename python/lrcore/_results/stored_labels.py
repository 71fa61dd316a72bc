"""A pandas index as plain data, so that a file needs no pickle."""

import datetime
from typing import Any

import numpy as np


def encode_index(index: Any) -> dict[str, Any]:
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    return {
        "levels": [_encode_level(level) for level in levels],
        "nested": hasattr(index, "levels"),
    }


def decode_index(stored: dict[str, Any]) -> Any:
    import pandas

    levels = [
        pandas.Index(
            [_decode(item) for item in level["items"]],
            dtype=level["dtype"],
            name=_decode(level["name"]),
            tupleize_cols=False,
        )
        for level in stored["levels"]
    ]
    return pandas.MultiIndex.from_arrays(levels) if stored["nested"] else levels[0]


def _encode_level(level: Any) -> dict[str, Any]:
    return {
        "name": _encode(level.name),
        "dtype": str(level.dtype),
        "items": list(map(_encode, level)),
    }


def _encode(item: Any) -> Any:
    import pandas

    if item is pandas.NA or item is pandas.NaT:
        return None
    if isinstance(item, np.number | np.bool_ | np.str_):
        item = item.item()
    if item is None or isinstance(item, str | int | float):
        return item
    if isinstance(item, tuple):
        return {"tuple": list(map(_encode, item))}
    if isinstance(item, datetime.date):
        return {"time" if isinstance(item, datetime.datetime) else "date": item.isoformat()}
    if isinstance(item, datetime.timedelta):
        return {"duration": str(pandas.Timedelta(item))}
    if isinstance(item, pandas.Period):
        return {"period": [str(item), item.freqstr]}
    if isinstance(item, pandas.Interval):
        return {"interval": [_encode(item.left), _encode(item.right), item.closed]}
    raise TypeError(
        f"the label {item!r} cannot be saved without pickle; convert the labels to text"
    )


def _decode(item: Any) -> Any:
    import pandas

    if not isinstance(item, dict):
        return item
    ((kind, content),) = item.items()
    readers: dict[str, Any] = {
        "tuple": lambda parts: tuple(map(_decode, parts)),
        "time": pandas.Timestamp,
        "date": datetime.date.fromisoformat,
        "duration": pandas.Timedelta,
        "period": lambda parts: pandas.Period(*parts),
        "interval": lambda parts: pandas.Interval(*map(_decode, parts)),
    }
    return readers[kind](content)
