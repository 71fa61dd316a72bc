"""The ``bounds`` argument: the least and the greatest value of each column."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .arrays import as_numbers
from .containers import is_instance
from .coordinates import Entries
from .labels import Labels


class Bounds(NamedTuple):
    """Per column, and NaN where the caller gave none."""

    low: Array
    high: Array


def read_bounds(bounds: object, entries: Entries, labels: Labels | None) -> Bounds:
    """The observations must be within them."""
    width = entries.shape[1]
    names = list(range(width)) if labels is None else labels.cols.tolist()
    if isinstance(bounds, Mapping):
        found = _by_column(bounds, names)
    else:
        low, high = _pair("bounds", bounds)
        found = Bounds(_side("bounds[0]", low, names), _side("bounds[1]", high, names))

    low, high = found
    if (is_empty := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        j = is_empty.argmax()
        raise ValueError(
            f"bounds leaves no value for column {names[j]!r}: it is from {low[j]} to {high[j]}; "
            "give (low, high)"
        )
    rows, cols, values, _ = entries
    with np.errstate(over="ignore"):  # A float32 value may be its bound, rounded.
        least, most = low.astype(values.dtype), high.astype(values.dtype)
    if (is_outside := (values < least[cols]) | (values > most[cols])).any():
        k = is_outside.argmax()
        limit = low[cols[k]] if values[k] < least[cols[k]] else high[cols[k]]
        raise ValueError(
            f"data has {values[k]} in row {rows[k]} of column {names[cols[k]]!r}, beyond its bound "
            f"of {limit}; widen bounds, or replace such values with NaN"
        )
    return found


def _by_column(bounds: Mapping[Any, object], names: list[Any]) -> Bounds:
    found = Bounds(*np.full((2, len(names)), np.nan))
    for key, pair in bounds.items():
        places = [j for j, name in enumerate(names) if name == key]
        if not places:
            raise ValueError(f"bounds names the column {key!r}, which data has not")
        for side, limit in zip(found, _pair(f"bounds[{key!r}]", pair), strict=True):
            side[places] = _side(f"bounds[{key!r}]", limit, [key])
    return found


def _pair(name: str, value: Any) -> tuple[object, object]:
    is_listed = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim)
    if not is_listed or len(value) != 2:
        raise TypeError(f"{name} must be (low, high), with None for no limit, not {value!r}")
    return value[0], value[1]


def _side(name: str, value: Any, names: list[Any]) -> Array:
    if is_instance(value, "pandas", "Series") and value.index.tolist() != names:
        if not value.index.is_unique or set(value.index) != set(names):
            raise ValueError(f"{name} is a Series, so it must have each of the data's columns once")
        value = value.loc[names]
    limits = as_numbers(name, value)
    if limits.dtype.kind == "c":
        raise TypeError(f"{name} is complex; a bound is real")
    if limits.shape not in ((), (len(names),)):
        raise ValueError(
            f"{name} has shape {limits.shape}; give one number, or one for each of the "
            f"{len(names)} columns"
        )
    if value is not None and limits.ndim == 0 and np.isnan(limits):
        raise ValueError(f"{name} is nan; give a number, or None for no limit")
    return np.full(len(names), limits, np.float64)
