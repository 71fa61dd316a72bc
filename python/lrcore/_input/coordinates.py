"""Putting coordinates in row-major order, each once."""

from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .._base.types import Array, Shape
from .arrays import contiguous

Duplicates: TypeAlias = Literal["error", "first", "last", "mean", "sum"]


COMBINE_WITH_OBSERVED = (
    "to combine duplicates, pass lrcore.Observed(rows, cols, values, duplicates='mean'), "
    "or 'sum', 'first' or 'last'"
)


class Entries(NamedTuple):
    """Checked entries in row-major order, each position once. There may be none."""

    rows: Array
    cols: Array
    values: Array
    shape: Shape


def index_dtype(shape: Shape) -> type[np.int32 | np.int64]:
    return np.int32 if max(shape) < 2**31 else np.int64


def check_duplicates(duplicates: object) -> None:
    if not isinstance(duplicates, str) or duplicates not in get_args(Duplicates):
        raise ValueError(f"duplicates must be one of {get_args(Duplicates)}, not {duplicates!r}")


def sorted_entries(
    name: str,
    rows: Array,
    cols: Array,
    values: Array,
    shape: Shape,
    duplicates: Duplicates = "error",
    mend: str = "give each position once",
) -> Entries:
    """Sort entries whose indices are in range, and refuse values that are not finite."""
    check_duplicates(duplicates)
    rows, cols = (contiguous(index, index_dtype(shape)) for index in (rows, cols))

    if not _strictly_ascending(rows, cols):
        rows, cols, order = _sort(rows, cols, shape)
        values = values.take(order)
        repeats = (rows[1:] == rows[:-1]) & (cols[1:] == cols[:-1])
        if repeats.any():
            if duplicates == "error":
                k = repeats.argmax()
                raise ValueError(
                    f"{name} has a duplicate entry at row {rows[k]}, column {cols[k]}; {mend}"
                )
            starts = np.flatnonzero(np.concatenate([[True], ~repeats]))
            rows, cols, values = rows[starts], cols[starts], _combine(values, starts, duplicates)

    finite = np.isfinite(values)
    if not finite.all():
        k = finite.argmin()
        raise ValueError(
            f"{name} has {values[k]} at row {rows[k]}, column {cols[k]}; every stored value must "
            "be finite, so leave out the entries that are missing"
        )
    return Entries(rows, cols, values, shape)


def _strictly_ascending(rows: Array, cols: Array) -> bool:
    if (rows[1:] < rows[:-1]).any():
        return False
    return bool(((cols[1:] > cols[:-1]) | (rows[1:] > rows[:-1])).all())


def _sort(rows: Array, cols: Array, shape: Shape) -> tuple[Array, Array, Array]:
    """Sorted rows and columns, and the stable order that gives them."""
    row_bits, col_bits, order_bits = ((size - 1).bit_length() for size in (*shape, len(rows)))
    if row_bits + col_bits + order_bits > 63:
        order = _order_by_digits(rows, cols, row_bits, col_bits, order_bits)
        return rows.take(order), cols.take(order), order

    keys = _sorted_with_positions((rows.astype(np.int64) << col_bits) | cols, order_bits)
    order = keys & (2**order_bits - 1)
    keys >>= order_bits
    sorted_rows = (keys >> col_bits).astype(rows.dtype)
    keys &= 2**col_bits - 1
    return sorted_rows, keys.astype(cols.dtype), order


def _order_by_digits(rows: Array, cols: Array, row_bits: int, col_bits: int, bits: int) -> Array:
    if max(row_bits, col_bits) + bits > 63:
        return np.asarray(np.lexsort((cols, rows)))
    by_col = _sorted_with_positions(cols.astype(np.int64), bits) & (2**bits - 1)
    by_row = _sorted_with_positions(rows.take(by_col).astype(np.int64), bits) & (2**bits - 1)
    order: Array = by_col.take(by_row)
    return order


def _sorted_with_positions(keys: Array, position_bits: int) -> Array:
    """Sort in place, with each key's position in its low bits: far faster than an argsort."""
    keys <<= position_bits
    keys |= np.arange(len(keys))
    keys.sort()
    return keys


def _combine(values: Array, starts: Array, duplicates: Duplicates) -> Array:
    counts = np.diff(starts, append=len(values))
    if duplicates in ("first", "last"):
        return values.take(starts if duplicates == "first" else starts + counts - 1)
    if duplicates == "mean":
        values = values / np.repeat(counts, counts).astype(values.dtype)
    with np.errstate(over="ignore", invalid="ignore"):  # The caller refuses what is not finite.
        return np.add.reduceat(values, starts)
