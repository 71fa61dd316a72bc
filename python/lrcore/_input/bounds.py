"""The ``bounds`` and ``gaps_within`` arguments: the least and the greatest value of each column."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array, Shape
from .arrays import as_numbers
from .containers import is_frame, is_instance
from .coordinates import Entries
from .labels import Labels


class Bounds(NamedTuple):
    """Per column or per cell, and NaN where the caller gave none."""

    low: Array
    high: Array


def read_bounds(
    bounds: object, entries: Entries, labels: Labels | None, with_levels: Collection[int] = ()
) -> Bounds:
    """The observations must be within them. A lone pair is for the columns without levels."""
    names = list(range(entries.shape[1])) if labels is None else labels.cols.tolist()
    low, high = found = _read("bounds", bounds, names, with_levels, None)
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


def read_gap_limits(
    limits: Any, shape: Shape, labels: Labels | None, with_levels: Collection[int], by_cell: bool
) -> Bounds:
    """With one row or all, and infinity for no limit."""
    names = list(range(shape[1])) if labels is None else labels.cols.tolist()
    for side in limits if labels and isinstance(limits, tuple | list) else ():
        assert labels is not None
        if is_frame(side) and not (
            side.index.equals(labels.rows) and side.columns.equals(labels.cols)
        ):
            raise ValueError("gaps_within has other labels than data; use reindex_like(data)")
    low, high = _read("gaps_within", limits, names, with_levels, shape[0] if by_cell else None)
    return Bounds(np.atleast_2d(np.fmax(low, -np.inf)), np.atleast_2d(np.fmin(high, np.inf)))


def _read(
    name: str, given: object, names: list[Any], with_levels: Collection[int], height: int | None
) -> Bounds:
    """With a height, there may be a limit for each cell."""
    if isinstance(given, Mapping):
        low, high = _by_column(name, given, names, height)
    else:
        sides = (
            _side(f"{name}[{k}]", side, names, height) for k, side in enumerate(_pair(name, given))
        )
        low, high = map(np.array, np.broadcast_arrays(*sides))
    for place in with_levels:
        if isinstance(given, Mapping) and (label := names[place]) in given:
            raise ValueError(f"{name} names the column {label!r}, which has levels; leave it out")
        low[..., place] = high[..., place] = np.nan
    if (is_empty := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        k = is_empty.argmax()
        raise ValueError(
            f"{name} leaves no value for column {names[k % len(names)]!r}: it is from "
            f"{low.flat[k]} to {high.flat[k]}; give (low, high)"
        )
    return Bounds(low, high)


def _by_column(
    name: str, given: Mapping[Any, object], names: list[Any], height: int | None
) -> Bounds:
    found: Array = np.full((2, len(names)), np.nan)
    for key, pair in given.items():
        places = [j for j, own in enumerate(names) if own == key]
        if not places:
            raise ValueError(f"{name} names the column {key!r}, which data has not")
        for k, limit in enumerate(_pair(f"{name}[{key!r}]", pair)):
            if height and np.ndim(limit) == 1:  # type: ignore[arg-type]
                limit = as_numbers(name, limit)[:, None]
                found = found if found.ndim == 3 else found[:, None].repeat(height, axis=1)
            found[k][..., places] = _side(f"{name}[{key!r}]", limit, [key], height)
    return Bounds(*found)


def _pair(name: str, value: Any) -> tuple[object, object]:
    is_listed = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim)
    if not is_listed or len(value) != 2:
        raise TypeError(f"{name} must be (low, high), with None for no limit, not {value!r}")
    return value[0], value[1]


def _side(name: str, value: Any, names: list[Any], height: int | None) -> Array:
    if is_instance(value, "pandas", "Series") and value.index.tolist() != names:
        if not value.index.is_unique or set(value.index) != set(names):
            raise ValueError(f"{name} is a Series, so it must have each of the data's columns once")
        value = value.loc[names]
    limits = as_numbers(name, value)
    if limits.dtype.kind == "c":
        raise TypeError(f"{name} is complex; a bound is real")
    if limits.shape == (height, len(names)):
        return limits.astype(np.float64)
    if limits.shape not in ((), (len(names),)):
        raise ValueError(
            f"{name} has shape {limits.shape}; give one number, or one for each of the "
            f"{len(names)} columns" + (", or an array of the data's shape" if height else "")
        )
    if value is not None and limits.ndim == 0 and np.isnan(limits):
        raise ValueError(f"{name} is nan; give a number, or None for no limit")
    return np.full(len(names), limits, np.float64)
