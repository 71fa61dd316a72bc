"""Checks of arrays of values and of indices."""

import decimal
import numbers
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import DTypeLike

from .._base.types import Array
from .containers import check_order_of_series, is_frame, is_table, numpy_dtype, table_columns


def working_dtype(name: str, dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type that values of this type are computed in."""
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize <= 8 else np.complex128)
    if dtype.kind not in "biuf":
        raise TypeError(f"{name} has dtype {dtype}; convert it to numbers")
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def check_not_complex(solver: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind == "c":
        raise TypeError(f"{solver} does not support complex data or operators; use lrcore.admira")


def as_numbers(name: str, value: object) -> Array:
    """An array of numbers, with NaN for None, pandas.NA and masked entries.

    An array of numbers is returned as it is, in any layout and byte order.
    """
    if scipy.sparse.issparse(value):
        raise TypeError(f"{name} is a sparse matrix; pass a dense array here")
    if not isinstance(value, np.ndarray) and is_table(value):
        return _table_to_array(name, value)
    check_order_of_series(name, value)
    try:
        array = np.ma.asarray(value) if has_mask(value) else np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is ragged; give every row the same length") from error

    if array.dtype.kind in "USO" and array.size:
        # NumPy turns every number in a list into text if one item is text.
        items: Array = np.ma.filled(np.ma.asarray(value, dtype=object), np.nan)
        return _objects_to_numbers(name, items, getattr(sys.modules.get("pandas"), "NA", None))
    dtype = working_dtype(name, array.dtype)
    if isinstance(array, np.ma.MaskedArray):
        return np.asarray(np.ma.filled(array.astype(dtype), np.nan))
    return array


def as_matrix(name: str, value: object) -> Array:
    array = as_numbers(name, value)
    check_two_dimensional(name, array.shape)
    return array


def check_two_dimensional(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise ValueError(f"{name} must be 2-D, but its shape is {shape}; reshape it to a matrix")
    if 0 in shape:
        raise ValueError(f"{name} has no observations: its shape is {shape}")


def contiguous(array: Array, dtype: DTypeLike) -> Array:
    """A plain, C-ordered, aligned array of this type; a copy only if it must be."""
    if type(array) is np.ndarray and array.dtype == dtype and array.flags.carray:
        return array
    with np.errstate(over="ignore"):  # An overflow is reported as the infinity that it leaves.
        return np.require(np.asarray(array), dtype, ("C", "A"))


def to_working(name: str, array: Array) -> Array:
    return contiguous(array, working_dtype(name, array.dtype))


def row_blocks(array: Array) -> Iterator[tuple[int, Array]]:
    """Each block of rows with its first row's number. Blocks keep temporary arrays small."""
    step = max(1, 2**20 * len(array) // max(array.size, 1))
    for first in range(0, len(array), step):
        yield first, array[first : first + step]


def check_finite(name: str, array: Array, mend: str) -> None:
    for first, block in row_blocks(array):
        finite = np.isfinite(block)
        if not finite.all():
            index = np.unravel_index(np.argmin(finite), block.shape)
            position = _subscript((first + index[0], *index[1:]))
            raise ValueError(f"{name}{position} is {block[index]}; {mend}")


def checked_array(name: str, value: object, shape: tuple[int, ...], why: str = "") -> Array:
    """A finite array of exactly this shape, in its working type."""
    array = as_numbers(name, value)
    if array.shape != shape:
        wanted = f"be a vector of length {shape[0]}" if len(shape) == 1 else f"have shape {shape}"
        raise ValueError(
            f"{name} must {wanted}{why and f', {why}'}, but its shape is {array.shape}"
        )
    array = to_working(name, array)
    check_finite(name, array, "every value must be finite")
    return array


def as_indices(name: str, value: object, size: int | None, if_beyond: str = "") -> Array:
    """Integers from 0 to size - 1. Whole numbers stored as floats are accepted.

    ``if_beyond`` is advice for one that is too large.
    """
    if (type(value) is int or isinstance(value, np.int64)) and size and 0 <= value < size:
        return np.array(value, np.int64)
    if np.ma.is_masked(value):
        raise TypeError(f"{name} has masked entries; remove them")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is ragged; give a plain array of integers") from error
    if array.dtype == object and numpy_dtype(getattr(value, "dtype", array.dtype)).kind in "iuf":
        # Before pandas 2.2, a nullable column comes as objects.
        column: Any = value
        has_gaps = np.any(column.isna())
        array = column.to_numpy(float, na_value=np.nan) if has_gaps else np.array(array.tolist())
    if array.size == 0:
        return array.astype(np.int64)
    if array.dtype.kind == "f":
        whole = np.isfinite(array) & (array == np.floor(array))
        if not whole.all():
            raise TypeError(f"{name} must hold integers, but it has {array[~whole].flat[0]}")
    elif array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, but its dtype is {array.dtype}")

    for extreme in (int(array.min()), int(array.max())):
        if not 0 <= extreme < (2**63 - 1 if size is None else size):
            limit = "at least 0" if size is None else f"from 0 to {size - 1}"
            advice = f"; {if_beyond}" if if_beyond and size and extreme >= size else ""
            raise IndexError(
                f"{name} has {extreme}, which is out of range: it must be {limit}{advice}"
            )
    return array if array.dtype.kind == "i" else array.astype(np.int64)


def _subscript(index: tuple[Any, ...]) -> str:
    return f"[{', '.join(map(str, index))}]" if index else ""


def has_mask(value: object) -> bool:
    parts = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(part, np.ma.MaskedArray) for part in parts)


def _objects_to_numbers(name: str, items: Array, missing: object) -> Array:
    is_complex = any(isinstance(item, complex | np.complexfloating) for item in items.flat)
    convert: Any = complex if is_complex else float
    converted = np.full(items.shape, np.nan, convert)
    for index, item in np.ndenumerate(items):
        if item is None or item is missing or item is np.ma.masked:
            continue
        where = name + _subscript(index)
        if isinstance(item, str | bytes):
            raise TypeError(f"{where} is the text {item!r}; use numbers, and NaN for missing")
        if not isinstance(item, numbers.Complex | decimal.Decimal | np.bool_):
            raise TypeError(f"{where} is of type {type(item).__name__}; use numbers")
        try:
            converted[index] = convert(item)
        except OverflowError:
            raise ValueError(f"{where} is too large for float64; rescale the values") from None
    return converted


def _table_to_array(name: str, table: Any) -> Array:
    """In single precision if every column is."""
    columns = table_columns(name, table)
    shape = len(table), len(table.columns)  # A RecordBatch has no shape before pyarrow 16.
    if 0 in shape:
        return np.empty(shape)
    if is_frame(table):
        dtypes = {numpy_dtype(dtype) for dtype in set(table.dtypes)}
        if all(dtype.kind != "O" for dtype in dtypes):
            dtype = np.result_type(*(working_dtype(name, dtype) for dtype in dtypes))
            return np.asarray(table.to_numpy(dtype, na_value=np.nan))
    cell = ".iloc" if is_frame(table) else ""
    read = [as_numbers(f"{name}[{label!r}]{cell}", column) for label, column in columns]
    return np.array([to_working(name, column) for column in read]).T
