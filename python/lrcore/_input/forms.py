"""Giving results back in the kind of table that came in."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.types import Array
from .containers import pandas_index

ExactColumns: TypeAlias = Mapping[int, Array]
"""By position, columns that replace those of a matrix of floats, which would round them."""


class PandasForm(NamedTuple):
    def table(self, values: Array, rows: Any, cols: Any, exact: ExactColumns) -> Any:
        import pandas

        frame = pandas.DataFrame(values, rows, cols, copy=False)
        for place, column in exact.items():
            frame.isetitem(place, column)
        return frame

    def ranking(self, values: Array, rows: Any, is_one_row: bool) -> Any:
        frame = self.table(values, rows, range(values.shape[1]), {})
        return frame.iloc[0] if is_one_row else frame


class ColumnarForm(NamedTuple):
    """A polars DataFrame or an Arrow Table. It has no row labels, and its names are text."""

    library: str

    def table(self, values: Array, rows: Any, cols: Any, exact: ExactColumns) -> Any:
        columns = (exact.get(place, column) for place, column in enumerate(values.T))
        return self._frame(dict(zip(map(str, cols), columns, strict=True))).to_native()

    def ranking(self, values: Array, rows: Any, is_one_row: bool) -> Any:
        if is_one_row:
            return self._frame({"": values[0]}).get_column("").to_native()
        return self.table(values, rows, range(values.shape[1]), {})

    def _frame(self, columns: dict[str, Array]) -> Any:
        import narwhals

        plain = {
            name: column.tolist() if column.dtype == object else np.ascontiguousarray(column)
            for name, column in columns.items()
        }
        backend: Any = self.library
        return narwhals.from_dict(plain, backend=backend)


class Coordinate(NamedTuple):
    name: Hashable
    dims: tuple[Hashable, ...]
    values: Array | None  # None if the labels hold them.
    attrs: dict[Any, Any]


class XarrayForm(NamedTuple):
    dims: tuple[Hashable, ...]
    name: Hashable
    attrs: dict[Any, Any]
    coords: tuple[Coordinate, ...]

    @staticmethod
    def of(array: Any) -> XarrayForm:
        in_labels = {
            name
            for dim in array.dims
            if pandas_index(array, dim) is not None
            for name in array.xindexes.get_all_coords(dim)
        }
        coords = (
            Coordinate(
                name, each.dims, None if name in in_labels else np.array(each), dict(each.attrs)
            )
            for name, each in array.coords.items()
        )
        return XarrayForm(array.dims, array.name, dict(array.attrs), tuple(coords))

    def is_indexed(self, axis: int) -> bool:
        return any(each.name == self.dims[axis] and each.values is None for each in self.coords)

    def with_other_columns(self) -> XarrayForm:
        """Without the coordinates that run along the columns, but for the labels."""
        kept = (
            each for each in self.coords if each.values is None or self.dims[1] not in each.dims
        )
        return self._replace(coords=tuple(kept))

    def table(self, values: Array, rows: Any, cols: Any, exact: ExactColumns) -> Any:
        return self.array(values, (rows, cols))

    def array(self, values: Array, indexes: tuple[Any, ...]) -> Any:
        import xarray

        array = xarray.DataArray(values, dims=self.dims, name=self.name, attrs=self.attrs)
        for axis, index in enumerate(indexes):
            if self.is_indexed(axis):
                array = _with_index(array, self.dims[axis], index)
        for name, dims, content, attrs in copy.deepcopy(self.coords):
            if content is not None:
                array = array.assign_coords({name: (dims, content)})
            if name in array.coords:
                array.coords[name].attrs.update(attrs)
        return array

    def ranking(self, values: Array, rows: Any, is_one_row: bool) -> Any:
        import xarray

        along = "place" if self.dims[0] != "place" else "place_"
        array = _with_index(
            xarray.DataArray(values, dims=(self.dims[0], along)), self.dims[0], rows
        )
        return array[0] if is_one_row else array


def _with_index(array: Any, dim: Hashable, index: Any) -> Any:
    import xarray

    if index.nlevels > 1:
        return array.assign_coords(xarray.Coordinates.from_pandas_multiindex(index, dim))
    return array.assign_coords({dim: (dim, index)})


Form: TypeAlias = PandasForm | ColumnarForm | XarrayForm
