"""A pandas index, by its parts and not by how some version of pandas prints them."""

import contextlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas

from .items import decode_item, decode_items, encode_item
from .times import decode_zone, encode_zone, period_name

Stored = dict[str, Any]


def encode_checked(side: str, index: Any) -> Stored:
    """It reads the result back, to refuse what would not load while the old file stands."""
    try:
        stored = _encode_index(index)
    except TypeError as error:
        raise TypeError(f"among the {side} labels, {error}") from None
    refusal = TypeError(
        f"the {side} labels, of dtype {index.dtype}, would not load as they are; convert them to "
        "text"
    )
    try:
        back = decode_index(json.loads(json.dumps(stored)))
    except (TypeError, ValueError, LookupError, ArithmeticError, NotImplementedError) as error:
        raise refusal from error
    if not (back.equals(index) and back.names == index.names):
        raise refusal
    return stored


def decode_index(stored: Stored) -> Any:
    index = _READERS[stored["kind"]](stored)
    return index.set_names(list(map(decode_item, stored["names"])))


def of_dtype(items: Any, dtype: str) -> Any:
    """An index of numbers, text or objects, whose dtype pandas names so."""
    if dtype == "str" and not isinstance(pandas.api.types.pandas_dtype(dtype), pandas.StringDtype):
        dtype = "object"  # Before pandas 3, "str" would spell out a missing label.
    return pandas.Index(list(items), dtype=dtype, tupleize_cols=False)


def _encode_index(index: Any) -> Stored:
    return {"names": list(map(encode_item, index.names)), **_encode_values(index)}


def _encode_values(index: Any) -> Stored:
    if isinstance(index, pandas.RangeIndex):
        return {"kind": "range", "range": [index.start, index.stop, index.step]}
    if isinstance(index, pandas.MultiIndex):
        levels, codes = map(_encode_index, index.levels), (each.tolist() for each in index.codes)
        return {"kind": "multi", "levels": list(levels), "codes": list(codes)}
    if isinstance(index, pandas.CategoricalIndex):
        parts = {"categories": _encode_index(index.categories), "ordered": bool(index.ordered)}
        return {"kind": "categorical", "codes": index.codes.tolist(), **parts}
    if isinstance(index, pandas.IntervalIndex):
        ends = [_encode_index(index.left), _encode_index(index.right)]
        return {"kind": "interval", "ends": ends, "closed": index.closed}
    if isinstance(index, pandas.PeriodIndex):
        return {"kind": "period", "ticks": index.asi8.tolist(), "freq": index.freqstr}
    if isinstance(index, pandas.DatetimeIndex | pandas.TimedeltaIndex):
        return {
            "kind": "datetime" if isinstance(index, pandas.DatetimeIndex) else "timedelta",
            "ticks": index.asi8.tolist(),
            "unit": index.unit,
            "zone": encode_zone(getattr(index, "tz", None)),
            "step": _encode_step(index.freq),
        }
    if isinstance(index.dtype, pandas.ArrowDtype):
        from .arrow import encode_arrow

        return {"kind": "arrow", **encode_arrow(index.array.__arrow_array__())}
    dtype = str(index.dtype)
    if dtype == "string" and index.dtype != pandas.StringDtype():
        dtype = f"string[{index.dtype.storage}]"
    return {"kind": "plain", "dtype": dtype, "items": list(map(encode_item, index.tolist()))}


def _encode_step(offset: Any) -> list[Any] | None:
    """An index's ``freq``, by its class, since pandas has renamed the abbreviations."""
    with contextlib.suppress(TypeError):  # The labels are whole without it.
        return offset and [type(offset).__name__, offset.n, encode_item(offset.kwds)]
    return None


def _decode_times(stored: Stored) -> Any:
    index = pandas.Index(_ticks(stored).view(f"{stored['kind']}64[{stored['unit']}]"))
    if zone := decode_zone(stored["zone"]):
        index = index.tz_localize("UTC").tz_convert(zone)
    name, count, options = stored["step"] or ("", 1, None)
    offset = getattr(pandas.offsets, name, None)
    if isinstance(offset, type) and issubclass(offset, pandas.offsets.BaseOffset):
        with contextlib.suppress(ValueError, TypeError):  # Versions differ on what a day is.
            return type(index)(index, freq=offset(count, **decode_item(options)))
    return index


def _decode_periods(stored: Stored) -> Any:
    dtype = pandas.PeriodDtype(period_name(stored["freq"]))
    return pandas.Index(pandas.arrays.PeriodArray(_ticks(stored), dtype=dtype))


def _decode_categorical(stored: Stored) -> Any:
    categories = decode_index(stored["categories"])
    return pandas.Index(
        pandas.Categorical.from_codes(stored["codes"], categories, stored["ordered"])
    )


def _decode_arrow(stored: Stored) -> Any:
    from .arrow import decode_arrow

    return pandas.Index(pandas.arrays.ArrowExtensionArray(decode_arrow(stored)))


def _ticks(stored: Stored) -> Any:
    return np.fromiter(stored["ticks"], np.int64)


_READERS: dict[str, Callable[[Stored], Any]] = {
    "range": lambda stored: pandas.RangeIndex(*stored["range"]),
    "multi": lambda stored: pandas.MultiIndex(
        list(map(decode_index, stored["levels"])), stored["codes"]
    ),
    "categorical": _decode_categorical,
    "interval": lambda stored: pandas.IntervalIndex.from_arrays(
        *map(decode_index, stored["ends"]), closed=stored["closed"]
    ),
    "period": _decode_periods,
    "datetime": _decode_times,
    "timedelta": _decode_times,
    "arrow": _decode_arrow,
    "plain": lambda stored: of_dtype(decode_items(stored["items"]), stored["dtype"]),
}
