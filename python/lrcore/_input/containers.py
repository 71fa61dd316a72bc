"""Telling other libraries' tables apart, and taking out their columns.

A library is looked for among the modules already imported: if it is not there, the caller cannot
have made one of its tables.
"""

import importlib.util
import sys
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from .._base.types import Array

NEEDS_EXTRA = "needs narwhals and pandas; install lrcore with its [tables] extra"

_COLUMNAR = {"polars": ("DataFrame", "LazyFrame"), "pyarrow": ("Table", "RecordBatch")}


def is_instance(data: object, library: str, *names: str) -> bool:
    module = sys.modules.get(library)
    return isinstance(data, tuple(getattr(module, name) for name in names if hasattr(module, name)))


def is_frame(data: object) -> bool:
    return is_instance(data, "pandas", "DataFrame")


def is_data_array(data: object) -> bool:
    return is_instance(data, "xarray", "DataArray")


def pandas_index(array: Any, dim: Hashable) -> Any:
    """That of a DataArray's dimension, or None. Its own ``indexes`` fail if any is not pandas'."""
    index = array.xindexes.get(dim)
    # Some versions of xarray do not import that module themselves.
    is_pandas = isinstance(index, importlib.import_module("xarray.indexes").PandasIndex)
    return index.to_pandas_index() if is_pandas else None


def columnar_library(data: object) -> str | None:
    """That of a table which has named columns and no index."""
    found = (library for library, names in _COLUMNAR.items() if is_instance(data, library, *names))
    return next(found, None)


def can_read_columnar() -> bool:
    return all(importlib.util.find_spec(library) for library in ("narwhals", "pandas"))


def is_table(data: object) -> bool:
    """Whether each column has a type of its own, and can be read by it."""
    return is_frame(data) or (columnar_library(data) is not None and can_read_columnar())


def check_order_of_series(name: str, rows: object, columns: Any = None) -> None:
    """A list of pandas Series is read by position, so their labels must not say otherwise.

    They are compared with ``columns``, or else with the first's.
    """
    if not (isinstance(rows, list | tuple) and rows and is_instance(rows[0], "pandas", "Series")):
        return
    columns = rows[0].index if columns is None else columns
    for place, row in enumerate(rows):
        is_in_order = not is_instance(row, "pandas", "Series") or row.index.equals(columns)
        if not is_in_order and set(row.index) == set(columns):
            raise ValueError(
                f"{name}[{place}] is a Series with the columns in another order; pass "
                f"pandas.DataFrame({name}), whose columns are matched by label"
            )


def as_narwhals(name: str, table: Any) -> Any:
    import narwhals

    if is_instance(table, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a LazyFrame; pass {name}.collect()")
    if is_instance(table, "pyarrow", "RecordBatch"):
        table = sys.modules["pyarrow"].Table.from_batches([table])
    return narwhals.from_native(table, eager_only=True)


def table_columns(name: str, table: Any) -> Iterator[tuple[Hashable, Array]]:
    """Each column's label and values, unrounded. Gaps are masked, NaN, None or ``pandas.NA``."""
    if is_frame(table):
        return ((label, _pandas_values(column)) for label, column in table.items())
    frame = as_narwhals(name, table)
    return ((label, _narwhals_values(frame.get_column(label))) for label in frame.columns)


def numpy_dtype(dtype: Any) -> np.dtype[Any]:
    """NumPy's type for the values of a pandas column, be it nullable, sparse or Arrow's."""
    plain = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    is_number = isinstance(plain, np.dtype) and dtype.kind in "biufc"
    return np.dtype(plain if is_number else object)


def _pandas_values(column: Any) -> Array:
    dtype = numpy_dtype(column.dtype)
    if dtype.kind == "O":
        return np.asarray(column.astype(object))
    if dtype.kind in "fc":
        return np.asarray(column.to_numpy(dtype, na_value=np.nan))
    gaps = column.isna().to_numpy()
    values = np.zeros(len(column), dtype)
    values[~gaps] = column.array[~gaps].to_numpy(dtype)
    return np.ma.array(values, mask=gaps)


def _narwhals_values(column: Any) -> Array:
    import narwhals

    dtype = column.dtype
    if dtype.is_float():
        return np.asarray(column.to_numpy())
    is_wide = dtype in (narwhals.Int128, narwhals.UInt128)
    if dtype == narwhals.Boolean or (dtype.is_integer() and not is_wide):
        filled = column.fill_null(False if dtype == narwhals.Boolean else 0)
        return np.ma.array(filled.to_numpy(), mask=column.is_null().to_numpy())
    return np.fromiter(column.to_list(), object, len(column))


def pandas_ids(column: Any) -> Any:
    """A narwhals column as a pandas one, without the pyarrow that ``to_pandas`` needs."""
    import narwhals
    import pandas

    dtype = column.dtype
    is_wide = dtype in (narwhals.Int128, narwhals.UInt128)  # NumPy has no type for these.
    is_plain = (dtype.is_numeric() and not is_wide) or dtype in (narwhals.String, narwhals.Duration)
    if dtype == narwhals.Datetime:
        utc = column.dt.convert_time_zone("UTC") if dtype.time_zone else column
        ids = pandas.Series(utc.dt.replace_time_zone(None).to_numpy())
        if dtype.time_zone:
            ids = ids.dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    else:
        ids = pandas.Series(column.to_numpy() if is_plain else column.to_list())
    return ids.rename(column.name)
