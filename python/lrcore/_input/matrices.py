"""Reading the entries of dense and sparse matrices."""

import contextlib
from typing import Any

import numpy as np

from .._base import _core
from .._base.memory import require_memory
from .._base.threads import allowed_threads
from .._base.types import Array
from .arrays import (
    as_indices,
    as_matrix,
    check_two_dimensional,
    row_blocks,
    to_working,
    working_dtype,
)
from .coordinates import Duplicates, Entries, index_dtype, sorted_entries

_SURELY_FIT = 2**26  # Entries that can be listed without asking how much memory there is.


def dense_entries(name: str, value: object) -> Entries:
    """The entries that are not NaN."""
    matrix = as_matrix(name, value)
    dtype, index = working_dtype(name, matrix.dtype), index_dtype(matrix.shape)
    bytes_per_entry = dtype.itemsize + 2 * np.dtype(index).itemsize

    is_plain = matrix.dtype == dtype and matrix.flags.c_contiguous and matrix.flags.aligned
    if is_plain and dtype.kind == "f" and matrix.size <= _SURELY_FIT:
        with contextlib.suppress(ValueError):  # A value is infinite. It is named below.
            found = _core.list_entries(matrix, threads=allowed_threads())
            return Entries(found.rows, found.cols, found.values, matrix.shape)

    count = 0
    for _, block in row_blocks(matrix):
        count += int(np.count_nonzero(block == block))
        if count > _SURELY_FIT:
            require_memory(
                count * bytes_per_entry,
                f"listing the observations of {name}",
                "pass a sample of them as lrcore.Observed(rows, cols, values, shape)",
            )

    rows, cols, values = np.empty(count, index), np.empty(count, index), np.empty(count, dtype)
    end = 0
    for first, raw in row_blocks(matrix):
        block = to_working(name, raw)
        observed = block == block
        flat = np.flatnonzero(observed)
        part = slice(end, end + len(flat))
        end = part.stop
        values[part] = block.take(flat)
        local_rows = np.repeat(np.arange(len(block)), np.count_nonzero(observed, axis=1))
        rows[part], cols[part] = first + local_rows, flat - local_rows * block.shape[1]

    infinite = np.isinf(values)
    if infinite.any():
        k = infinite.argmax()
        raise infinite_value(name, rows[k], cols[k], values[k])
    return Entries(rows, cols, values, matrix.shape)


def infinite_value(name: str, row: int, col: int, value: object) -> ValueError:
    return ValueError(
        f"{name}[{row}, {col}] is {value}; replace infinite values with NaN to treat them "
        "as missing"
    )


def sparse_entries(
    name: str, matrix: Any, duplicates_mend: str, duplicates: Duplicates = "error"
) -> Entries:
    """The stored entries of a SciPy sparse array or matrix, zeros included."""
    check_two_dimensional(name, matrix.shape)
    shape = int(matrix.shape[0]), int(matrix.shape[1])
    rows, cols, values = _stored(matrix)
    if not len(rows) == len(cols) == len(values):
        raise ValueError(f"{name} is damaged: its indices and values differ in length")
    rows = as_indices(f"{name}'s row index", rows, shape[0])
    cols = as_indices(f"{name}'s column index", cols, shape[1])
    return sorted_entries(
        name, rows, cols, to_working(name, values), shape, duplicates, duplicates_mend
    )


def _stored(matrix: Any) -> tuple[Array, Array, Array]:
    if matrix.format in ("csr", "csc"):
        lines = np.arange(len(matrix.indptr) - 1, dtype=index_dtype(matrix.shape))
        major = np.repeat(lines, np.diff(matrix.indptr))
        minor, values = matrix.indices[: len(major)], matrix.data[: len(major)]
        return (major, minor, values) if matrix.format == "csr" else (minor, major, values)
    if matrix.format == "dia":  # Its own conversions drop stored zeros.
        cols = np.broadcast_to(np.arange(matrix.data.shape[1]), matrix.data.shape)
        rows = cols - matrix.offsets[:, None]
        inside = (rows >= 0) & (rows < matrix.shape[0]) & (cols < matrix.shape[1])
        return rows[inside], cols[inside], matrix.data[inside]
    coo = matrix.tocoo()
    return coo.row, coo.col, coo.data
