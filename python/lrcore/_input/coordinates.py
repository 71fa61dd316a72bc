"""Putting coordinates in row-major order, each once."""

from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .._base import _core
from .._base.threads import allowed_threads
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
    threads = allowed_threads()
    if not _core.strictly_ascend(rows, cols, threads=threads):
        rows, cols, values = _sort(rows, cols, values, shape)
        if not _core.strictly_ascend(rows, cols, threads=threads):
            repeats = (rows[1:] == rows[:-1]) & (cols[1:] == cols[:-1])
            if duplicates == "error":
                k = repeats.argmax()
                raise ValueError(
                    f"{name} has a duplicate entry at row {rows[k]}, column {cols[k]}; {mend}"
                )
            starts = np.flatnonzero(np.concatenate([[True], ~repeats]))
            rows, cols, values = rows[starts], cols[starts], _combine(values, starts, duplicates)
    rows, cols = (contiguous(index, index_dtype(shape)) for index in (rows, cols))

    finite = np.isfinite(values)
    if not finite.all():
        k = finite.argmin()
        raise ValueError(
            f"{name} has {values[k]} at row {rows[k]}, column {cols[k]}; every stored value must "
            "be finite, so leave out the entries that are missing"
        )
    return Entries(rows, cols, values, shape)


def places_among(wanted: Entries, among: Entries) -> Array:
    """Of positions among some entries. One that is not there gets the number of entries."""
    if np.array_equal(wanted.rows, among.rows) and np.array_equal(wanted.cols, among.cols):
        return np.arange(len(among.rows))
    keys, sought = (e.rows.astype(np.int64) * among.shape[1] + e.cols for e in (among, wanted))
    places = np.searchsorted(keys, sought)
    return np.where(np.append(keys, -1)[places] == sought, places, len(keys))


def _sort(rows: Array, cols: Array, values: Array, shape: Shape) -> tuple[Array, Array, Array]:
    """Stably, into row-major order."""
    if index_dtype(shape) is np.int64:  # No solver takes such a matrix, but Observed does.
        order = np.lexsort((cols, rows))
        return rows[order], cols[order], values[order]
    values = np.ascontiguousarray(values)
    found = _core.sort_entries(
        rows, cols, values, m=shape[0], n=shape[1], threads=allowed_threads()
    )
    return found.rows, found.cols, found.values


def _combine(values: Array, starts: Array, duplicates: Duplicates) -> Array:
    counts = np.diff(starts, append=len(values))
    if duplicates in ("first", "last"):
        return values.take(starts if duplicates == "first" else starts + counts - 1)
    if duplicates == "mean":
        values = values / np.repeat(counts, counts).astype(values.dtype)
    with np.errstate(over="ignore", invalid="ignore"):  # The caller refuses what is not finite.
        return np.add.reduceat(values, starts)
