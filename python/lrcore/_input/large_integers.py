"""Integers that float64 rounds, such as times in nanoseconds.

Solvers see the rounded values. What the rounding took is kept beside them, as entries whose values
are the remainders, so that ``fill`` and ``transform`` can give each observation back as it came.
"""

import numbers
from typing import Any

import numpy as np
import scipy.sparse

from .._base.types import Array, Shape
from .arrays import as_numbers
from .containers import is_frame, is_table, numpy_dtype, table_columns
from .coordinates import Entries

_EXACT_UP_TO = 2**53
_LOW_BITS = 2**11 - 1  # A 64-bit integer without them fits the 53 bits of a float64.


def has_large(rounded: Array) -> bool:
    """Whether any of these numbers could be an integer that was rounded."""
    return bool((abs(rounded.real) >= np.float64(_EXACT_UP_TO)).any())


def remainders(values: Array) -> Array | None:
    """Each integer of up to 64 bits less its float64, and 0 for all else. None if all are 0."""
    if not _may_round(values.dtype) or values.size == 0:
        return None
    plain: Array = np.asarray(np.ma.filled(values, 0))
    if plain.dtype == object:
        found = np.fromiter(map(_remainder, plain.flat), np.float64).reshape(plain.shape)
    elif max(-int(plain.min()), int(plain.max())) <= _EXACT_UP_TO:
        return None
    else:
        low = plain & plain.dtype.type(_LOW_BITS)
        found = low - (plain.astype(np.float64) - (plain - low).astype(np.float64))
    return found if found.any() else None


def remainders_as_read(values: Any, rounded: Array) -> Array | None:
    """Those of a list, array or column that was read as ``rounded``."""
    if isinstance(values, np.ndarray):
        return remainders(values)
    if not has_large(rounded):
        return None
    # NumPy would turn integers into floats, beside floats or gaps.
    return remainders(np.ma.asarray(values, dtype=object))


def matrix_remainders(data: Any) -> Entries | None:
    """Those of a sparse or dense matrix, or a table, that has been checked."""
    if scipy.sparse.issparse(data):
        if not _may_round(data.dtype):
            return None
        coo = data.tocoo(copy=False)
        return listed_remainders(coo.row, coo.col, remainders(coo.data), data.shape)
    if is_table(data):
        return _of_table(data)
    if isinstance(data, list | tuple):
        found = remainders_as_read(data, as_numbers("data", data))
    else:
        found = remainders(np.asanyarray(data))
    if found is None:
        return None
    rows, cols = np.nonzero(found)
    return Entries(rows, cols, found[rows, cols], found.shape)


def listed_remainders(
    rows: Array, cols: Array, found: Array | None, shape: Shape
) -> Entries | None:
    if found is None or not found.any():
        return None
    kept = np.flatnonzero(found)
    kept = kept[np.lexsort((cols[kept], rows[kept]))]
    return Entries(rows[kept], cols[kept], found[kept], shape)


def with_integers(values: Array, observed: Array, places: Any, taken: Array) -> Array:
    """``values`` with the remainders ``taken`` added back at ``places``.

    If every observation is whole, the result holds integers, and the estimates are rounded.
    Otherwise only objects can hold both kinds.
    """
    exact = [int(value) + int(rest) for value, rest in zip(values[places].real, taken, strict=True)]
    others = observed.copy()
    others[places] = False
    seen = values[others]
    is_whole = (seen == np.rint(seen.real)).all() and np.isfinite(values).all()
    low = min(min(exact), int(seen.real.min(initial=0)))
    high = max(max(exact), int(seen.real.max(initial=0)))
    for limits in map(np.iinfo, (np.int64, np.uint64)):
        if is_whole and limits.min <= low and high <= limits.max:
            top = np.nextafter(float(limits.max), 0)
            result: Array = np.rint(values.real).clip(limits.min, top).astype(limits.dtype)
            break
    else:
        result = values.astype(object)
    result[places] = np.array(exact, result.dtype)
    return result


def _may_round(dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "O" or (dtype.kind in "iu" and dtype.itemsize == 8)


def _remainder(item: object) -> int:
    if isinstance(item, numbers.Integral) and -(2**63) <= int(item) < 2**64:
        return int(item) - int(float(item))
    return 0


def _of_table(table: Any) -> Entries | None:
    if is_frame(table):  # Most need no look at each column, which is slow if there are thousands.
        dtypes = {numpy_dtype(dtype) for dtype in set(table.dtypes)}
        if not any(map(_may_round, dtypes)):
            return None
        if np.dtype(object) not in dtypes and not has_large(as_numbers("data", table)):
            return None
    parts = []
    for col, (_, values) in enumerate(table_columns("data", table)):
        if (found := remainders(values)) is not None:
            rows = np.flatnonzero(found)
            parts.append((rows, np.full(len(rows), col), found[rows]))
    if not parts:
        return None
    rows, cols, found = map(np.concatenate, zip(*parts, strict=True))
    return listed_remainders(rows, cols, found, table.shape)
